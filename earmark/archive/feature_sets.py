"""The feature sets that `add` measures on every piece."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from earmark.analysis.events import Features
from earmark.archive.records import FeatureSet
from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SECONDS
from earmark.dsp.similarity.layout import SHORTEST_SECONDS, SKETCH_VERSION, as_rows
from earmark.dsp.style.layout import STYLE_VERSION, TEXTURE_SECONDS
from earmark.models.outliers.scoring import scored_windows
from earmark.models.similarity.tagger import TIMESCALES

TOO_LITTLE_MUSIC = f"it holds less than {SHORTEST_SECONDS} s of music."
EMBEDDING_PREFIX, EMBEDDING_VERSION = "embedding-", 1
# An embedding describes the 3 s that end with its hop.
EARLY_HOPS = 5


def style_set(seconds: float = TEXTURE_SECONDS) -> FeatureSet:
    """The 840 style values of each texture window of this length."""
    return FeatureSet(f"style-{seconds:g}s", STYLE_VERSION, partial(_style, seconds))


def _style(seconds: float, music: Sequence[Features]) -> Floats:
    # Imported late, so that reading an archive does not wait for numba.
    from earmark.dsp.style.features import piece_windows

    return piece_windows([each.hop for each in music], seconds)


def embedding_set(embedding_id: str) -> FeatureSet:
    """A model's embedding: its mean over the piece, then over each of the scored style windows."""
    return FeatureSet(EMBEDDING_PREFIX + embedding_id, EMBEDDING_VERSION, _embeddings)


def _embeddings(music: Sequence[Features]) -> Floats:
    if len(music) * HOP_SECONDS < SHORTEST_SECONDS:
        return np.empty((0, 0), np.float32)
    # The first few embeddings reach back to before the piece.
    inside = np.array([each.embedding for each in music[EARLY_HOPS:]])
    length = round(TEXTURE_SECONDS / HOP_SECONDS) - EARLY_HOPS
    starts = scored_windows(np.arange(max(len(inside) - length, 0) + 1))
    return np.array(
        [inside.mean(axis=0), *(inside[at : at + length].mean(axis=0) for at in starts)]
    )


def _sketch(music: Sequence[Features]) -> Floats:
    from earmark.analysis.sketch import sketch_of

    return as_rows(sketch_of(music))


def _fingerprint(music: Sequence[Features]) -> Floats:
    from earmark.analysis.sketch import fingerprint_of

    return fingerprint_of(music)


def _timescales(music: Sequence[Features]) -> Floats:
    from earmark.analysis.sketch import timescales_of

    return timescales_of(music)


def tagger_set(method: str) -> FeatureSet:
    """What a tagger of this method reads."""
    return TIMESCALE_SPECTRA if TIMESCALES[method] else SKETCHES


STYLE = style_set()
SKETCHES = FeatureSet("similarity", SKETCH_VERSION, _sketch)
FINGERPRINTS = FeatureSet("fingerprints", SKETCH_VERSION, _fingerprint)
# These take 2 MB a piece, so they are measured only for a tagger that needs them.
TIMESCALE_SPECTRA = FeatureSet("timescales", SKETCH_VERSION, _timescales)
FEATURE_SETS = (STYLE, SKETCHES, FINGERPRINTS)
