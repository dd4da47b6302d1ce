"""Every channel at a lower rate, with its recent past, for detectors that look around."""

import math
from typing import Any

import numpy as np

from earmark.dsp.arrays import Floats, Indices
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.lanes import LANES, aligned, fold_pair, load, splat, store, whole_lanes
from earmark.dsp.kernels.quick_jit import lean_kernel, onward
from earmark.dsp.meters.quanta import BATCH_QUANTA

# The filter's length in samples of the lower rate, and its cutoff as a share of that rate.
SPAN = 5
CUTOFF = 0.45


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
        # Each output is the product of `width` samples and a row of taps. Blocks of sixteen outputs
        # that lie alike between samples share their rows, which spares the cache.
        times = np.arange(new_length) * length / new_length
        starts = times.astype(np.int64) + 1 - width
        blocks = new_length // LANES
        period = LANES * blocks // math.gcd(length, blocks)
        offsets = (starts - times)[:period, None] + np.arange(width) + width // 2
        window = np.cos(np.pi * offsets / width) ** 2
        taps = np.sinc(2 * CUTOFF * offsets / max(step, 1)) * window
        taps /= taps.sum(axis=1, keepdims=True)
        # Stored in the order in which `_every_fourth` reads them.
        by_fours = taps.reshape(-1, 4, 4, width // LANES, LANES).transpose(0, 2, 3, 1, 4)
        self._taps = aligned(by_fours.reshape(len(by_fours), 4, -1))
        self._starts = starts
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
    starts: Indices,
    taps: Floats,
    out: Floats,
    first: int,
) -> None:
    for channel in range(len(out)):
        for quantum in range(count):
            values, row = onward(samples[channel], start + quantum * length), 0
            for block in range(0, len(starts), LANES):
                places, rows = onward(starts, block), taps[row]
                even = fold_pair(
                    _every_fourth(values, places, rows, 0),
                    _every_fourth(values, places, rows, 2),
                    2,
                )
                odd = fold_pair(
                    _every_fourth(values, places, rows, 1),
                    _every_fourth(values, places, rows, 3),
                    2,
                )
                at = (first + quantum) * len(starts) + block
                store(out[channel], at, fold_pair(even, odd, 1))
                row = row + 1 if row + 1 < len(taps) else 0


@helper
def _every_fourth(values: Floats, starts: Indices, taps: Floats, first: int) -> Any:
    """Four of a block's sixteen outputs, from `first` on, each still spread over four lanes."""
    a = b = c = d = splat(0)
    own = taps[first]
    for k in range(0, len(own) // 4, LANES):
        a += load(values, starts[first] + k) * load(own, 4 * k)
        b += load(values, starts[first + 4] + k) * load(own, 4 * k + LANES)
        c += load(values, starts[first + 8] + k) * load(own, 4 * k + 2 * LANES)
        d += load(values, starts[first + 12] + k) * load(own, 4 * k + 3 * LANES)
    return fold_pair(fold_pair(a, c, 8), fold_pair(b, d, 8), 4)
