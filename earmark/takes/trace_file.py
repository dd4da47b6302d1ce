"""Rows of one width at even steps of time, in files that can be read by range while they grow."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from earmark.analysis.events import Trace
from earmark.errors import EarmarkError

VERSION = 1
MEL_FLOOR_DB = -120.0
LOWEST_PITCH_HZ = 55.0
PITCH_STEPS_PER_OCTAVE = 48
ROWS_AT_ONCE = 2**15

_MAGIC = b"EARTRACE"
_HEADER = struct.Struct("<8sHH4sd8x")  # magic, version, width, numpy type, step in seconds

Pooling = Literal["max", "mean", "first"]


@dataclass(frozen=True, slots=True, eq=False)
class Columns:
    """(columns, bins) of values, of which the first is at `time` and the rest `step` apart."""

    time: float
    step: float
    values: NDArray[Any]


def quantise(trace: Trace) -> NDArray[np.uint8]:
    """One byte a value, as stored and as shown."""
    values = trace.values
    if trace.kind == "mel":
        codes = values * (255 / -MEL_FLOOR_DB) + 255.5
    elif trace.kind == "pitch":
        octaves = np.log2(np.maximum(values, LOWEST_PITCH_HZ) / LOWEST_PITCH_HZ)
        codes = (values > 0) * (octaves * PITCH_STEPS_PER_OCTAVE + 1.5)
    else:
        codes = values * 255 + 0.5
    return np.fmin(np.fmax(codes, 0), 255).astype(np.uint8)


class TraceWriter:
    """Appends to a trace file, or carries on with one that a crash left."""

    def __init__(self, path: Path, width: int, dtype: str, step: float, blank: float = 0) -> None:
        self._dtype, self.step = np.dtype(dtype), step
        self._blank = np.full(width, blank, dtype).tobytes()
        self._file = path.open("ab")
        self.rows = max(0, self._file.tell() - _HEADER.size) // len(self._blank)
        self._file.truncate(_HEADER.size + self.rows * len(self._blank) if self.rows else 0)
        if not self.rows:
            self._file.write(_HEADER.pack(_MAGIC, VERSION, width, dtype.encode(), step))

    def write(self, time: float, rows: Any) -> None:
        """Add rows that start at `time`. A gap is left blank, and rows already here are kept."""
        first = round(time / self.step)
        for _ in range(first - self.rows):
            self._file.write(self._blank)
        self._file.write(np.asarray(rows, self._dtype)[max(0, self.rows - first) :].tobytes())
        self._file.flush()
        self.rows = max(self.rows, first + len(rows))

    def close(self) -> None:
        self._file.close()


class TraceReader:
    """The rows that a trace file held when this was made. A missing file has none."""

    def __init__(self, path: Path, width: int, dtype: str, step: float) -> None:
        self._path, self._width, self._dtype, self.step = path, width, np.dtype(dtype), step
        self.rows = 0
        size = path.stat().st_size if path.exists() else 0
        if size >= _HEADER.size:
            with path.open("rb") as file:
                *form, self.step = _HEADER.unpack(file.read(_HEADER.size))
            if form != [_MAGIC, VERSION, width, dtype.encode().ljust(4, b"\0")]:
                raise EarmarkError(f"{path} is damaged, or needs a later version of Earmark.")
            self.rows = (size - _HEADER.size) // (width * self._dtype.itemsize)

    def read(
        self, start: float, end: float, most: int | None = None, pooling: Pooling = "max"
    ) -> Columns:
        """The rows from `start` up to `end`, pooled in equal groups if there are over `most`."""
        first, last = (self._row_at(time) for time in (start, end))
        group = max(1, math.ceil((last - first) / most)) if most else 1
        stride = group * max(1, ROWS_AT_ONCE // group)
        parts = [
            _pooled(self._load(row, min(stride, last - row)), group, pooling)
            for row in range(first, last, stride)
        ]
        values = np.concatenate(parts) if parts else np.empty((0, self._width), self._dtype)
        return Columns(first * self.step, group * self.step, values)

    def _row_at(self, time: float) -> int:
        return math.ceil(min(max(time / self.step - 1e-6, 0), self.rows))

    def _load(self, first: int, count: int) -> NDArray[Any]:
        offset = _HEADER.size + first * self._width * self._dtype.itemsize
        values = np.fromfile(self._path, self._dtype, count * self._width, offset=offset)
        return values.reshape(-1, self._width)


def _pooled(rows: NDArray[Any], group: int, pooling: Pooling) -> NDArray[Any]:
    if group == 1 or pooling == "first":
        return rows[::group]
    starts = np.arange(0, len(rows), group)
    if pooling == "max":
        return np.fmax.reduceat(rows.astype(np.float32), starts).astype(rows.dtype)
    sizes = np.diff(starts, append=len(rows))[:, None]
    return (np.add.reduceat(rows, starts, dtype=np.uint32) // sizes).astype(rows.dtype)
