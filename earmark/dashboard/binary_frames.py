"""Packs time series as binary frames of evenly spaced columns, as docs/messages.md describes."""

import math
import struct
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from earmark.analysis.events import (
    COLUMN_SECONDS,
    TRACE_BINS,
    WINDOW_STEP_SECONDS,
    Trace,
    TraceKind,
)
from earmark.dashboard.waveform import waveform
from earmark.takes.take import Take
from earmark.takes.trace_file import quantise

# A frame names its kind by its place here, so new kinds go last.
KINDS = ("mel", "onset", "chroma", "pitch", "levels", "classes", "style", "waveform")
# Kind, bytes in a value, bins, columns, time of the first column, seconds between columns.
HEADER = struct.Struct("<BBHIdd")
_ALIGNMENT_BYTES = 8


def frame(kind: str, time: float, step: float, values: NDArray) -> bytes:
    """Pack (columns, bins) of uint8 or floats, padded so that frames can be joined."""
    values = values if values.dtype == np.uint8 else values.astype("<f4")
    columns, bins = values.shape
    header = HEADER.pack(KINDS.index(kind), values.itemsize, bins, columns, time, step)
    return header + values.tobytes() + bytes(-values.nbytes % _ALIGNMENT_BYTES)


def live_frame(run: Sequence[Trace]) -> bytes:
    """One frame from consecutive traces of one kind."""
    whole = run[0]
    if len(run) > 1:
        whole = Trace(whole.kind, whole.time, np.concatenate([trace.values for trace in run]))
    return frame(whole.kind, whole.time, COLUMN_SECONDS, quantise(whole))


def live_frames(traces: Sequence[Trace]) -> bytes:
    """One frame for each kind among consecutive traces."""
    runs = ([trace for trace in traces if trace.kind == kind] for kind in TRACE_BINS)
    return b"".join(map(live_frame, filter(None, runs)))


def stored_frames(take: Take, kinds: Sequence[str], start: float, end: float, most: int) -> bytes:
    """A frame of each kind from `start` to `end` seconds, pooled to at most `most` columns."""
    return b"".join(frame(kind, *_read(take, kind, start, end, most)) for kind in kinds)


def _read(
    take: Take, kind: str, start: float, end: float, most: int
) -> tuple[float, float, NDArray]:
    if kind in ("classes", "style"):
        return _read_windows(take, kind, start, end, most)
    if kind == "waveform":
        columns = waveform(take, start, end, most)
    elif kind == "levels":
        columns = take.levels(start, end, most)
    else:
        columns = take.trace(cast(TraceKind, kind), start, end, most)
    return columns.time, columns.step, columns.values


def _read_windows(
    take: Take, kind: str, start: float, end: float, most: int
) -> tuple[float, float, NDArray]:
    windows = take.windows(start, end)
    size = max(1, math.ceil(len(windows.time) / most))
    if kind == "style":
        values = _pool(windows.style, size)
    else:
        sounding = windows.label < windows.probabilities.shape[1]
        shares = _pool(windows.probabilities * sounding[:, np.newaxis], size)
        values = np.round(np.nan_to_num(shares) * 255).astype(np.uint8)
    first = float(windows.time[0]) if len(windows.time) else start
    return first - WINDOW_STEP_SECONDS / 2, size * WINDOW_STEP_SECONDS, values


def _pool(rows: NDArray, size: int) -> NDArray:
    """The mean of each `size` rows, leaving out NaN unless there is nothing else."""
    if size == 1:
        return rows
    starts = np.arange(0, len(rows), size)
    counts = np.add.reduceat(np.isfinite(rows), starts, dtype=np.float32)
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(np.nan_to_num(rows), starts) / counts
