"""What the click and dip detectors share: 16 kHz audio and its envelopes.

At one rate, what tells a fault from a sound is the same for every recording.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from earmark.dsp.arrays import Floats
from earmark.dsp.faults.decimator import Decimator, SlidingBuffer
from earmark.dsp.faults.prediction import MIN_POWER
from earmark.dsp.hop import RATE
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, absolute, greatest, load, maximum, splat, total
from earmark.dsp.kernels.quick_jit import routine
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

QUANTUM = RATE // QUANTA_PER_SECOND  # samples
CELL = 2 * LANES  # samples, which last 2 ms
CELLS = QUANTUM // CELL  # in a quantum
KEPT_QUANTA = 32

# The envelopes. Three are powers of differences, which favour ever higher frequencies and ignore
# any offset; three are peaks of second differences, which favour 8 kHz, 2 kHz and 700 Hz.
LOW, MIDDLE, HIGH, SHARP_PEAK, BLUNT_PEAK, BROAD_PEAK = range(6)
ENVELOPES = 6
LOW_LAG, BLUNT_LAG = 11, 4  # samples

# Maps the features of candidates, as (count, features), to a margin that is positive for a fault.
Classifier = Callable[[Floats], Floats]


@dataclass(slots=True, eq=False)
class Narrowband:
    """New quanta from number `first` on, after at least `KEPT_QUANTA` earlier ones."""

    samples: Floats  # (channels, quanta * QUANTUM)
    envelopes: Floats  # (channels, ENVELOPES, quanta * CELLS)
    first: int


class NarrowbandStage:
    """Resamples each channel to 16 kHz, and measures its envelopes in cells of 2 ms."""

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
            low = middle = high = sharp = blunt = broad = splat(0)
            for half in range(0, CELL, LANES):
                i = channel * samples.shape[1] + cell * CELL + half
                now, last = load(samples, i), load(samples, i - 1)
                far = load(samples, i - LOW_LAG)
                swing, slope = now - far, now - last
                bend = slope - (last - load(samples, i - 2))
                low, middle, high = low + swing * swing, middle + slope * slope, high + bend * bend
                arch = now - 2 * load(samples, i - BLUNT_LAG) + load(samples, i - 2 * BLUNT_LAG)
                sharp, blunt = maximum(sharp, absolute(bend)), maximum(blunt, absolute(arch))
                broad = maximum(broad, absolute(swing - (far - load(samples, i - 2 * LOW_LAG))))
            envelopes[channel, LOW, cell] = total(low) / CELL + MIN_POWER
            envelopes[channel, MIDDLE, cell] = total(middle) / CELL + MIN_POWER
            envelopes[channel, HIGH, cell] = total(high) / CELL + MIN_POWER
            envelopes[channel, SHARP_PEAK, cell] = greatest(sharp)
            envelopes[channel, BLUNT_PEAK, cell] = greatest(blunt)
            envelopes[channel, BROAD_PEAK, cell] = greatest(broad)


@routine
def ratio_db(power: float, other: float) -> float:
    return 10 * math.log10((power + MIN_POWER) / (other + MIN_POWER))
