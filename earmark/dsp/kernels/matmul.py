"""Matrix products whose rows come out the same, bit for bit, however they are batched."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats, Indices
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import (
    LANES,
    aligned,
    load,
    load_one,
    maximum,
    splat,
    store,
    whole_lanes,
)

Pair = tuple[Any, Any]  # of lanes


class Dense:
    """An affine map with `weights` of shape (inputs, outputs), rectified if asked."""

    def __init__(self, weights: NDArray, bias: NDArray | None = None, rectify: bool = False):
        inputs, self.outputs = weights.shape
        padded = np.zeros((inputs + 1, whole_lanes(self.outputs)), np.float32)
        padded[1:, : self.outputs] = weights
        padded[0, : self.outputs] = 0 if bias is None else bias
        self._panels = aligned(padded.reshape(inputs + 1, -1, LANES).swapaxes(0, 1))
        self._floor = 0.0 if rectify else -np.inf
        self._adjacent = np.arange(inputs, dtype=np.int64)

    def __call__(self, rows: Floats) -> Floats:
        """Map (rows, inputs) to (rows, outputs)."""
        inputs = len(self._adjacent)
        if rows.shape[1] != inputs:
            raise ValueError(f"expected rows of {inputs} values, not {rows.shape[1]}")
        starts = np.arange(0, rows.size, inputs, dtype=np.int64)
        return self.slide(np.ascontiguousarray(rows, np.float32), starts)

    def slide(self, values: Floats, starts: Indices, taps: Indices | None = None) -> Floats:
        """Map the rows `values.flat[start + taps]` without gathering them: a convolution.

        The taps are adjacent by default. The caller keeps them all inside `values`.
        """
        out = np.empty((len(starts), len(self._panels) * LANES), np.float32)
        taps = self._adjacent if taps is None else taps
        _product(values.reshape(-1), starts, taps, self._panels, self._floor, out)
        return out[:, : self.outputs]


@kernel
def _product(
    values: Floats, starts: Indices, taps: Indices, panels: Floats, floor: float, out: Floats
) -> None:
    """Four rows and two panels at once share their loads, and hide the latency of their sums."""
    last_row, panel_size = len(out) - 1, (len(taps) + 1) * LANES
    for left in range(0, len(panels), 2):
        right = min(left + 1, len(panels) - 1)
        first, second = left * panel_size, right * panel_size
        for row0 in range(0, len(out), 4):
            row1, row2 = min(row0 + 1, last_row), min(row0 + 2, last_row)
            row3 = min(row0 + 3, last_row)
            start0, start1, start2, start3 = starts[row0], starts[row1], starts[row2], starts[row3]
            sums0 = sums1 = sums2 = sums3 = load(panels, first), load(panels, second)
            for k in range(len(taps)):
                tap, at = taps[k], (k + 1) * LANES
                weights = load(panels, first + at), load(panels, second + at)
                sums0 = _add_products(sums0, load_one(values, start0 + tap), weights)
                sums1 = _add_products(sums1, load_one(values, start1 + tap), weights)
                sums2 = _add_products(sums2, load_one(values, start2 + tap), weights)
                sums3 = _add_products(sums3, load_one(values, start3 + tap), weights)
            for row, sums in (row0, sums0), (row1, sums1), (row2, sums2), (row3, sums3):
                store(out, row * out.shape[1] + left * LANES, maximum(sums[0], floor))
                store(out, row * out.shape[1] + right * LANES, maximum(sums[1], floor))


@helper
def _add_products(sums: Pair, value: Any, weights: Pair) -> Pair:
    return sums[0] + value * weights[0], sums[1] + value * weights[1]


class Sparse:
    """A filter bank of shape (bands, bins), mostly zeros, for spectra with frames side by side."""

    def __init__(self, weights: NDArray) -> None:
        bands, self._bins = (np.ascontiguousarray(each) for each in np.nonzero(weights))
        self._weights = weights[bands, self._bins].astype(np.float32)
        self._edges = np.searchsorted(bands, np.arange(len(weights) + 1))

    def __call__(self, spectra: Floats) -> Floats:
        """Map (bins, frames) to (bands, frames), where the frames fill whole lanes."""
        out = np.empty((len(self._edges) - 1, spectra.shape[1]), np.float32)
        _sparse_product(spectra, self._edges, self._bins, self._weights, out)
        return out


@kernel
def _sparse_product(
    spectra: Floats, edges: Indices, bins: Indices, weights: Floats, out: Floats
) -> None:
    bands, width = out.shape
    for band in range(bands):
        for frame in range(0, width, LANES):
            energy = splat(0)
            for k in range(edges[band], edges[band + 1]):
                energy += load_one(weights, k) * load(spectra, bins[k] * width + frame)
            store(out, band * width + frame, energy)
