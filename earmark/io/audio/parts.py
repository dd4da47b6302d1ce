"""The evidence that one file continues another: time stamps, names, sizes and the seam."""

from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from earmark.errors import EarmarkError
from earmark.io.audio import part_names
from earmark.io.audio.metadata import Metadata
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import as_float

DAY_SECONDS = 86_400
# A stamp is good to a frame of timecode, or to a second where it comes from the time of day.
FINE_STAMP_SECONDS, COARSE_STAMP_SECONDS = 0.05, 1.0
# Recorders start a new file a little before 2 or 4 GB, counted in either way.
SIZE_LIMITS_BYTES = (2 * 10**9, 2**31, 4 * 10**9, 2**32)
SIZE_MARGIN = 0.02
SEAM_FRAMES, SEAM_ORDER = 2048, 16

# Only these are opened to look for a time stamp, which keeps the search of a large folder quick.
_STAMPED_SUFFIXES = (".wav", ".wave", ".bwf", ".rf64", ".w64", ".flac")


class Part:
    """A file that may be part of a recording. It is opened only when its name is not enough.

    `stem` is its name without any mention of a channel, and `channel` the place of that channel.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stem, self.channel = part_names.channel_in(path.stem)

    @cached_property
    def audio(self) -> AudioFile:
        return AudioFile(self.path)

    def check(self) -> None:
        """Raises EarmarkError if the file cannot be read."""
        self.audio.close()

    @property
    def form(self) -> tuple[int, int]:
        return self.audio.rate, self.audio.channels

    @property
    def frames(self) -> int:
        return self.audio.frames

    @property
    def seconds(self) -> float:
        return self.audio.duration

    @cached_property
    def metadata(self) -> Metadata:
        if self.path.suffix.lower() in _STAMPED_SUFFIXES:
            with suppress(EarmarkError):
                return self.audio.metadata
        return Metadata()

    @property
    def stamp(self) -> tuple[str, int, str] | None:
        """A key that sorts files by when they started, if this one says."""
        stated = self.metadata
        if stated.time_reference is None and stated.time is None:
            return None
        return stated.date or "", stated.time_reference or 0, stated.time or ""


def continues(earlier: Part, later: Part) -> bool:
    with suppress(EarmarkError, OSError):
        if (gap := gap_between(earlier, later)) is not None:
            is_fine = (later.metadata.time_reference or 0) % later.form[0]
            fits = abs(gap) < (FINE_STAMP_SECONDS if is_fine else COARSE_STAMP_SECONDS)
        else:
            fits = part_names.is_later_part(earlier.stem, later.stem) or (
                part_names.is_next(earlier.stem, later.stem) and _is_full(earlier.path)
            )
        return fits and earlier.form == later.form
    return False


def gap_between(earlier: Part, later: Part) -> float | None:
    """Seconds from the end of one file to the start of the other, or None if they do not say."""
    first, second = earlier.metadata, later.metadata
    if earlier.stamp == later.stamp:  # some recorders copy the first file's stamp to the rest
        return None
    if first.time_reference != second.time_reference:
        if first.time_reference is None or second.time_reference is None:
            return None
        gap = (second.time_reference - first.time_reference) / later.form[0] - earlier.seconds
        if first.date and second.date:
            dates = map(datetime.fromisoformat, (second.date, first.date))
            gap += (next(dates) - next(dates)).total_seconds()
        # Past midnight, the date and the time reference do not always turn together.
        return min(gap, gap + DAY_SECONDS, gap - DAY_SECONDS, key=abs)
    if not (first.time and second.time):
        return None
    start, end = (datetime.fromisoformat(f"{each.date}T{each.time}") for each in (first, second))
    return (end - start).total_seconds() - earlier.seconds


def seam_is_smooth(earlier: Part, later: Part) -> bool:
    """Whether the end of one file predicts the start of the other as well as it does itself."""
    end = earlier.audio.read(earlier.frames - SEAM_FRAMES, SEAM_FRAMES)
    start = later.audio.read(0, SEAM_ORDER)
    if len(end) < SEAM_FRAMES:
        return False
    samples = np.nan_to_num(as_float(end)[:, 0]), np.nan_to_num(as_float(start)[:, 0])
    rows = sliding_window_view(np.concatenate(samples, dtype=float), SEAM_ORDER + 1)
    past, present, inside = rows[:, :-1], rows[:, -1], SEAM_FRAMES - SEAM_ORDER
    weights = np.linalg.lstsq(past[:inside], present[:inside])[0]
    errors = np.abs(present - past @ weights)
    # Noise and silence predict nothing, so they are no evidence.
    is_predictable = errors[:inside].mean() < 0.2 * np.abs(present[:inside]).mean()
    return bool(is_predictable and errors[inside:].max(initial=0) <= 1.5 * errors[:inside].max())


def _is_full(path: Path) -> bool:
    size = path.stat().st_size
    return any(abs(size / limit - 1) < SIZE_MARGIN for limit in SIZE_LIMITS_BYTES)
