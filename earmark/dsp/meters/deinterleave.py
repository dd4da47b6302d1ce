"""Converts interleaved samples of any accepted type to one row of float32 for each channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.quick_jit import onward

# (frames, channels) of int16, int32, or float32 at a full scale of 1.
Interleaved = NDArray[np.int16] | NDArray[np.int32] | Floats

# At -240 dBFS. Products of smaller values would be denormal, and slow.
SMALLEST = np.float32(1e-12)

_TYPES = np.dtype(np.int16), np.dtype(np.int32), np.dtype(np.float32)
_UNUSED: list[Any] = [np.empty(0, each) for each in _TYPES]


def deinterleave(block: Interleaved, rows: Floats, column: int) -> None:
    """Write `block` into (channels, room) from `column` on, at a full scale of 1."""
    # One signature serves all three types, so that a new type never has to be compiled.
    by_type = _UNUSED.copy()
    by_type[_TYPES.index(block.dtype)] = block.ravel()
    shorts, ints, floats = by_type
    _convert(shorts, ints, floats, rows, column)


@kernel
def _convert(
    shorts: NDArray[np.int16], ints: NDArray[np.int32], floats: Floats, rows: Floats, column: int
) -> None:
    _split(shorts, np.float32(2.0**-15), rows, column)
    _split(ints, np.float32(2.0**-31), rows, column)
    _split(floats, np.float32(1), rows, column)


@helper
def _split(values: NDArray[Any], scale: np.float32, rows: Floats, column: int) -> None:
    channels = len(rows)
    frames = len(values) // channels
    if channels == 2:  # With a constant stride, the loop becomes vector code.
        left, right = onward(rows[0], column), onward(rows[1], column)
        for i in range(frames):
            left[i], right[i] = _scaled(values[2 * i], scale), _scaled(values[2 * i + 1], scale)
        return
    for channel in range(channels):
        source, row = onward(values, channel), onward(rows[channel], column)
        for i in range(frames):
            row[i] = _scaled(source[np.uintp(i * channels)], scale)


@helper
def _scaled(value: Any, scale: np.float32) -> np.float32:
    sample = np.float32(value) * scale
    return np.float32(0) if abs(sample) < SMALLEST else sample
