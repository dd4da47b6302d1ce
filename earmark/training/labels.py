"""Labelled recordings, as the user's sheets, annotations and takes describe them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.annotations.reading import ROUNDING_SECONDS, TRIMMED, is_slight_overlap
from earmark.io.audio.reader import DEFAULT_READING, AudioFile, ReadOptions
from earmark.wording import spelling

Warn = Callable[[str], None]

PLACES_NAMED = 3


@dataclass(frozen=True)
class Label:
    """A stretch of a file, or by default all of it. `place` is the row or line that says so."""

    file: Path
    text: str
    place: str
    group: str  # cross-validation never divides one
    collection: str
    start: float = 0.0
    end: float = math.inf
    channel: int | None = None
    speed_factor: float = 1.0
    layout: str | None = None
    reading: ReadOptions = DEFAULT_READING


@dataclass(frozen=True)
class LabelledRecording:
    """Labels of one file, in order of time and without overlap."""

    labels: tuple[Label, ...]
    seconds: float  # by the file's header, which may only estimate it

    @property
    def file(self) -> Path:
        return self.labels[0].file

    @property
    def is_clip(self) -> bool:
        """One label for a whole file says nothing about boundaries or durations."""
        return self.labels[0].end == math.inf


def recordings_of(labels: Iterable[Label], warn: Warn) -> list[LabelledRecording]:
    """Sort labels into recordings, and open each, so that faults show before the long work."""
    by_track = defaultdict(list)
    for label in labels:
        file = label.file.resolve()
        heard = (
            label.channel or 0,
            label.speed_factor,
            str(label.reading.track),
            label.reading.parts,
        )
        by_track[file, *heard].append(replace(label, file=file))
    repeated: list[str] = []
    trimmed: list[str] = []
    kept = [_in_order(by_track[track], repeated, trimmed) for track in sorted(by_track)]
    if trimmed:
        warn(f"{listed(trimmed)}: {TRIMMED}")
    if repeated:
        warn(f"{listed(repeated)}: said before, so counted once.")
    return [LabelledRecording(each, _duration(each[0])) for each in kept]


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - PLACES_NAMED} more" if len(names) > PLACES_NAMED else ""
    return "; ".join(names[:PLACES_NAMED]) + more


def _in_order(labels: list[Label], repeated: list[str], trimmed: list[str]) -> tuple[Label, ...]:
    kept: list[Label] = []
    for label in sorted(labels, key=lambda label: label.start):
        if not kept or label.start >= kept[-1].end - ROUNDING_SECONDS:
            kept.append(label)
        elif _same(label, kept[-1]):
            repeated.append(label.place)
        elif is_slight_overlap(label.start, label.end, kept[-1].end):
            kept.append(replace(label, start=kept[-1].end))
            trimmed.append(label.place)
        else:
            raise EarmarkError(
                f'{label.place}: "{label.text}" overlaps "{kept[-1].text}" of {kept[-1].place}. '
                f"Give each moment of {label.file.name} one label."
            )
    return tuple(kept)


def _same(one: Label, other: Label) -> bool:
    times = (one.start, other.start), (one.end, other.end)
    return spelling(one.text) == spelling(other.text) and all(
        math.isclose(*pair, abs_tol=ROUNDING_SECONDS) for pair in times
    )


def _duration(label: Label) -> float:
    try:
        with AudioFile(label.file, label.reading) as audio:
            return audio.duration
    except EarmarkError as error:
        raise EarmarkError(f"{label.place}: {error}") from error
