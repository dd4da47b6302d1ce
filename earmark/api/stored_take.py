"""`earmark.open_take`, and the take that it returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from warnings import warn

import numpy as np

from earmark.analysis.events import Flag, Segment, Style, Window
from earmark.api.tables import EventList
from earmark.dsp.arrays import Floats
from earmark.io.audio.cutter import read_exactly
from earmark.io.audio.samples import as_float
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.exports.report import notebook_view
from earmark.takes.fixity import verified_audio
from earmark.takes.recovery import read_take
from earmark.takes.tables import window_columns
from earmark.takes.take import Take
from earmark.wording import clock, count

_SEGMENT_COLUMNS = {
    **{"start": float, "end": float, "label": str, "confidence": float, "title": str},
    **{"tempo": float, "corrected": bool, "restricted": bool},
}
_FLAG_COLUMNS = {
    **{"start": float, "end": float, "kind": str, "channel": "Int64", "detail": str},
    "verdict": str,
}


@dataclass(frozen=True, slots=True)
class StoredSegment(Segment):
    """`corrected` says that a person changed its label or extent. `columns` are the user's own."""

    title: str = ""
    corrected: bool = False
    restricted: bool = False
    columns: dict[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class StoredFlag(Flag):
    verdict: str = ""  # "checked" or "false", once a person has judged it


class StoredTake:
    """A take as it stood when it was opened, with its corrections. Get one from `open_take`."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._take = take = read_take(Path(path).absolute())
        with take.lock:
            info, segments, flags = take.info, take.segments(), take.flags()
            verdicts = [take.verdict(flag) for flag in flags]
        self.name, self.path, self.duration = take.name, take.folder, take.duration
        self.rate, self.channels = info.rate, info.channels
        self.notes, self.model = dict(info.notes), info.model
        theirs = (name for each in segments for name in each.columns)
        own = {name: str for name in theirs if name not in _SEGMENT_COLUMNS}
        self.segments = EventList(map(_stored, segments), _SEGMENT_COLUMNS | own)
        judged = zip(flags, verdicts, strict=True)
        self.flags = EventList(
            (StoredFlag(**asdict(flag), verdict=verdict) for flag, verdict in judged), _FLAG_COLUMNS
        )
        self._verified = False

    @cached_property
    def windows(self) -> EventList[Window]:
        columns = dict.fromkeys([*window_columns(self._take.info.classes), "level"], float)
        return EventList(_windows(self._take), columns | {"label": str})

    def samples(self, stretch: Segment | Flag | Sequence[float]) -> Floats:
        """(frames, channels) at a full scale of 1, of a segment, a flag or (start, end) seconds."""
        start, end = stretch if isinstance(stretch, Sequence) else (stretch.start, stretch.end)
        if not 0 <= start <= end:
            raise ValueError(f"({start}, {end}) is not a stretch of the take")
        if not self._verified:
            verified_audio(self._take)
            self._verified = True
        frames = range(*(round(min(time, self.duration) * self.rate) for time in (start, end)))
        with self._take.open_audio() as audio:
            return as_float(read_exactly(audio, frames))

    def __repr__(self) -> str:
        parts = clock(self.duration), count(len(self.segments), "segment")
        return f"<StoredTake {self.name!r}: {', '.join(parts)}>"

    def _repr_html_(self) -> str | None:
        return notebook_view(self._take) if self.segments else None


def open_take(path: str | PathLike[str]) -> StoredTake:
    """Read a take with its corrections, changing nothing on disk."""
    stored = StoredTake(path)
    for text in (*stored._take.cautions, *stored._take.notices):
        warn(f"{path}: {text}", stacklevel=2)
    return stored


def _stored(segment: EditedSegment) -> StoredSegment:
    found = segment.start, segment.end, segment.label, segment.confidence, segment.tempo
    return StoredSegment(*found, segment.title, segment.edited, segment.restricted, segment.columns)


def _windows(take: Take) -> Iterator[Window]:
    found, classes = take.windows(), take.info.classes
    arrays = found.time, found.level, found.probabilities, found.style
    # Rounded as `windows.csv` is, which hides the noise of float32.
    columns = (np.round(each.astype(float), 6).tolist() for each in arrays)
    for label, time, level, shares, style in zip(found.label, *columns, strict=True):
        placed = None if math.isnan(style[0]) else Style(*style)
        yield Window(
            time, found.labels[label], dict(zip(classes, shares, strict=True)), level, placed
        )
