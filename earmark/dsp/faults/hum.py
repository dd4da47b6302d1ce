"""Mains hum: lines at multiples of 50 or 60 Hz whose phase keeps time for seconds on end.

Bass notes and drones are steady too, but they start and stop, and seldom fill the series. Kernels
find and measure candidates, and boosted trees decide.
"""

import math

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.detection import Detection, Fault
from earmark.dsp.faults.mains_lines import (
    DETUNINGS,
    DETUNINGS_HZ,
    EARLY,
    HARMONICS,
    LATE,
    MAINS_HZ,
    MEAN_RMS,
    QUIET_RMS,
    WHOLE,
    WINDOW_QUANTA,
    MainsLines,
)
from earmark.dsp.faults.narrowband import Classifier, Narrowband
from earmark.dsp.kernels.lanes import LANES, if_greater, load, total
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, routine, smaller
from earmark.dsp.meters.quanta import Quanta

# RMS, of one line and of all together.
QUIETEST_LINE, QUIETEST = 10 ** (-72 / 20), 10 ** (-52 / 20)
PRESENT = 0.4  # the coherence from which a line counts toward the level
MIN_SCORE = 0.6  # the sum of squared coherences of a candidate's lines
# Hum does not stop when a bass comes in. Soon after it was heard, a lower margin will do.
HOLD_SECONDS, HOLD_MARGIN = 20, -3.0

LINE_FEATURES = 6
FEATURES = LINE_FEATURES * HARMONICS + 9
FUNDAMENTAL_COHERENCE = 9  # its place among the features

# A row for each mains frequency, with ones in the lanes of its harmonics.
_SERIES = np.repeat(np.eye(len(MAINS_HZ), dtype=np.float32), HARMONICS, axis=1)


def _fault(hz: int) -> Fault:
    return Fault("hum", lambda rms, _: f"{hz} Hz at {20 * math.log10(rms):.0f} dBFS")


HUMS = [_fault(hz) for hz in MAINS_HZ]


class HumDetector:
    """Every 0.5 s, reports the hum in the last 4 s of each channel."""

    def __init__(self, classify: Classifier, rate: int, channels: int, length: int) -> None:
        self._classify = classify
        self._lines = MainsLines(rate, channels, length)
        self._window, self._hold = WINDOW_QUANTA * length, HOLD_SECONDS * rate
        self._held_until: dict[tuple[int, int], int] = {}  # a frame, by channel and mains

    def push(self, quanta: Quanta, narrow: Narrowband) -> list[Detection]:
        ends, windows = self._lines.push(quanta, narrow)
        levels = np.zeros((*windows.shape[:2], len(MAINS_HZ)))
        features = np.empty((levels.size, FEATURES), np.float32)
        if not (ends and (count := _scan(windows, levels, features))):
            return []
        margins, found = self._classify(features[:count]).tolist(), []
        for (window, channel, mains), margin in zip(
            np.argwhere(levels).tolist(), margins, strict=True
        ):
            end = ends[window]
            held = end < self._held_until.get((channel, mains), 0)
            if margin > (HOLD_MARGIN if held else 0):
                self._held_until[channel, mains] = end + self._hold
                start, rms = max(end - self._window, 0), levels[window, channel, mains].item()
                found.append(Detection(end, HUMS[mains], channel, start, end, rms))
        return found


@lean_kernel
def _scan(windows: Floats, levels: Doubles, features: Floats) -> int:
    """Fill in the RMS of each candidate, and a row of features. Give their number."""
    found = 0
    for window in range(len(windows)):
        for channel in range(windows.shape[1]):
            lines = windows[window, channel]
            audible = if_greater(load(lines, QUIET_RMS * LANES), QUIETEST_LINE, 1, 0)
            for mains in range(len(MAINS_HZ)):
                series, best, highest, usual = audible * load(_SERIES, mains * LANES), 0, 0.0, 0.0
                for row in range(DETUNINGS):
                    coherence = load(lines, (WHOLE + row) * LANES)
                    score = total(series * coherence * coherence)
                    usual += score / DETUNINGS
                    if score > highest:
                        best, highest = row, score
                coherence = load(lines, (WHOLE + best) * LANES)
                rms = load(lines, QUIET_RMS * LANES) * if_greater(coherence, PRESENT, coherence, 0)
                level = math.sqrt(total(series * rms * rms))
                if highest > MIN_SCORE and level > QUIETEST:
                    out = features[found]
                    out[0], out[1], out[2] = level, highest, highest - usual
                    _measure(lines, mains * HARMONICS, best, level, onward(out, 3))
                    levels[window, channel, mains] = level
                    found += 1
    return found


@routine
def _measure(lines: Floats, first: int, row: int, level: float, out: Floats) -> None:
    """The detuning, five sums over the series, and then how steady and how strong each line is."""
    odd = even = lasting = fluctuation = strongest = 0.0
    for number in range(HARMONICS):
        lane, own = first + number, onward(out, 6 + LINE_FEATURES * number)
        coherence, rms = lines[WHOLE + row, lane], lines[QUIET_RMS, lane]
        early, late, rival = lines[EARLY + row, lane], lines[LATE + row, lane], coherence
        for other in range(DETUNINGS):
            rival = larger(rival, lines[WHOLE + other, lane])
        own[0], own[1], own[2] = coherence, smaller(early, late), rival - coherence
        own[3], own[4], own[5] = rms, coherence * rms / level, lines[MEAN_RMS, lane] / rms
        power = coherence * coherence * (rms > QUIETEST_LINE)
        odd, even = odd + power * (1 - number % 2), even + power * (number % 2)
        lasting, strongest = lasting + own[1] * own[1], larger(strongest, power)
        fluctuation += power * own[5]
    out[0], out[1], out[2], out[3] = abs(DETUNINGS_HZ[row]), odd, even, lasting
    out[4], out[5] = odd + even - strongest, fluctuation / (odd + even)
