"""Clicks: brief disturbances that the sound on either side does not predict.

A drum stroke is as sudden, but rings on, and a voice's pulses have neighbours like them. Kernels
find and measure candidates, and boosted trees decide.
"""

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.click_features import MEASUREMENTS, NEIGHBOURS, PEAKS, REACH, measure_click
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
    CELL,
    CELLS,
    LOW_LAG,
    QUANTUM,
    SHARP_PEAK,
    Classifier,
    Narrowband,
)
from earmark.dsp.faults.prediction import ORDER
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, routine
from earmark.dsp.meters.quanta import Quanta

# It waits to see whether it was the edge of a dropout.
CLICK = Fault("click", lambda _, count: f"{count} clicks" if count > 1 else "1 click", delay=1.3)

QUIETEST = 10 ** (-54 / 20)
# For each kind of peak: the lag of its differences in samples, and its least height against the
# programme's RMS, below which the programme masks it.
PEAK_LAGS = (1, BLUNT_LAG, LOW_LAG)
MIN_OF_PROGRAMME = (0.5, 0.5, 3.0)
MIN_PROMINENCE = 1.3  # over the peaks of the cells around it
HALF_WIDTH = 20  # samples, of what is flagged

FEATURES = 2 + MEASUREMENTS


class ClickDetector:
    """Finds at most one click to a quantum and channel, a quantum late."""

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
            bands, rms = envelopes[channel], np.sqrt(programme[quantum, channel])
            cell, kind, prominence = _most_prominent(bands, now - CELLS, rms)
            if not cell:
                continue
            centre = _sharpest(samples[channel], cell, PEAK_LAGS[kind])
            out = features[found]
            out[0], out[1] = kind, prominence
            measure_click(samples[channel], centre, bands, cell, rms, work, lags, onward(out, 2))
            notes[quantum, channel, START] = centre - HALF_WIDTH - now * CELL
            notes[quantum, channel, END] = centre + HALF_WIDTH - now * CELL
            notes[quantum, channel, AMOUNT] = 1
            found += 1
    return found


@routine
def _most_prominent(bands: Floats, first: int, rms: float) -> tuple[int, int, float]:
    """The peak of a quantum that most exceeds those around it: its cell or 0, kind and ratio."""
    best, best_kind, greatest = 0, 0, MIN_PROMINENCE
    for kind in range(PEAKS):
        peaks, least = bands[SHARP_PEAK + kind], larger(QUIETEST, MIN_OF_PROGRAMME[kind] * rms)
        for cell in range(first, first + CELLS):
            height = peaks[cell]
            if height <= least or height <= peaks[cell - 1] or height < peaks[cell + 1]:
                continue
            around = np.float32(0)
            for distance in range(2, NEIGHBOURS + 1):
                around = larger(around, larger(peaks[cell - distance], peaks[cell + distance]))
            if height > greatest * around:
                best, best_kind, greatest = cell, kind, height / (around + 1e-9)
    return best, best_kind, greatest


@routine
def _sharpest(samples: Floats, cell: int, lag: int) -> int:
    sharpest, best = 0.0, 0
    for i in range(cell * CELL - lag, (cell + 1) * CELL - lag):
        bend = abs(samples[i - lag] - 2 * samples[i] + samples[i + lag])
        if bend > sharpest:
            sharpest, best = bend, i
    return best
