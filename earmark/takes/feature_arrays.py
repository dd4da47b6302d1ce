"""A take as named arrays, for the `features` export and for `earmark.features`."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from earmark.analysis.feature_layout import Arrays
from earmark.io.audio.checksum import Progress
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.fixity import verified_audio
from earmark.takes.reanalysis import SIGNAL_OPTIONS, analyse_audio, options_of
from earmark.takes.take import Take
from earmark.takes.trace_layout import STYLE_COLUMNS, Windows

VERSION = 1
_SEGMENT_TYPES = {"start": float, "end": float, "label": str, "title": str, "restricted": bool}

CONSTANTS = ("version", "classes")
FINDINGS = (
    *("time", "label", "probabilities", "level", *STYLE_COLUMNS),
    *(f"segment_{field}" for field in _SEGMENT_TYPES),
)


def constants(classes: Sequence[str]) -> Arrays:
    return {"version": np.array(VERSION), "classes": np.array(classes, str)}


def findings(windows: Windows, segments: Collection[EditedSegment]) -> Arrays:
    return {
        "time": windows.time,
        "label": np.array(windows.labels)[windows.label],
        "probabilities": windows.probabilities,
        "level": windows.level,
        **dict(zip(STYLE_COLUMNS, windows.style.T, strict=True)),
        **{
            f"segment_{field}": np.array([getattr(each, field) for each in segments], kind)
            for field, kind in _SEGMENT_TYPES.items()
        },
    }


def measure_again(
    take: Take, names: Collection[str], progress: Progress | None = None
) -> Iterator[Arrays]:
    """Signal features from a take's audio, block by block, since it keeps only rough traces."""
    # Imported late, so that the other exports do not wait for numba.
    from earmark.analysis.feature_extractor import FeatureExtractor

    info = take.info
    verified_audio(take, progress)
    extractor = FeatureExtractor(
        info.rate, info.channels, names, **options_of(info, SIGNAL_OPTIONS)
    )
    frames = info.frames or round(take.duration * info.rate)
    with take.open_audio() as audio:
        yield from analyse_audio(extractor, audio, frames, progress)
