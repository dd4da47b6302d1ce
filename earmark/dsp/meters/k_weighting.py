"""The K-weighted energy of ITU-R BS.1770, at any rate.

A recursive filter waits for each output before it can start the next. But twelve samples and the
four values of its state determine twelve outputs and the next state, through one matrix that fills
the lanes.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, aligned, load, load_one, splat, store, total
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
    def __init__(self, rate: int, weights: tuple[float, ...]) -> None:
        channels = len(weights)
        self._matrices = _block_matrices(rate)
        self._weights = np.zeros((channels, LANES), np.float32)
        self._weights[:, :BLOCK].T[:] = weights
        self._latest = aligned(np.zeros((channels, LANES)))

    def push(self, quanta: Quanta) -> NDArray[np.float64]:
        """The energy of each quantum, summed over channels."""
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
    for quantum in range(len(energies)):
        start, skipped = history + quantum * length, -length % BLOCK
        matrix, energy = skipped * LANES * LANES, splat(0)
        for block in range(start - skipped, start + length, BLOCK):
            for channel in range(len(samples)):
                first, own = channel * samples.shape[1] + block, channel * LANES
                out = splat(RUNG_OUT)
                for k in range(BLOCK):
                    out += load_one(samples, first + k) * load(matrices, matrix + k * LANES)
                for k in range(BLOCK, LANES):
                    out += load_one(latest, own + k) * load(matrices, matrix + k * LANES)
                store(latest, own, out)
                energy += out * out * load(weights, own)
            matrix = 0
        energies[quantum] = total(energy)
