"""What the click and dip detectors share: 16 kHz audio, its envelopes, and linear prediction.

At one rate, what tells a fault from a sound is the same for every recording.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.decimator import Decimator, SlidingBuffer
from earmark.dsp.hop import RATE
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, absolute, greatest, load, maximum, splat, total
from earmark.dsp.kernels.quick_jit import onward, part, routine
from earmark.dsp.kernels.reductions import covariance
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

QUANTUM = RATE // QUANTA_PER_SECOND
CELL = 2 * LANES  # 2 ms
CELLS = QUANTUM // CELL
KEPT_QUANTA = 32

# The envelopes. Three are powers of differences, which favour ever higher frequencies and ignore
# any offset; two are peaks of second differences, which favour 8 kHz and 2 kHz.
LOW, MIDDLE, HIGH, SHARP_PEAK, BLUNT_PEAK = range(5)
ENVELOPES = 5
LOW_LAG, BLUNT_LAG = 11, 4
MIN_POWER = 1e-14

ORDER = 16
# White noise added before predicting, against the signal's power. It bounds the filter's gain.
PREDICTION_FLOOR = 1e-4

# Maps the features of candidates, as (count, features), to a margin that is positive for a fault.
Classifier = Callable[[Floats], Floats]


@dataclass(slots=True, eq=False)
class Narrowband:
    """New quanta from number `first` on, after at least `KEPT_QUANTA` earlier ones."""

    samples: Floats  # (channels, quanta * QUANTUM)
    envelopes: Floats  # (channels, ENVELOPES, quanta * CELLS)
    first: int


class NarrowbandStage:
    def __init__(self, channels: int, length: int) -> None:
        self._decimator = Decimator(channels, length, QUANTUM, KEPT_QUANTA)
        self._envelopes = SlidingBuffer((channels, ENVELOPES), CELLS, KEPT_QUANTA)

    def push(self, quanta: Quanta) -> Narrowband:
        samples, first = self._decimator.push(quanta.samples, quanta.history, quanta.count)
        self._envelopes.extend(quanta.count)
        _follow(samples, first, quanta.count, self._envelopes.values)
        return Narrowband(samples, self._envelopes.values, first)


@kernel
def _follow(samples: Floats, first: int, count: int, envelopes: Floats) -> None:
    for channel in range(len(samples)):
        for cell in range(first * CELLS, (first + count) * CELLS):
            low = middle = high = sharp = blunt = splat(0)
            for half in range(0, CELL, LANES):
                i = channel * samples.shape[1] + cell * CELL + half
                now, last = load(samples, i), load(samples, i - 1)
                swing, slope = now - load(samples, i - LOW_LAG), now - last
                bend = slope - (last - load(samples, i - 2))
                low, middle, high = low + swing * swing, middle + slope * slope, high + bend * bend
                arch = now - 2 * load(samples, i - BLUNT_LAG) + load(samples, i - 2 * BLUNT_LAG)
                sharp, blunt = maximum(sharp, absolute(bend)), maximum(blunt, absolute(arch))
            envelopes[channel, LOW, cell] = total(low) / CELL + MIN_POWER
            envelopes[channel, MIDDLE, cell] = total(middle) / CELL + MIN_POWER
            envelopes[channel, HIGH, cell] = total(high) / CELL + MIN_POWER
            envelopes[channel, SHARP_PEAK, cell] = greatest(sharp)
            envelopes[channel, BLUNT_PEAK, cell] = greatest(blunt)


@routine
def ratio_db(power: float, other: float) -> float:
    return 10 * math.log10((power + MIN_POWER) / (other + MIN_POWER))


@routine
def add_autocorrelation(values: Floats, tapered: Floats, lags: Doubles) -> None:
    """Add that of `values`, centred and tapered, to `lags`. `tapered` is room to work in."""
    count = len(values)
    mean = 0.0
    for i in range(count):
        mean += values[i] / count
    for i in range(count):
        arch = 4 * (i + 0.5) * (count - i - 0.5) / count**2
        tapered[i] = (values[i] - mean) * arch * arch
    for i in range(count, count + ORDER):
        tapered[i] = 0
    for lag in range(ORDER + 1):
        lags[lag] += covariance(
            part(tapered, 0, count), np.float32(0), onward(tapered, lag), np.float32(0)
        )


@routine
def fit_predictor(lags: Doubles, taps: Floats) -> None:
    """Levinson's recursion, which leaves 1 in `taps[0]` and clears `lags` for its next use."""
    error = lags[0] * (1 + PREDICTION_FLOOR) + MIN_POWER
    taps[0] = 1
    for order in range(1, ORDER + 1):
        reflection = 0.0
        for i in range(order):
            reflection -= taps[i] * lags[order - i] / error
        taps[order] = 0
        for i in range(order // 2 + 1):
            near, far = taps[i], taps[order - i]
            taps[i], taps[order - i] = near + reflection * far, far + reflection * near
        error *= 1 - reflection * reflection
    for lag in range(ORDER + 1):
        lags[lag] = 0
