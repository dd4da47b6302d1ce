"""Digital dropouts: sound is cut off by zeros or a held value, and soon cuts back in.

A run is a stretch of samples that are equal, but for any dither that was added later.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.detection import (
    AMOUNT,
    END,
    START,
    Detection,
    Fault,
    blank_notes,
    detections,
)
from earmark.dsp.faults.dips import DIP
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, part, routine, smaller
from earmark.dsp.kernels.reductions import covariance, extremes_and_mean, variance
from earmark.dsp.meters.quanta import COARSEST_STEP, DITHER, Quanta

# Lengths in seconds.
SHORTEST, LONGEST = 0.0007, 0.95
MIN_SAMPLES = 15
EDGE, APPROACH = 0.002, 0.02
# A longer gap may be a pause that was edited in, so it counts only if it interrupts loud sound.
LONGEST_IN_A_PAUSE = 0.2
LONGEST_CLIPPED_PEAK = 0.025
# The least power at an edge: outright, against the approach to it, and against the programme.
QUIETEST = 10 ** (-72 / 10)
MIN_OF_APPROACH = 10 ** (-13 / 10)
MIN_OF_PROGRAMME = 10 ** (-30 / 10)
# Quiet 8-bit audio stands still between single steps. An edge must be this many steps high.
MIN_STEPS = 3
# A smooth wave too is still at its turns, but it leaves them gradually. A gap has a jump.
MIN_JUMP = 6 * DITHER

RUN = np.dtype(
    [
        ("open", np.bool_),
        ("start", np.int64),
        ("held", np.float32),
        ("edge", np.float64),  # or -1 until it has been measured
        ("jumps", np.bool_),
        ("outermost", np.bool_),
    ],
    align=True,
)


def _times(count: int) -> str:
    return f"{count} gaps, up to " if count > 1 else ""


GAP = Fault("dropout", lambda ms, count: f"{_times(count)}{ms:.1f} ms of lost samples", DIP.delay)
INVALID = Fault("dropout", lambda *_: "samples that are NaN, infinite or absurdly large", DIP.delay)


def find_invalid(quanta: Quanta) -> list[Detection]:
    if not np.count_nonzero(quanta.invalid):
        return []
    notes = blank_notes(quanta)
    notes[:, :, END], notes[:, :, AMOUNT] = quanta.length, quanta.invalid
    return detections(INVALID, quanta, notes)


class GapDetector:
    def __init__(self, rate: int, channels: int) -> None:
        self._rate = rate
        self._runs = np.zeros(channels, RUN)

    def push(self, quanta: Quanta) -> list[Detection]:
        notes = blank_notes(quanta)
        found = _scan(
            quanta.samples,
            quanta.history,
            quanta.length,
            self._rate,
            quanta.programme,
            self._runs,
            notes,
        )
        return detections(GAP, quanta, notes) if found else []


@lean_kernel
def _scan(
    samples: Floats,
    history: int,
    length: int,
    rate: int,
    programme: Floats,
    runs: NDArray[Any],
    notes: Doubles,
) -> bool:
    found = False
    shortest = larger(round(SHORTEST * rate), MIN_SAMPLES)
    edge, approach = round(EDGE * rate), round(APPROACH * rate)
    for quantum in range(notes.shape[0]):
        now = history + quantum * length
        first = now - approach  # late enough to see what follows
        for channel in range(notes.shape[1]):
            values, run, note = samples[channel], runs[channel], notes[quantum, channel]
            i, last = first, first + length
            while i < last:
                if not run.open:
                    if abs(values[i] - values[i - 1]) > DITHER:
                        i += shortest - 1  # No run that matters fits between two looks.
                        continue
                    run.held, earliest = values[i], i - shortest
                    while i > earliest and abs(values[i - 1] - run.held) <= DITHER:
                        i -= 1
                    run.open, run.start, run.edge = True, i - now, -1.0
                while i < last and abs(values[i] - run.held) <= DITHER:
                    i += 1
                frames = i - now - run.start
                if run.edge < 0 and frames >= shortest:
                    run.edge, run.jumps, run.outermost = _edge(
                        values, now + run.start, -edge, -approach
                    )
                if i < last:
                    run.open = False
                    if run.edge > 0 and _is_gap(
                        values, i, frames, rate, run, programme[quantum, channel]
                    ):
                        note[START] = note[START] if note[AMOUNT] else run.start
                        note[END] = i - now
                        note[AMOUNT] = larger(note[AMOUNT], 1000 * frames / rate)
                        found = True
                    i += 1
            run.start -= length  # It counts from the start of the current quantum.
    return found


@routine
def _edge(values: Floats, at: int, edge: int, approach: int) -> tuple[float, bool, bool]:
    """At one end of a run: the power beside it, whether it jumps, and whether it tops the wave.

    The power is 0 where the sound fades. The two lengths are negative at the run's start.
    """
    held = values[at - 1 if edge > 0 else at]
    near = part(values, smaller(at, at + edge), larger(at, at + edge))
    power = covariance(near, held, near, held)
    if power <= QUIETEST:
        return 0.0, False, False
    far = part(values, smaller(at, at + approach), larger(at, at + approach))
    coarse = True
    for i in range(len(near)):
        coarse &= near[i] / COARSEST_STEP == np.floor(near[i] / COARSEST_STEP)
    steps = coarse * MIN_STEPS * COARSEST_STEP
    fades = power <= larger(steps * steps, MIN_OF_APPROACH * variance(far))
    first = at if edge > 0 else at - 2
    jump = larger(abs(values[first] - held), abs(values[first + 1] - held))
    lowest, highest, _ = extremes_and_mean(far)
    outermost = highest - held < held / 10 or held - lowest < -held / 10
    return 0.0 if fades else power, jump > larger(MIN_JUMP, steps), outermost


@routine
def _is_gap(
    values: Floats, end: int, frames: int, rate: int, run: Any, programme: np.float32
) -> bool:
    edge, jumps, outermost = _edge(values, end, round(EDGE * rate), round(APPROACH * rate))
    if frames > LONGEST * rate or not (run.jumps or jumps):
        return False
    if run.outermost and outermost and frames < LONGEST_CLIPPED_PEAK * rate:
        return False
    least = MIN_OF_PROGRAMME * programme if frames > LONGEST_IN_A_PAUSE * rate else 0.0
    return smaller(run.edge, edge) > least
