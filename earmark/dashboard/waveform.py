"""Each channel's waveform at any zoom, for about the same work however long the take is.

A wide view comes from the level trace, which every take has, and a close one from the audio. So
nothing is stored for it, and it works on a read-only disk.
"""

import math
from contextlib import suppress

import numpy as np

from earmark.analysis.events import COLUMN_SECONDS
from earmark.errors import EarmarkError
from earmark.io.audio.samples import as_float
from earmark.takes.take import Take
from earmark.takes.trace_file import Columns

# Read for one view, over all channels: 44 s of stereo at 96 kHz.
MAX_SAMPLES = 2**23


def waveform(take: Take, start: float, end: float, most: int) -> Columns:
    """At most `most` columns, as (columns, 3 * channels), where full scale is 1.

    Each channel has its lowest sample, its highest and its RMS, in that order.
    """
    info = take.info
    seconds = end - start
    if seconds / most < COLUMN_SECONDS and seconds * info.rate * info.channels <= MAX_SAMPLES:
        with suppress(EarmarkError):  # A take without its audio still has an outline.
            return _from_audio(take, start, end, most)
    return _from_levels(take, start, end, most)


def _from_audio(take: Take, start: float, end: float, most: int) -> Columns:
    with take.open_audio() as audio:
        first, last = math.floor(start * audio.rate), math.ceil(end * audio.rate)
        size = max(1, math.ceil((last - first) / most))
        samples = np.nan_to_num(as_float(audio.read(first, last - first)), posinf=0, neginf=0)
    # numpy reduces along a contiguous row many times faster than down a column.
    rows = np.ascontiguousarray(samples.T)
    starts = np.arange(0, len(samples), size)
    lowest = np.minimum.reduceat(rows, starts, axis=1)
    highest = np.maximum.reduceat(rows, starts, axis=1)
    with np.errstate(over="ignore"):
        power = np.add.reduceat(rows * rows, starts, axis=1) / np.diff(starts, append=len(samples))
    values = _by_channel(lowest.T, highest.T, np.sqrt(power).T)
    return Columns(first / audio.rate, size / audio.rate, values)


def _from_levels(take: Take, start: float, end: float, most: int) -> Columns:
    """The meters know a peak's size and not its sign, so this outline is symmetrical."""
    channels = take.info.channels
    levels = take.levels(start, end, most)
    amplitudes = 10 ** (levels.values[:, : 3 * channels] / 20)
    peak, _, rms = np.split(amplitudes, 3, axis=1)
    return Columns(levels.time, levels.step, _by_channel(-peak, peak, rms))


def _by_channel(*measures: np.ndarray) -> np.ndarray:
    """Interleave arrays of (columns, channels)."""
    columns, channels = measures[0].shape
    return np.stack(measures, axis=2).reshape(columns, channels * len(measures))
