"""A tape's dropouts: the level falls at once, and comes back as suddenly.

Speech and music are full of gaps too, but there one sound gives way to another. In a dropout the
same sound carries on, only quieter. Kernels find and measure candidates, and boosted trees decide.
"""

import math

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.detection import (
    AMOUNT,
    END,
    START,
    Detection,
    Fault,
    blank_notes,
    detections,
    keep_accepted,
)
from earmark.dsp.faults.narrowband import (
    CELL,
    CELLS,
    HIGH,
    LOW,
    MIDDLE,
    Classifier,
    Narrowband,
    ratio_db,
)
from earmark.dsp.faults.prediction import MIN_POWER, ORDER, add_autocorrelation, fit_predictor
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.lanes import LANES, any_greater, load, splat
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, part, routine, smaller
from earmark.dsp.kernels.reductions import correlate, extremes_and_mean, mean, variance
from earmark.dsp.meters.quanta import Quanta

DIP = Fault("dropout", lambda depth, count: f"the level dips by {depth:.0f} dB", delay=0.3)

MIN_STEP = 10 ** (8 / 10)  # in power, at each edge
FAINT, STILL = 10 ** (-56 / 10), 10 ** (-120 / 10)  # powers
# Lengths in cells of 2 ms.
SIDE = 5  # of what is measured on each side of an edge
SHORTEST, LONGEST = 7, 250
BEFORE, AFTER = 400, 100  # of the context
LOOK_AHEAD_QUANTA = AFTER // CELLS + 1
ECHO_LAGS = 320  # samples, which hold a period of any voice

EDGE_FEATURES = 21
FEATURES = 3 * EDGE_FEATURES + 1 + 3 * 6


class DipDetector:
    """Finds a dip from its rise, once 0.2 s of what follows has been heard."""

    def __init__(self, classify: Classifier) -> None:
        self._classify = classify
        self._work = np.zeros((3, ECHO_LAGS), np.float32)
        self._lags = np.zeros(ORDER + 1)

    def push(self, quanta: Quanta, narrow: Narrowband) -> list[Detection]:
        notes = blank_notes(quanta)
        features = np.empty((quanta.mean.size, FEATURES), np.float32)
        found = _scan(
            narrow.samples, narrow.envelopes, narrow.first, self._work, self._lags, notes, features
        )
        if found and keep_accepted(notes, self._classify(features[:found])):
            return detections(DIP, quanta, notes, unit=quanta.length / CELLS)
        return []


@lean_kernel
def _scan(
    samples: Floats,
    envelopes: Floats,
    first: int,
    work: Floats,
    lags: Doubles,
    notes: Doubles,
    features: Floats,
) -> int:
    found = 0
    for quantum in range(notes.shape[0]):
        now = (first + quantum) * CELLS
        for channel in range(notes.shape[1]):
            bands = envelopes[channel]
            rise = _steepest_rise(bands, now - LOOK_AHEAD_QUANTA * CELLS)
            fall = _fall_before(bands, rise) if rise else 0
            if not fall or _is_standstill(bands[LOW], fall, rise):
                continue
            out = features[found]
            for index in range(2):
                edge, inward = (rise, -1) if index else (fall, 1)
                own = onward(out, index * EDGE_FEATURES)
                _measure_steps(bands, edge, inward, own)
                _measure_likeness(samples[channel], edge, inward, work, lags, onward(own, 12))
            for i in range(EDGE_FEATURES):
                out[2 * EDGE_FEATURES + i] = out[i] - out[EDGE_FEATURES + i]
            _measure_context(bands, fall, rise, onward(out, 3 * EDGE_FEATURES))
            notes[quantum, channel, START] = fall - now
            notes[quantum, channel, END] = rise + 1 - now
            notes[quantum, channel, AMOUNT] = larger((out[0] + out[EDGE_FEATURES]) / 2, 1.0)
            found += 1
    return found


@helper
def _step(bands: Floats, edge: int, inward: int | np.int64) -> float:
    """How many times the power just outside an edge exceeds that just inside it."""
    low_out = low_in = middle_out = middle_in = np.float32(0)
    for distance in range(1, SIDE):
        low_out += bands[LOW, edge - inward * distance]
        middle_out += bands[MIDDLE, edge - inward * distance]
        low_in += bands[LOW, edge + inward * distance]
        middle_in += bands[MIDDLE, edge + inward * distance]
    return math.sqrt(low_out / low_in * (middle_out / middle_in))


@helper
def _any_rise(bands: Floats, first: int) -> bool:
    """Whether `_step` passes MIN_STEP upward at any of the sixteen cells from `first`."""
    before = after = splat(1)
    for band in range(MIDDLE + 1):
        earlier = later = splat(0)
        for distance in range(1, SIDE):
            earlier += load(bands[band], first - distance)
            later += load(bands[band], first + distance)
        before, after = before * earlier, after * later
    return any_greater(after, before * MIN_STEP**2)


@routine
def _steepest_rise(bands: Floats, first: int) -> int:
    """The cell of a quantum's steepest rise, or 0 if it is slight or belongs to a neighbour."""
    if not (_any_rise(bands, first) or _any_rise(bands, first + CELLS - LANES)):
        return 0
    steepest, rise = MIN_STEP, 0
    for cell in range(first - SIDE, first + CELLS + SIDE):
        step = _step(bands, cell, np.int64(-1))
        if step > steepest:
            steepest, rise = step, cell
    return rise if first <= rise < first + CELLS else 0


@routine
def _fall_before(bands: Floats, rise: int) -> int:
    """The cell of the steepest fall since the level was last as high as after the rise, or 0."""
    after = mean(part(bands[LOW], rise + 1, rise + SIDE))
    steepest, fall = MIN_STEP, 0
    for cell in range(rise - SHORTEST, rise - LONGEST, -1):
        step = _step(bands, cell, np.int64(1))
        if step > steepest:
            steepest, fall = step, cell
        if mean(part(bands[LOW], cell + 1, cell + 1 + SIDE)) > after / 2:
            break
    return fall


@helper
def _is_standstill(band: Floats, fall: int, rise: int) -> bool:
    """Whether a faint sound has only sunk below one step of its coding, which looks like a dip."""
    faint = larger(_between(band, fall - SIDE, fall - 1), _between(band, rise + 1, rise + SIDE))
    return faint < FAINT and extremes_and_mean(part(band, fall, rise))[0] < STILL


@routine
def _between(band: Floats, one: int, other: int) -> float:
    """The mean power from one cell to another, in either order, both included."""
    return mean(part(band, smaller(one, other), larger(one, other) + 1))


@routine
def _measure_steps(bands: Floats, edge: int, inward: int, out: Floats) -> None:
    """For each band: the step, how it differs from the low band's, and the trend either side."""
    for index in range(HIGH + 1):
        band = bands[index]
        outside = _between(band, edge - inward, edge - inward * SIDE)
        inside = _between(band, edge + inward, edge + inward * SIDE)
        further_out = _between(band, edge - inward * (SIDE + 1), edge - inward * 3 * SIDE)
        further_in = _between(band, edge + inward * (SIDE + 1), edge + inward * 2 * SIDE)
        out[4 * index] = ratio_db(outside, inside)
        out[4 * index + 1] = out[4 * index] - out[0]
        out[4 * index + 2] = ratio_db(further_out, outside)
        out[4 * index + 3] = ratio_db(further_in, inside)
    just_out = _between(bands[LOW], edge - inward, edge - 2 * inward)
    just_in = _between(bands[LOW], edge + inward, edge + 2 * inward)
    out[1] = ratio_db(just_out, just_in) - out[0]


@routine
def _measure_likeness(
    samples: Floats, edge: int, inward: int, work: Floats, lags: Doubles, out: Floats
) -> None:
    """How alike the two sides of an edge are, level apart, in spectrum and in waveform."""
    length = SIDE * CELL
    later, earlier = (edge + 1) * CELL, (edge - SIDE) * CELL
    inside, outside = (later, earlier) if inward > 0 else (earlier, later)
    taps, errors = part(work[1], 0, ORDER + 1), part(work[2], 0, length - ORDER)
    for index in range(2):
        start = inside if index else outside
        add_autocorrelation(part(samples, start, start + length), work[0], lags)
        fit_predictor(lags, taps)
        correlate(onward(samples, outside), taps, errors)
        outside_error = variance(errors)
        correlate(onward(samples, inside), taps, errors)
        out[index] = ratio_db(outside_error, variance(errors))
    whole = ratio_db(
        variance(part(samples, outside, outside + length)),
        variance(part(samples, inside, inside + length)),
    )
    out[0], out[1] = out[0] - whole, out[1] - out[0]

    first = outside - ECHO_LAGS + 1 if inward > 0 else outside
    likeness, echo = _best_match(
        part(samples, inside, inside + length), onward(samples, first), work
    )
    out[2] = likeness
    # Against the same part of an earlier period, the edge shows without the voice's own pulse.
    for index in range(6):
        start = (edge + inward * (index - 2)) * CELL
        there = start + first + echo - inside
        out[3 + index] = ratio_db(
            variance(part(samples, there, there + CELL)),
            variance(part(samples, start, start + CELL)),
        )
        if index > 2:
            out[3 + index] -= whole


@routine
def _best_match(pattern: Floats, samples: Floats, work: Floats) -> tuple[float, int]:
    """The greatest correlation of `pattern` with a part of `samples`, and where that starts."""
    centred, products = part(work[0], 0, len(pattern)), work[1]
    middle = mean(pattern)
    for i in range(len(pattern)):
        centred[i] = pattern[i] - middle
    correlate(samples, centred, products)
    best = 0
    for lag in range(ECHO_LAGS):
        if products[lag] > products[best]:
            best = lag
    scale = math.sqrt(variance(centred) * variance(part(samples, best, best + len(pattern))))
    return products[best] / len(pattern) / (scale + MIN_POWER), best


@routine
def _measure_context(bands: Floats, fall: int, rise: int, out: Floats) -> None:
    """The dip's length, and for each band how it compares with the sound around it."""
    out[0] = rise - fall
    for index in range(HIGH + 1):
        band, own = bands[index], onward(out, 1 + 6 * index)
        inside = mean(part(band, fall + 1, rise))
        before = mean(part(band, fall - SIDE, fall))
        after = mean(part(band, rise + 1, rise + 1 + SIDE))
        sides = math.sqrt(before * after)
        lowest, summed, low, count = np.inf, 0.0, 0, 0
        for start, end in ((fall - BEFORE, fall), (rise + 1, rise + AFTER)):
            for cell in range(start, end - SIDE + 1, SIDE):
                power = mean(part(band, cell, cell + SIDE))
                if power > 0:  # The time before the take does not count.
                    lowest, summed, count = smaller(lowest, power), summed + power, count + 1
                    low += power * power < inside * sides
        own[0], own[1] = ratio_db(sides, inside), ratio_db(before, after)
        own[2], own[3] = ratio_db(lowest, inside), ratio_db(summed / count, sides)
        own[4] = low / count
        own[5] = own[0] - out[1]
