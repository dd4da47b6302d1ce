"""Generated style features, and archives of them, with whatever a test plants there."""

import numpy as np

from earmark.archive.catalogue import Catalogue
from earmark.archive.feature_sets import STYLE
from earmark.archive.models_used import current_id
from earmark.archive.records import Measured, PieceSpan, Recipe, Recording
from earmark.dsp.style.layout import COLUMNS, STYLE_SIZE

_LOADINGS = np.random.default_rng(0).normal(size=(8, STYLE_SIZE)) / np.sqrt(8)


def style(seed, size=1.0, family=None):
    """A direction in which recordings can differ, in one family or in all."""
    offset = np.zeros(STYLE_SIZE)
    columns = COLUMNS[family] if family else slice(None)
    offset[columns] = size * np.random.default_rng([seed, 1]).normal(size=STYLE_SIZE)[columns]
    return offset


def recording(seed, offset=0.0, windows=6):
    """Windows that scatter about a mean, which varies in a few directions as real ones do."""
    random = np.random.default_rng([seed, 2])
    mean = offset + random.normal(size=len(_LOADINGS)) @ _LOADINGS
    return (mean + 0.5 * random.normal(size=(windows, STYLE_SIZE))).astype(np.float32)


def archive_of(folder, recordings):
    """`recordings` maps each file name to its windows and its metadata."""
    with Catalogue(folder, create=True) as catalogue:
        metadata, recipe = {}, Recipe(model_id=current_id(None))
        for number, (name, (windows, cells)) in enumerate(recordings.items()):
            entry = Recording(f"{number:016}", catalogue.folder / name, "", recipe)
            catalogue.store(entry, [Measured(PieceSpan(0, 30, "solo"), {STYLE.key: windows})])
            metadata[entry.digest] = cells
        catalogue.describe(metadata)
    return folder
