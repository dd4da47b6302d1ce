"""Clicks too short to show at 16 kHz: wrong or missing samples, and the ticks of a disc."""

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.clicks import CLICK, QUIETEST
from earmark.dsp.faults.detection import AMOUNT, END, START, Detection, blank_notes, detections
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, part, routine, smaller
from earmark.dsp.kernels.reductions import correlate, peak, variance
from earmark.dsp.meters.quanta import Quanta

# Below this rate, little lies above what the click detector sees.
LOWEST_RATE = 32000
# The fourth difference at 48 kHz passes what is above 12 kHz, where music has little. It is scaled
# so that a lone wrong sample keeps its height.
TREBLE = np.array([1, -4, 6, -4, 1], np.float32) / 6
TREBLE_RATE = 48000
MAX_TREBLE_OF_BEND = 4 / 6  # It is the second difference of the second difference, over six.
# Distances from the spike as shares of a quantum: 0.2, 2 and 20 ms.
CLOSE, NEAR, FAR = 0.004, 0.04, 0.4
# The most treble beyond each of the first two, against the spike's. A snare's crack fits within
# the second, so a spike that needs that room must stand higher.
MAX_BEYOND_CLOSE, MAX_BEYOND_NEAR = 0.2, 0.08
LOUDEST_PROGRAMME = 8.0  # times the spike's height
# A sound that starts or stops abruptly is no click, unless the spike towers over it.
MAX_CHANGE = 2.0
TOWERING = 4.0


class SpikeDetector:
    """Finds a lone peak in the treble, at most one to a quantum and channel."""

    def __init__(self, rate: int, channels: int, length: int) -> None:
        spacing = max(round(rate / TREBLE_RATE), 1)
        self._taps = np.zeros((len(TREBLE) - 1) * spacing + 1, np.float32)
        self._taps[::spacing] = TREBLE
        self._work = np.empty(length, np.float32)
        self._last_bend = np.zeros(channels, np.float32)

    def push(self, quanta: Quanta) -> list[Detection]:
        notes = blank_notes(quanta)
        found = _scan(
            quanta.samples,
            quanta.history,
            quanta.programme,
            quanta.bend,
            self._last_bend,
            self._taps,
            self._work,
            notes,
        )
        return detections(CLICK, quanta, notes) if found else []


@lean_kernel
def _scan(
    samples: Floats,
    history: int,
    programme: Floats,
    bend: Floats,
    last_bend: Floats,
    taps: Floats,
    treble: Floats,
    notes: Doubles,
) -> bool:
    found, length = False, len(treble)
    close, near, far = round(CLOSE * length), round(NEAR * length), round(FAR * length)
    spacing = len(taps) // (len(TREBLE) - 1)
    for quantum in range(notes.shape[0]):
        now = history + quantum * length
        first = now - length // 2  # late enough to see what follows
        for channel in range(notes.shape[1]):
            values = samples[channel]
            least = larger(QUIETEST, np.sqrt(programme[quantum, channel]) / LOUDEST_PROGRAMME)
            sharpest = larger(bend[quantum, channel], last_bend[channel]) * spacing * spacing
            last_bend[channel] = bend[quantum, channel]
            if MAX_TREBLE_OF_BEND * sharpest < least:
                continue
            correlate(onward(values, first - len(taps) // 2), taps, treble)
            height = peak(treble)
            if height < least or variance(treble) > (MAX_BEYOND_CLOSE * height / 2) ** 2:
                continue
            at = first + _place_of_peak(treble)
            correlate(onward(values, at - far - len(taps) // 2), taps, part(treble, 0, 2 * far))
            alone = (
                larger(peak(part(treble, 0, far - close)), peak(part(treble, far + close, 2 * far)))
                < MAX_BEYOND_CLOSE * height
                or larger(
                    peak(part(treble, 0, far - near)), peak(part(treble, far + near, 2 * far))
                )
                < MAX_BEYOND_NEAR * height
            )
            if alone and _carries_on(
                part(values, at - far, at - near), part(values, at + near, at + far), height
            ):
                notes[quantum, channel, START] = at - near / 2 - now
                notes[quantum, channel, END] = at + near / 2 - now
                notes[quantum, channel, AMOUNT] = 1
                found = True
    return found


@routine
def _place_of_peak(values: Floats) -> int:
    place = 0
    for i in range(len(values)):
        if abs(values[i]) > abs(values[place]):
            place = i
    return place


@routine
def _carries_on(before: Floats, after: Floats, height: float) -> bool:
    earlier, later = np.sqrt(variance(before)), np.sqrt(variance(after))
    louder = larger(earlier, later)
    return louder < MAX_CHANGE * smaller(earlier, later) or height > TOWERING * louder
