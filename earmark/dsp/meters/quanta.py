"""Cuts native-rate audio into the 50 ms quanta on which meters and fault detectors work.

Quanta are counted from the first sample, so no result depends on how the input was cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, part
from earmark.dsp.kernels.reductions import covariance, extremes_and_mean

QUANTA_PER_SECOND = 20
# Meters cannot wait, but detectors can, and on a live input they cost far less in rounds.
ROUND_QUANTA = 5
# Enough to spread the cost of calling a kernel, and few enough to stay in the processor's cache.
BATCH_SAMPLES, BATCH_QUANTA = 200_000, 2 * QUANTA_PER_SECOND
# Some programs store 16-bit values in float files unscaled. Nothing larger is audio.
LARGEST = np.float32(2**16)
# At -240 dBFS. Products of smaller values would be denormal, and slow.
SMALLEST = np.float32(1e-12)
COARSEST_STEP = 1 / 128  # that of 8-bit audio
DITHER = 2.5 / 2**15  # more than any two samples of dithered 16-bit silence differ by
# From one quantum to the next: the programme level falls 1 dB a second, and each of the offset's
# two smoothers moves a fifth of the way.
PROGRAMME_DECAY = 10 ** (-1 / 10 / QUANTA_PER_SECOND)
OFFSET_PULL = 0.2


@dataclass(slots=True, eq=False)
class Quanta:
    """Consecutive quanta of equal length, with the statistics that several stages need.

    The arrays hold only until the next batch is made. Only a take's last quantum is ever short.
    """

    first: int  # the frame at which the first of them starts
    count: int
    length: int
    samples: Floats  # (channels, room): `history` earlier frames, then count * length new ones
    history: int
    invalid: Floats  # (count, channels) samples that were not audio, and are now zero
    lowest: Floats  # (count, channels), like the rest
    highest: Floats
    mean: Floats
    variance: Floats
    offset: Floats  # the mean over the last second or so
    programme: Floats  # the greatest variance of late

    @property
    def ends(self) -> range:
        """The frame at which each quantum ends."""
        return range(
            self.first + self.length, self.first + (self.count + 1) * self.length, self.length
        )

    def channel(self, index: int) -> Floats:
        """A view of one channel's new samples."""
        return self.samples[index, self.history : self.history + self.count * self.length]


class QuantaBatch(NamedTuple):
    new: Quanta
    rounds: Quanta | None  # the whole rounds that the new quanta complete, or the take's last part


class QuantumSplitter:
    """Gathers interleaved blocks of any size into batches of whole quanta, channel by channel."""

    def __init__(self, rate: int, channels: int) -> None:
        self.length = rate // QUANTA_PER_SECOND
        room = min(max(BATCH_SAMPLES // (channels * self.length), ROUND_QUANTA), BATCH_QUANTA)
        room -= room % ROUND_QUANTA
        self._room = room * self.length
        # One quantum of history, and then the frames that are held.
        self._samples = np.zeros((channels, self.length + self._room), np.float32)
        self._statistics = np.empty((7, room, channels), np.float32)
        self._memory = np.zeros((channels, 3))
        self._first = self._held = self._described = 0

    def push(self, block: Floats) -> Iterator[QuantaBatch]:
        """Yield the batches that (frames, channels) of samples complete."""
        while len(block):
            taken = min(len(block), self._room - self._held)
            start = self.length + self._held
            self._samples[:, start : start + taken] = block[:taken].T
            self._held += taken
            block = block[taken:]
            whole = self._held // self.length
            if whole > self._described:
                due = whole - whole % ROUND_QUANTA
                new = self._describe(whole, self.length)
                yield QuantaBatch(new, self._view(0, due, self.length) if due else None)
                if due:
                    self._let_go(due)

    def flush(self) -> Iterator[QuantaBatch]:
        """Yield the unfinished round, and then what is left as one short quantum."""
        if whole := self._described:
            yield QuantaBatch(
                self._view(whole, whole, self.length), self._view(0, whole, self.length)
            )
            self._let_go(whole)
        if self._held:
            last = self._describe(1, self._held)
            yield QuantaBatch(last, last)
            self._held = self._described = 0

    def _describe(self, stop: int, length: int) -> Quanta:
        start, self._described = self._described, stop
        _clean_and_describe(
            self._samples, self.length, start, stop, length, self._memory, self._statistics
        )
        return self._view(start, stop, length)

    def _view(self, start: int, stop: int, length: int) -> Quanta:
        first, history = self._first + start * self.length, (start + 1) * self.length
        statistics = self._statistics[:, start:stop]
        return Quanta(first, stop - start, length, self._samples, history, *statistics)

    def _let_go(self, count: int) -> None:
        frames = count * self.length
        self._first += frames
        self._held -= frames
        self._described -= count
        kept = self.length + self._held
        self._samples[:, :kept] = self._samples[:, frames : frames + kept]
        if left := self._described:
            self._statistics[:, :left] = self._statistics[:, count : count + left]


@lean_kernel
def _clean_and_describe(
    samples: Floats,
    history: int,
    first: int,
    stop: int,
    length: int,
    memory: NDArray[np.float64],
    statistics: Floats,
) -> None:
    for quantum in range(first, stop):
        start = history + quantum * length
        for channel in range(len(memory)):
            values, own = part(samples[channel], start, start + length), memory[channel]
            invalid = _clean(values)
            lowest, highest, mean = extremes_and_mean(values)
            variance = covariance(values, mean, values, mean)
            own[0] += OFFSET_PULL * (mean + SMALLEST - own[0])
            own[1] += OFFSET_PULL * (own[0] - own[1])
            own[2] = larger(PROGRAMME_DECAY * own[2], variance + SMALLEST * SMALLEST)
            statistics[0, quantum, channel] = invalid
            statistics[1, quantum, channel] = lowest
            statistics[2, quantum, channel] = highest
            statistics[3, quantum, channel] = mean
            statistics[4, quantum, channel] = variance
            statistics[5, quantum, channel] = own[1]
            statistics[6, quantum, channel] = own[2]


@helper
def _clean(values: Floats) -> int:
    invalid = 0
    for i in range(len(values)):
        size = abs(values[i])
        valid = size <= LARGEST  # false for NaN
        invalid += not valid
        values[i] = values[i] if valid & (size >= SMALLEST) else np.float32(0)
    return invalid
