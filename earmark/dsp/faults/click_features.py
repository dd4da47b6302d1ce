"""What the trees are told about a candidate click. All of it is relative, mostly in decibels."""

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.narrowband import CELLS, HIGH, KEPT_QUANTA, LOW, SHARP_PEAK, ratio_db
from earmark.dsp.faults.prediction import MIN_POWER, ORDER, add_autocorrelation, fit_predictor
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.quick_jit import larger, onward, part, routine, smaller
from earmark.dsp.kernels.reductions import correlate, extremes_and_mean, mean, peak, variance

# Distances from the click in samples, 16 to the millisecond. Each pair bounds a ring around it.
RINGS = (6, 20, 40, 80, 160, 320, 640)
REACH = RINGS[-1]
GUARD, FITTED = 32, 320  # samples that the predictor leaves out, and is fitted to, on each side
CORE, PERIOD = 40, 256  # samples that hold a click, and a period of any voice
NEIGHBOURS = 8  # cells
SURROUNDINGS = (-CELLS, -1), (2, 4), (4, CELLS), (-30 * CELLS, -CELLS)  # in cells
PEAKS = 3

# Where each group of measurements starts.
RING_FEATURES = 4 * (len(RINGS) - 1)
WAVEFORM = RING_FEATURES + 9
TWINS = WAVEFORM + 10
CONTEXT = TWINS + 6
ENVELOPE_PEAKS = CONTEXT + 5 * (HIGH + 1)
MEASUREMENTS = ENVELOPE_PEAKS + 6 * PEAKS


@helper
def measure_click(
    samples: Floats,
    centre: int,
    bands: Floats,
    cell: int,
    rms: float,
    work: Floats,
    lags: Doubles,
    out: Floats,
) -> None:
    """Fill `out` for a click at a sample and a cell, in a programme of the given `rms`."""
    _measure_errors(samples, centre, work, lags, out)
    errors, nearby = work[2], onward(samples, centre - REACH)
    _measure_waveform(nearby, errors, rms, onward(out, WAVEFORM))
    _measure_twins(errors, work, onward(out, TWINS))
    _measure_twins(nearby, work, onward(out, TWINS + 3))
    _measure_context(bands, cell, onward(out, CONTEXT))
    _measure_peaks(bands, cell, rms, onward(out, ENVELOPE_PEAKS))


@routine
def _measure_errors(samples: Floats, centre: int, work: Floats, lags: Doubles, out: Floats) -> None:
    """How the error of prediction falls away on each side, with the click left out of the fit."""
    for start in (centre - GUARD - FITTED, centre + GUARD):
        add_autocorrelation(part(samples, start, start + FITTED), work[0], lags)
    taps, reversed_taps = part(work[0], 0, ORDER + 1), part(work[1], 0, ORDER + 1)
    fit_predictor(lags, taps)
    for i in range(ORDER + 1):
        reversed_taps[i] = taps[ORDER - i]
    from_past, from_future = work[2], work[3]
    correlate(onward(samples, centre - REACH - ORDER), reversed_taps, from_past)
    correlate(onward(samples, centre - REACH), taps, from_future)

    core = peak(part(from_past, REACH - RINGS[0], REACH + RINGS[0])) ** 2
    for ring in range(len(RINGS) - 1):
        near, far = RINGS[ring], RINGS[ring + 1]
        before = part(from_past, REACH - far, REACH - near)
        after = part(from_past, REACH + near, REACH + far)
        own = onward(out, 4 * ring)
        own[0], own[1] = ratio_db(core, peak(before) ** 2), ratio_db(core, peak(after) ** 2)
        own[2] = ratio_db(core, variance(after))
        own[3] = ratio_db(variance(after), variance(before))

    own = onward(out, RING_FEATURES)
    own[0] = ratio_db(core, peak(part(from_future, REACH - RINGS[0], REACH + RINGS[0])) ** 2)
    own[1] = ratio_db(core, peak(part(from_future, REACH - RINGS[1], REACH - RINGS[0])) ** 2)
    own[2] = ratio_db(core, peak(part(from_future, REACH + RINGS[0], REACH + RINGS[1])) ** 2)
    own[3] = ratio_db(core, (samples[centre - 1] - 2 * samples[centre] + samples[centre + 1]) ** 2)
    own[4] = ratio_db(core, peak(part(samples, centre - RINGS[0], centre + RINGS[0])) ** 2)
    before = variance(part(samples, centre - RINGS[4], centre - RINGS[1]))
    own[5] = ratio_db(core, before)
    own[6] = ratio_db(variance(part(samples, centre + RINGS[1], centre + RINGS[4])), before)
    own[7] = smaller(out[4 * 3], smaller(out[4 * 3 + 1], smaller(out[4 * 4], out[4 * 4 + 1])))
    own[8] = smaller(own[7], smaller(out[4 * 2 + 1], smaller(out[4 * 5], out[4 * 5 + 1])))


@routine
def _measure_waveform(nearby: Floats, errors: Floats, rms: float, out: Floats) -> None:
    """The click's height and energy, against the wave around it and against the programme."""
    first, last = REACH - CORE // 2, REACH + CORE // 2
    lowest, highest, middle = extremes_and_mean(part(nearby, first, last))
    before, after = part(nearby, REACH - PERIOD, first), part(nearby, last, REACH + PERIOD)
    baseline = (mean(before) + mean(after)) / 2
    height = larger(highest - baseline, baseline - lowest) ** 2
    error = variance(part(errors, first, last))
    out[0], out[1] = ratio_db(height, peak(before) ** 2), ratio_db(height, peak(after) ** 2)
    out[2] = smaller(out[0], out[1])
    out[3] = ratio_db(height, (variance(before) + variance(after)) / 2)
    out[4], out[5] = ratio_db(height, rms * rms), ratio_db(error, rms * rms)
    out[6] = ratio_db(height, peak(part(nearby, last, last + CORE)) ** 2)
    out[7] = ratio_db(height, (middle - baseline) ** 2)
    out[8] = ratio_db(height, variance(part(nearby, first, last)))
    out[9] = ratio_db(error, variance(part(errors, last, last + CORE)))


@routine
def _measure_twins(nearby: Floats, work: Floats, out: Floats) -> None:
    """How much of the click recurs up to a period before and after, as a voice's pulses do."""
    first, pattern, products = REACH - CORE // 2, part(work[0], 0, CORE), part(work[1], 0, PERIOD)
    middle = mean(part(nearby, first, first + CORE))
    for i in range(CORE):
        pattern[i] = nearby[first + i] - middle
    energy = CORE * variance(pattern) + MIN_POWER
    for side in range(2):
        correlate(
            onward(nearby, first + CORE if side else first - CORE - PERIOD), pattern, products
        )
        out[side] = extremes_and_mean(products)[1] / energy
    out[2] = larger(out[0], out[1])


@routine
def _measure_context(bands: Floats, cell: int, out: Floats) -> None:
    """For each band, the click's power against that of the sound around it and before it."""
    earliest = cell - (KEPT_QUANTA - 1) * CELLS
    for index in range(HIGH + 1):
        band, own = bands[index], onward(out, 5 * index)
        power = mean(part(band, cell - 1, cell + 2))
        before = mean(part(band, cell - NEIGHBOURS, cell - 1))
        after = mean(part(band, cell + 2, cell + 1 + NEIGHBOURS))
        _, loudest, usual = extremes_and_mean(part(band, earliest, cell - 1))
        own[0], own[1] = ratio_db(power, larger(before, after)), ratio_db(after, before)
        own[2], own[3] = ratio_db(power, np.float64(usual)), ratio_db(power, np.float64(loudest))
        own[4] = ratio_db(power, mean(part(bands[LOW], cell - 1, cell + 2)))
    treble = mean(part(bands[HIGH], cell - 1, cell + 2))
    out[4] = ratio_db(treble, mean(part(bands[LOW], earliest, cell - 1)))


@routine
def _measure_peaks(bands: Floats, cell: int, rms: float, out: Floats) -> None:
    """The click's peaks against those around it, the programme, and its next kind of peak."""
    for kind in range(PEAKS):
        peaks, own = bands[SHARP_PEAK + kind], onward(out, 6 * kind)
        height = extremes_and_mean(part(peaks, cell - 1, cell + 2))[1]
        for place in range(len(SURROUNDINGS)):
            first, last = SURROUNDINGS[place]
            rival = extremes_and_mean(part(peaks, cell + first, cell + last))[1]
            own[place] = height / (rival + 1e-9)
        own[4] = height / rms
    for kind in range(PEAKS):
        out[6 * kind + 5] = out[6 * kind + 4] / (out[6 * ((kind + 1) % PEAKS) + 4] + 1e-9)
