"""The K-weighted energy of ITU-R BS.1770, at any rate.

A recursive filter waits for each output before it can start the next. But twelve samples and the
four values of its state determine twelve outputs and the next state, through one matrix that fills
the lanes.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import LANES, aligned, load, load_one, splat, store, total
from earmark.dsp.kernels.quick_jit import smaller
from earmark.dsp.meters.quanta import Quanta

# The analogue filters whose bilinear transforms at 48 kHz are the standard's coefficients: each
# one's frequency, its Q, and its gains above, at and below that frequency.
SHELF = 1681.974450955533, 0.7071752369554196, (1.584864701130855, 1.258720930232562, 1.0)
HIGH_PASS = 38.13547087602444, 0.5003270373238773, (1.004994898714688, 0.0, 0.0)

STATES = 4
BLOCK = LANES - STATES
# Added to a state that would otherwise decay in silence until it was denormal, and slow.
RUNG_OUT = 1e-15


class KWeighting:
    """Filters each channel, and sums their energies with the given weights."""

    def __init__(self, rate: int, weights: tuple[float, ...]) -> None:
        channels = len(weights)
        self._matrices = _block_matrices(rate)
        self._weights = np.zeros((channels, LANES), np.float32)
        self._weights[:, :BLOCK].T[:] = weights
        self._latest = aligned(np.zeros((channels, LANES)))

    def push(self, quanta: Quanta) -> NDArray[np.float64]:
        """The sum of squares in each quantum, as (count,)."""
        energies = np.empty(quanta.count)
        _weigh(
            quanta.samples,
            quanta.history,
            quanta.length,
            self._matrices,
            self._weights,
            self._latest,
            energies,
        )
        return energies


@cache
def _block_matrices(rate: int) -> Floats:
    """Row k is the response to sample or state k. Matrix n skips the first n samples.

    These are state-variable filters, whose states, unlike a biquad's, keep their precision as
    float32 when the frequency is far below the rate.
    """
    matrices, impulses = np.zeros((BLOCK, LANES, LANES)), np.eye(LANES)
    for skipped, matrix in enumerate(matrices):
        states = impulses[BLOCK:].reshape(2, 2, LANES).copy()
        for step in range(skipped, BLOCK):
            signal = impulses[step]
            for (hz, q, gains), state in zip((SHELF, HIGH_PASS), states, strict=True):
                k = math.tan(math.pi * hz / rate)
                high = (signal - (1 / q + k) * state[0] - state[1]) / (1 + k / q + k * k)
                band = state[0] + k * high
                low = state[1] + k * band
                state[0], state[1] = band + k * high, low + k * band
                signal = gains[0] * high + gains[1] * band / q + gains[2] * low
            matrix[:, step] = signal
        matrix[:, BLOCK:] = states.reshape(STATES, LANES).T
    return aligned(matrices)


@kernel
def _weigh(
    samples: Floats,
    history: int,
    length: int,
    matrices: Floats,
    weights: Floats,
    latest: Floats,
    energies: NDArray[np.float64],
) -> None:
    """Channels go in pairs, which share their loads of the matrix and hide each other's latency."""
    channels, room = samples.shape
    skipped = -length % BLOCK
    for quantum in range(len(energies)):
        start, energies[quantum] = history + quantum * length, 0
        for left in range(0, channels, 2):
            right = smaller(left + 1, channels - 1)
            matrix, left_energy, right_energy = matrices[skipped], splat(0), splat(0)
            for block in range(start - skipped, start + length, BLOCK):
                # Even and odd rows are summed apart, so that no sum waits for the one before it.
                even = odd = splat(RUNG_OUT), splat(RUNG_OUT)
                places = left * room + block, right * room + block
                for k in range(0, BLOCK, 2):
                    even = _add_responses(even, samples, places, k, matrix)
                    odd = _add_responses(odd, samples, places, k + 1, matrix)
                places = left * LANES, right * LANES
                for k in range(BLOCK, LANES, 2):
                    even = _add_responses(even, latest, places, k, matrix)
                    odd = _add_responses(odd, latest, places, k + 1, matrix)
                left_out, right_out = even[0] + odd[0], even[1] + odd[1]
                store(latest, left * LANES, left_out)
                store(latest, right * LANES, right_out)
                left_energy += left_out * left_out
                right_energy += right_out * right_out
                matrix = matrices[0]
            energies[quantum] += total(left_energy * load(weights, left * LANES))
            energies[quantum] += total(right_energy * load(weights, right * LANES)) * (right > left)


@helper
def _add_responses(sums: Any, values: Floats, places: Any, k: int, matrix: Floats) -> Any:
    """Add the response to input `k` of each of two channels, whose inputs start at `places`."""
    response = load(matrix, k * LANES)
    left, right = load_one(values, places[0] + k), load_one(values, places[1] + k)
    return sums[0] + left * response, sums[1] + right * response
