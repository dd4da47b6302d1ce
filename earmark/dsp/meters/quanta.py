"""Cuts native-rate audio into the 50 ms quanta on which meters and fault detectors work.

Quanta are counted from the first sample, so no result depends on how the input was cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.lanes import (
    LANES,
    absolute,
    aligned,
    greatest,
    load,
    maximum,
    minimum,
    splat,
    total,
)
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine, smaller
from earmark.dsp.meters.deinterleave import SMALLEST, Interleaved, deinterleave

QUANTA_PER_SECOND = 20
# Meters cannot wait, but detectors can, and on a live input they cost far less in rounds.
ROUND_QUANTA = 5
# Enough to spread the cost of calling a kernel, and few enough to stay in the processor's cache.
BATCH_SAMPLES, BATCH_QUANTA = 400_000, 4 * QUANTA_PER_SECOND
HISTORY_QUANTA = 11  # as far back as the source of a repeated buffer may lie

# Amplitudes, at a full scale of 1.
LARGEST = np.float32(2**16)  # Some programs store 16-bit values in float files unscaled.
COARSEST_STEP = 1 / 128  # that of 8-bit audio
DITHER = 2.5 / 2**15  # more than any two samples of dithered 16-bit silence differ by

# From one quantum to the next: the programme level falls 1 dB a second, and each of the offset's
# two smoothers moves a fifth of the way.
PROGRAMME_DECAY = 10 ** (-1 / 10 / QUANTA_PER_SECOND)
OFFSET_PULL = 0.2

STATISTICS = 8  # the last fields of `Quanta`


@dataclass(slots=True, eq=False)
class Quanta:
    """Consecutive quanta of equal length, with the statistics that several stages need.

    The arrays hold only until the next batch is made. Only a take's last quantum is ever short.
    """

    first: int  # the frame at which the first of them starts
    count: int
    length: int  # frames
    samples: Floats  # (channels, room): `history` earlier frames, then count * length new ones
    history: int
    invalid: Floats  # (count, channels) samples that were not audio, and are now zero
    lowest: Floats  # (count, channels), like the rest
    highest: Floats
    mean: Floats
    variance: Floats
    bend: Floats  # the largest second difference, here or in the 16 samples before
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
    """What a block of input completes: quanta for the meters, and rounds for the detectors."""

    new: Quanta
    rounds: Quanta | None  # whole rounds, or the take's last part


class QuantumSplitter:
    """Gathers interleaved blocks of any size into batches of whole quanta, channel by channel."""

    def __init__(self, rate: int, channels: int) -> None:
        self.length = rate // QUANTA_PER_SECOND
        room = min(max(BATCH_SAMPLES // (channels * self.length), ROUND_QUANTA), BATCH_QUANTA)
        room -= room % ROUND_QUANTA
        self._history, self._room = HISTORY_QUANTA * self.length, room * self.length
        self._samples = aligned(np.zeros((channels, self._history + self._room), np.float32))
        self._statistics = np.empty((STATISTICS, room, channels), np.float32)
        self._smoothers = np.zeros((channels, 3))
        self._first = self._held = 0  # frames: where the room starts, and how much of it is filled
        self._described = self._in_rounds = 0  # quanta of the room

    def push(self, block: Interleaved) -> Iterator[QuantaBatch]:
        """Yield the batches that (frames, channels) of samples complete."""
        while len(block):
            if self._held == self._room:
                self._slide()
            taken = min(len(block), self._room - self._held)
            deinterleave(block[:taken], self._samples, self._history + self._held)
            self._held += taken
            block = block[taken:]
            whole = self._held // self.length
            if whole > self._described:
                new = self._describe(whole, self.length)
                yield QuantaBatch(new, self._rounds(whole - whole % ROUND_QUANTA))

    def flush(self) -> Iterator[QuantaBatch]:
        """Yield the unfinished round, and then what is left as one short quantum."""
        whole, left = divmod(self._held, self.length)
        if rounds := self._rounds(whole):
            yield QuantaBatch(self._view(whole, whole, self.length), rounds)
        if left:
            last = self._describe(whole + 1, left)
            yield QuantaBatch(last, last)
            self._held -= left

    def _describe(self, stop: int, length: int) -> Quanta:
        start, self._described = self._described, stop
        column = self._history + start * self.length
        _describe(self._samples, column, start, stop, length, self._smoothers, self._statistics)
        return self._view(start, stop, length)

    def _rounds(self, stop: int) -> Quanta | None:
        start, self._in_rounds = self._in_rounds, stop
        return self._view(start, stop, self.length) if stop > start else None

    def _view(self, start: int, stop: int, length: int) -> Quanta:
        skipped, statistics = start * self.length, self._statistics[:, start:stop]
        first, history = self._first + skipped, self._history + skipped
        return Quanta(first, stop - start, length, self._samples, history, *statistics)

    def _slide(self) -> None:
        for row in self._samples:  # Row by row, numpy sees that it needs no temporary copy.
            row[: self._history] = row[self._room :]
        self._first += self._room
        self._held = self._described = self._in_rounds = 0


@lean_kernel
def _describe(
    samples: Floats,
    column: int,
    first: int,
    stop: int,
    length: int,
    smoothers: Doubles,
    statistics: Floats,
) -> None:
    for quantum in range(first, stop):
        start = column + (quantum - first) * length
        for channel in range(len(samples)):
            values, own, invalid = samples[channel], smoothers[channel], 0
            lowest, highest, mean, variance, bend = _measure(values, start, start + length)
            if not (larger(-lowest, highest) <= LARGEST and abs(mean) <= 2 * LARGEST):  # or NaN
                invalid = _zero_invalid(values, start, start + length)
                lowest, highest, mean, variance, bend = _measure(values, start, start + length)
            own[0] += OFFSET_PULL * (mean + SMALLEST - own[0])
            own[1] += OFFSET_PULL * (own[0] - own[1])
            own[2] = larger(PROGRAMME_DECAY * own[2], variance + SMALLEST * SMALLEST)
            row = invalid * 1.0, lowest, highest, mean, variance, bend, own[1], own[2]
            for index in range(len(row)):
                statistics[index, quantum, channel] = row[index]


@routine
def _measure(values: Floats, start: int, end: int) -> tuple[float, float, float, float, float]:
    """The extremes, mean, variance and largest second difference, in one pass.

    Sums are taken about one of the samples, so that an offset costs the variance no precision.
    """
    origin, whole = values[start], end - (end - start) % LANES
    lows = highs = splat(origin)
    sums = squares = splat(0)
    bends = maximum(_bends(values, start - LANES), _bends(values, end - LANES))
    for i in range(start, whole, LANES):
        some = load(values, i)
        lows, highs = minimum(lows, some), maximum(highs, some)
        bends = maximum(bends, _bends(values, i))
        some -= origin
        sums, squares = sums + some, squares + some * some
    lowest, highest = np.float64(-greatest(0 - lows)), np.float64(greatest(highs))
    summed, squared = np.float64(total(sums)), np.float64(total(squares))
    for i in range(whole, end):
        lowest, highest = smaller(lowest, values[i]), larger(highest, values[i])
        summed, squared = summed + (values[i] - origin), squared + (values[i] - origin) ** 2
    shift = summed / (end - start)
    variance = larger(squared / (end - start) - shift * shift, 0.0)
    return lowest, highest, origin + shift, variance, np.float64(greatest(bends))


@helper
def _bends(values: Floats, i: int) -> Any:
    return absolute(load(values, i) + load(values, i - 2) - 2 * load(values, i - 1))


@routine
def _zero_invalid(values: Floats, start: int, end: int) -> int:
    invalid = 0
    for i in range(start, end):
        if not abs(values[i]) <= LARGEST:
            values[i], invalid = 0, invalid + 1
    return invalid
