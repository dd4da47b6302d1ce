"""Sample peak, true peak, RMS and phase correlation."""

import math

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.lanes import (
    LANES,
    absolute,
    any_greater,
    greatest,
    load,
    load_one,
    maximum,
    splat,
)
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine, smaller
from earmark.dsp.meters.loudness import FLOOR_DB
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

OVERSAMPLING = 4
INTERPOLATOR_TAPS = 12
KAISER_BETA = 5.0
# No interpolated value lies further from the straight line between the two samples beside it than
# this times the largest second difference nearby.
MAX_BULGE = 0.33
CORRELATION_QUANTA = round(0.4 * QUANTA_PER_SECOND)


def interpolators() -> Floats:
    """Windowed sincs, one row for each point between two samples."""
    half = INTERPOLATOR_TAPS // 2
    offsets = np.arange(1 - half, half + 1) - np.arange(1, OVERSAMPLING)[:, None] / OVERSAMPLING
    taps = np.sinc(offsets) * np.i0(KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


class LevelMeter:
    """Peak, true peak and RMS. What lies between samples is seen six samples late."""

    def __init__(self) -> None:
        self._taps = interpolators()

    def push(self, quanta: Quanta) -> Doubles:
        """The three levels in dBFS, as (count, 3, channels)."""
        levels = np.empty((quanta.count, 3, len(quanta.samples)))
        _levels(
            quanta.samples,
            quanta.history,
            quanta.length,
            quanta.lowest,
            quanta.highest,
            quanta.mean,
            quanta.variance,
            quanta.bend,
            self._taps,
            levels,
        )
        return levels


class CorrelationMeter:
    """The correlation of the first two channels over 400 ms, or 0 if either is silent.

    With `mid_side`, it is that of their sum and difference, which are left and right.
    """

    def __init__(self, mid_side: bool) -> None:
        self._mid_side = mid_side
        self._recent = np.zeros((CORRELATION_QUANTA, 3))
        self._done = 0

    def push(self, quanta: Quanta, covariance: Doubles) -> Doubles:
        """Map the two channels' covariance in each quantum, (count,), to (count,) readings."""
        readings = np.empty(quanta.count)
        _correlations(
            covariance,
            quanta.variance,
            self._mid_side,
            self._done,
            self._recent,
            readings,
        )
        self._done += quanta.count
        return readings


@routine
def _decibels(amplitude: float | np.float32) -> float:
    return larger(20 * math.log10(amplitude), FLOOR_DB) if amplitude > 0 else FLOOR_DB


@helper
def _true_peak(
    samples: Floats, start: int, end: int, taps: Floats, peak: float, bend: float
) -> float:
    """Interpolates only beside samples from which a curve could bulge above `peak`."""
    peaks, within_reach = splat(peak), splat(peak - MAX_BULGE * bend)
    for block in range(start, end, LANES):
        last = smaller(block, end - LANES)
        first = last - (INTERPOLATOR_TAPS - 1)
        middle = last - INTERPOLATOR_TAPS // 2
        beside = maximum(absolute(load(samples, middle)), absolute(load(samples, middle + 1)))
        if not any_greater(beside, within_reach):
            continue
        early = halfway = late = splat(0)
        for k in range(INTERPOLATOR_TAPS):
            some = load(samples, first + k)
            early += some * load_one(taps, k)
            halfway += some * load_one(taps, INTERPOLATOR_TAPS + k)
            late += some * load_one(taps, 2 * INTERPOLATOR_TAPS + k)
        peaks = maximum(maximum(peaks, absolute(early)), maximum(absolute(halfway), absolute(late)))
    return greatest(peaks)


@lean_kernel
def _levels(
    samples: Floats,
    history: int,
    length: int,
    lowest: Floats,
    highest: Floats,
    mean: Floats,
    variance: Floats,
    bend: Floats,
    taps: Floats,
    levels: Doubles,
) -> None:
    for quantum in range(len(levels)):
        for channel in range(len(samples)):
            start = channel * samples.shape[1] + history + quantum * length
            peak = larger(-lowest[quantum, channel], highest[quantum, channel])
            true_peak = _true_peak(
                samples, start, start + length, taps, peak, bend[quantum, channel]
            )
            power = variance[quantum, channel] + mean[quantum, channel] * mean[quantum, channel]
            levels[quantum, 0, channel] = _decibels(peak)
            levels[quantum, 1, channel] = _decibels(true_peak)
            levels[quantum, 2, channel] = _decibels(np.float32(math.sqrt(power)))


@lean_kernel
def _correlations(
    covariance: Doubles,
    variance: Floats,
    mid_side: bool,
    done: int,
    recent: Doubles,
    readings: Doubles,
) -> None:
    for quantum in range(len(readings)):
        newest = (done + quantum) % CORRELATION_QUANTA
        recent[newest, 0] = covariance[quantum]
        recent[newest, 1], recent[newest, 2] = variance[quantum, 0], variance[quantum, 1]
        shared = left_power = right_power = 0.0
        for row in range(CORRELATION_QUANTA):
            shared += recent[row, 0]
            left_power += recent[row, 1]
            right_power += recent[row, 2]
        if mid_side:
            both, cross = left_power + right_power, 2 * shared
            shared = left_power - right_power
            left_power, right_power = both + cross, both - cross
        scale = math.sqrt(larger(left_power * right_power, 0.0))
        readings[quantum] = smaller(larger(shared / scale, -1.0), 1.0) if scale > 0 else 0.0
