"""Matrix products whose rows come out the same, bit for bit, however they are batched."""

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats, Indices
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
from earmark.dsp.kernels.quick_jit import lean_kernel, routine, smaller

# Rows are multiplied six at a time, and fewer than three singly.
_TILE, _MIN_TILE = 6, 3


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


@lean_kernel
def _product(
    values: Floats, starts: Indices, taps: Indices, panels: Floats, floor: float, out: Floats
) -> None:
    """Six sums at once share their loads and hide their latency, and just fit AVX2's registers."""
    rows, width = out.shape
    panel_size, tiled = (len(taps) + 1) * LANES, (rows + _TILE - _MIN_TILE) // _TILE * _TILE
    for panel in range(len(panels)):
        first, last = panel * panel_size, rows - 1
        for row0 in range(0, tiled, _TILE):
            row1, row2, row3 = row0 + 1, row0 + 2, smaller(row0 + 3, last)
            row4, row5 = smaller(row0 + 4, last), smaller(row0 + 5, last)
            in0, in1, in2 = starts[row0], starts[row1], starts[row2]
            in3, in4, in5 = starts[row3], starts[row4], starts[row5]
            sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = load(panels, first)
            for k in range(len(taps)):
                tap, weights = taps[np.uint64(k)], load(panels, first + (k + 1) * LANES)
                sum0 += load_one(values, in0 + tap) * weights
                sum1 += load_one(values, in1 + tap) * weights
                sum2 += load_one(values, in2 + tap) * weights
                sum3 += load_one(values, in3 + tap) * weights
                sum4 += load_one(values, in4 + tap) * weights
                sum5 += load_one(values, in5 + tap) * weights
            sums = sum0, sum1, sum2, sum3, sum4, sum5
            for row in range(row0, row5 + 1):
                store(out, row * width + panel * LANES, maximum(sums[row - row0], floor))
    for row in range(tiled, rows):
        _product_of_one(values, starts[row], taps, panels, floor, out[row])


@routine
def _product_of_one(
    values: Floats, start: int, taps: Indices, panels: Floats, floor: float, out: Floats
) -> None:
    """The same sums for a row that is left over, four panels at once."""
    size, last = (len(taps) + 1) * LANES, len(panels) - 1
    for panel in range(0, len(panels), 4):
        at0, at1 = panel * size, smaller(panel + 1, last) * size
        at2, at3 = smaller(panel + 2, last) * size, smaller(panel + 3, last) * size
        sum0, sum1 = load(panels, at0), load(panels, at1)
        sum2, sum3 = load(panels, at2), load(panels, at3)
        for k in range(len(taps)):
            value, at = load_one(values, start + taps[np.uint64(k)]), (k + 1) * LANES
            sum0 += value * load(panels, at0 + at)
            sum1 += value * load(panels, at1 + at)
            sum2 += value * load(panels, at2 + at)
            sum3 += value * load(panels, at3 + at)
        sums = sum0, sum1, sum2, sum3
        for each in range(panel, smaller(panel + 4, len(panels))):
            store(out, each * LANES, maximum(sums[each - panel], floor))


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


@lean_kernel
def _sparse_product(
    spectra: Floats, edges: Indices, bins: Indices, weights: Floats, out: Floats
) -> None:
    """Two sets of frames at once, so that neither sum waits for itself."""
    bands, width = out.shape
    for early in range(0, width, 2 * LANES):
        late = smaller(early + LANES, width - LANES)
        for band in range(bands):
            early_sum = late_sum = splat(0)
            for k in range(edges[band], edges[band + 1]):
                weight, row = load_one(weights, k), bins[np.uint64(k)] * width
                early_sum += weight * load(spectra, row + early)
                late_sum += weight * load(spectra, row + late)
            store(out, band * width + early, early_sum)
            store(out, band * width + late, late_sum)
