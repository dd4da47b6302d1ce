"""Clicks: brief disturbances that the sound on either side does not predict.

A drum stroke is as sudden, but rings on, and a voice's pulses have neighbours like them. Kernels
find and measure candidates, and boosted trees decide.
"""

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
    BLUNT_LAG,
    BLUNT_PEAK,
    CELL,
    CELLS,
    HIGH,
    KEPT_QUANTA,
    LOW,
    ORDER,
    QUANTUM,
    SHARP_PEAK,
    Classifier,
    Narrowband,
    add_autocorrelation,
    fit_predictor,
    ratio_db,
)
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, part, routine, smaller
from earmark.dsp.kernels.reductions import correlate, extremes_and_mean, mean, peak, variance
from earmark.dsp.meters.quanta import Quanta

# It waits to see whether it was the edge of a dropout.
CLICK = Fault("click", lambda _, count: f"{count} clicks" if count > 1 else "1 click", delay=1.3)

QUIETEST = 10 ** (-54 / 20)
MIN_OF_PROGRAMME = 0.5  # for a peak against the RMS, below which the programme masks it
MIN_PROMINENCE = 1.3  # over the peaks of the cells around it
NEIGHBOURS = 8  # cells
# Distances from the click in samples, 16 to the millisecond. Each pair bounds a ring around it.
RINGS = (6, 20, 40, 80, 160, 320, 640)
REACH = RINGS[-1]
GUARD, FITTED = 32, 320
SURROUNDINGS = (-CELLS, -1), (2, 4), (4, CELLS), (-30 * CELLS, -CELLS)  # in cells

RING_FEATURES = 4 * (len(RINGS) - 1)
FEATURES = RING_FEATURES + 3 + 6 + 15 + 9 + 2


class ClickDetector:
    def __init__(self, classify: Classifier) -> None:
        self._classify = classify
        self._work = np.zeros((4, 2 * REACH), np.float32)
        self._lags = np.zeros(ORDER + 1)

    def push(self, quanta: Quanta, narrow: Narrowband) -> list[Detection]:
        notes = blank_notes(quanta)
        features = np.empty((quanta.mean.size, FEATURES), np.float32)
        found = _scan(
            narrow.samples,
            narrow.envelopes,
            narrow.first,
            quanta.programme,
            self._work,
            self._lags,
            notes,
            features,
        )
        if found and keep_accepted(notes, self._classify(features[:found])):
            return detections(CLICK, quanta, notes, unit=quanta.length / QUANTUM)
        return []


@lean_kernel
def _scan(
    samples: Floats,
    envelopes: Floats,
    first: int,
    programme: Floats,
    work: Floats,
    lags: Doubles,
    notes: Doubles,
    features: Floats,
) -> int:
    found = 0
    for quantum in range(notes.shape[0]):
        now = (first + quantum) * CELLS
        for channel in range(notes.shape[1]):
            least = larger(QUIETEST, MIN_OF_PROGRAMME * np.sqrt(programme[quantum, channel]))
            sharp, cell = _most_prominent(envelopes[channel, SHARP_PEAK], now - CELLS, least)
            blunt, blunt_cell = _most_prominent(envelopes[channel, BLUNT_PEAK], now - CELLS, least)
            cell, lag = (cell, 1) if sharp >= blunt else (blunt_cell, BLUNT_LAG)
            if not cell:
                continue
            out = features[found]
            centre = _sharpest(samples[channel], cell, lag)
            _measure_errors(samples[channel], centre, work, lags, out)
            _measure_context(envelopes[channel], cell, onward(out, RING_FEATURES + 9))
            _measure_peaks(envelopes[channel], cell, onward(out, RING_FEATURES + 24))
            for index in range(2):
                height = envelopes[channel, SHARP_PEAK + index, cell]
                out[FEATURES - 2 + index] = height * height / programme[quantum, channel]
            notes[quantum, channel, START] = centre - RINGS[1] - now * CELL
            notes[quantum, channel, END] = centre + RINGS[1] - now * CELL
            notes[quantum, channel, AMOUNT] = 1
            found += 1
    return found


@routine
def _most_prominent(peaks: Floats, first: int, least: float) -> tuple[float, int]:
    """The cell of a quantum whose peak most exceeds those around it, or 0 if none does."""
    greatest, best = MIN_PROMINENCE, 0
    for cell in range(first, first + CELLS):
        if peaks[cell] > larger(peaks[cell - 1], least) and peaks[cell] >= peaks[cell + 1]:
            around = np.float32(0)
            for distance in range(2, NEIGHBOURS + 1):
                around = larger(around, larger(peaks[cell - distance], peaks[cell + distance]))
            if peaks[cell] > greatest * around:
                greatest, best = peaks[cell] / around, cell
    return greatest, best


@routine
def _sharpest(samples: Floats, cell: int, lag: int) -> int:
    sharpest, best = 0.0, 0
    for i in range(cell * CELL - lag, (cell + 1) * CELL - lag):
        bend = abs(samples[i - lag] - 2 * samples[i] + samples[i + lag])
        if bend > sharpest:
            sharpest, best = bend, i
    return best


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
def _measure_peaks(bands: Floats, cell: int, out: Floats) -> None:
    """The click's peaks against those just before, just after, further off and far back."""
    for index in range(2):
        peaks, own = bands[SHARP_PEAK + index], onward(out, 4 * index)
        height = extremes_and_mean(part(peaks, cell - 1, cell + 2))[1]
        for place in range(len(SURROUNDINGS)):
            first, last = SURROUNDINGS[place]
            rival = extremes_and_mean(part(peaks, cell + first, cell + last))[1]
            own[place] = height / (rival + 1e-9)
    out[8] = bands[SHARP_PEAK, cell] / (bands[BLUNT_PEAK, cell] + 1e-9)
