"""Sums and filters over runs of samples of any length, in vector lanes, for kernels to call."""

from typing import Any

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.lanes import (
    LANES,
    greatest,
    load,
    load_one,
    maximum,
    minimum,
    splat,
    store,
    total,
)
from earmark.dsp.kernels.quick_jit import larger, routine, smaller

# Sums kept side by side, so that none waits for the one before it.
STRIDE = 4 * LANES

Mean = float | np.float32


@routine
def extremes_and_mean(values: Floats) -> tuple[float, float, float]:
    whole = len(values) - len(values) % LANES
    lows, highs, sums = splat(values[0]), splat(values[0]), splat(0)
    for i in range(0, whole, LANES):
        some = load(values, i)
        lows, highs, sums = minimum(lows, some), maximum(highs, some), sums + some
    lowest, highest, summed = -greatest(0 - lows), greatest(highs), total(sums)
    for i in range(whole, len(values)):
        lowest, highest = smaller(lowest, values[i]), larger(highest, values[i])
        summed += values[i]
    return lowest, highest, summed / np.float32(len(values))


@routine
def covariance(left: Floats, left_mean: Mean, right: Floats, right_mean: Mean) -> float:
    """The mean product of two runs about their means, over the length of the first."""
    whole = len(left) - len(left) % (2 * LANES)
    even = odd = splat(0)
    for i in range(0, whole, 2 * LANES):
        even += (load(left, i) - left_mean) * (load(right, i) - right_mean)
        odd += (load(left, i + LANES) - left_mean) * (load(right, i + LANES) - right_mean)
    summed = total(even + odd)
    for i in range(whole, len(left)):
        summed += (left[i] - left_mean) * (right[i] - right_mean)
    return summed / len(left)


@routine
def correlate(values: Floats, taps: Floats, out: Floats) -> None:
    """Set out[i] to the sum of taps[k] * values[i + k]."""
    if len(out) < STRIDE:
        for i in range(len(out)):
            out[i] = 0
            for k in range(len(taps)):
                out[i] += taps[k] * values[i + k]
        return
    for start in range(0, len(out), STRIDE):
        i = smaller(start, len(out) - STRIDE)
        first = second = third = fourth = splat(0)
        for k in range(len(taps)):
            tap = load_one(taps, k)
            first += tap * load(values, i + k)
            second += tap * load(values, i + k + LANES)
            third += tap * load(values, i + k + 2 * LANES)
            fourth += tap * load(values, i + k + 3 * LANES)
        store(out, i, first)
        store(out, i + LANES, second)
        store(out, i + 2 * LANES, third)
        store(out, i + 3 * LANES, fourth)


@routine
def mean(values: Floats) -> float:
    whole = len(values) - len(values) % LANES
    summed: Any = np.float32(0)
    if whole:
        sums = splat(0)
        for i in range(0, whole, LANES):
            sums += load(values, i)
        summed = total(sums)
    for i in range(whole, len(values)):
        summed += values[i]
    return summed / np.float32(len(values))


@routine
def variance(values: Floats) -> float:
    middle = mean(values)
    return covariance(values, middle, values, middle)


@routine
def peak(values: Floats) -> float:
    """The greatest distance from the mean."""
    lowest, highest, middle = extremes_and_mean(values)
    return larger(highest - middle, middle - lowest)
