"""The pieces of a file that is to be searched for, measured as the archive's own were."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from earmark.archive.catalogue import Catalogue
from earmark.archive.discovery import find_sources, verify_take
from earmark.archive.extraction import ExtractionJob, extract
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, TOO_LITTLE_MUSIC
from earmark.archive.models_used import main_model
from earmark.archive.records import Measured, Recipe, Recording
from earmark.errors import EarmarkError
from earmark.takes.folder import is_take
from earmark.wording import clock


def pieces_of(
    path: Path, catalogue: Catalogue, chosen: Mapping[str, Any], warn: Callable[[str], None]
) -> list[Measured]:
    """Those with enough music. `chosen` holds the fields of `Recipe` that the user gave.

    Unless one is chosen, the model is the archive's, so that the embeddings can be compared.
    """
    if path.is_dir() and not is_take(path):
        raise EarmarkError(f"{path} is a folder. Give one audio file, or a take.")
    [source] = find_sources(path, _refuse, warn)
    if source.is_take:
        verify_take(path)
    recordings = catalogue.recordings()
    known = next((each for each in recordings if each.file == source.file), None)
    usual = known.recipe if known and known.stamp == source.stamp else Recipe()
    recipe = replace(usual, **{**source.recipe, "model": main_model(recordings), **chosen})
    heard = extract(
        ExtractionJob(Recording("", source.file, source.stamp, recipe), (SKETCHES, FINGERPRINTS))
    )
    for warning in heard.warnings:
        warn(warning)
    enough = [piece for piece in heard.pieces if len(piece.features[SKETCHES.key])]
    if not enough:
        raise EarmarkError(f"cannot search for {path}: {TOO_LITTLE_MUSIC}")
    for span, features in heard.pieces:
        if not len(features[SKETCHES.key]):
            warn(f"left out {clock(span.start)} to {clock(span.end)}: {TOO_LITTLE_MUSIC}")
    return enough


def _refuse(cause: str) -> None:
    raise EarmarkError(cause)
