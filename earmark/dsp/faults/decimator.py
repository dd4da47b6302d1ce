"""Every channel at a lower rate, with a stretch of its past, for detectors that look around."""

import math

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.lanes import LANES, aligned, load, load_one, splat, store, whole_lanes
from earmark.dsp.kernels.quick_jit import lean_kernel
from earmark.dsp.meters.quanta import BATCH_QUANTA

# The filter's length in samples of the lower rate, and its cutoff as a share of that rate.
SPAN = 5
CUTOFF = 0.45
CHAINS = 4  # sums kept side by side, so that none waits for the one before it


class SlidingBuffer:
    """Rows with `width` values to a quantum, which slide back only when there is no more room."""

    def __init__(self, rows: tuple[int, ...], width: int, kept: int) -> None:
        self.values = np.zeros((*rows, (kept + BATCH_QUANTA) * width), np.float32)
        self._width, self._kept, self._end = width, kept, kept

    def extend(self, count: int) -> int:
        """The quantum from which the caller is to fill `count`. The kept ones lie just before."""
        if self._end + count > self._kept + BATCH_QUANTA:
            kept, end = self._kept * self._width, self._end * self._width
            self.values[..., :kept] = self.values[..., end - kept : end]
            self._end = self._kept
        self._end += count
        return self._end - count


class Decimator:
    """Turns each quantum of `length` samples into `new_length`. Its filter is short, not sharp."""

    def __init__(self, channels: int, length: int, new_length: int, kept_quanta: int) -> None:
        step = length / new_length
        width = whole_lanes(round(SPAN * step))
        # Each block of sixteen outputs is a matrix times the samples up to its last one. Blocks
        # that lie alike between samples share a matrix, which spares the cache.
        times = np.arange(new_length).reshape(-1, 1, LANES) * length / new_length
        reach = CHAINS * math.ceil((width + LANES * step) / CHAINS)
        self._starts = times[:, 0, -1].astype(np.int64) + 1 - reach
        period = len(times) // math.gcd(length, len(times))
        places = self._starts[:period, None, None] + np.arange(reach)[:, None]
        offsets = places - times[:period] + width // 2
        window = np.cos(np.pi * offsets / width) ** 2 * (np.abs(offsets) < width / 2)
        taps = np.sinc(2 * CUTOFF * offsets / max(step, 1)) * window
        self._taps = aligned(taps / taps.sum(axis=1, keepdims=True))
        self._length = length
        self._history = SlidingBuffer((channels,), new_length, kept_quanta)

    def push(self, samples: Floats, start: int, count: int) -> tuple[Floats, int]:
        """Take `count` quanta from column `start`. Give those kept, and the first new one."""
        out, first = self._history.values, self._history.extend(count)
        _decimate(samples, start, count, self._length, self._starts, self._taps, out, first)
        return out, first


@lean_kernel
def _decimate(
    samples: Floats,
    start: int,
    count: int,
    length: int,
    starts: NDArray[np.int64],
    taps: Floats,
    out: Floats,
    first: int,
) -> None:
    period, reach, _ = taps.shape
    for channel in range(len(out)):
        for quantum in range(count):
            old = channel * samples.shape[1] + start + quantum * length
            new = channel * out.shape[1] + (first + quantum) * len(starts) * LANES
            for block in range(len(starts)):
                at, matrix = old + starts[block], block % period * reach * LANES
                a = b = c = d = splat(0)
                for k in range(0, reach, CHAINS):
                    row = matrix + k * LANES
                    a += load_one(samples, at + k) * load(taps, row)
                    b += load_one(samples, at + k + 1) * load(taps, row + LANES)
                    c += load_one(samples, at + k + 2) * load(taps, row + 2 * LANES)
                    d += load_one(samples, at + k + 3) * load(taps, row + 3 * LANES)
                store(out, new + block * LANES, (a + b) + (c + d))
