"""Digital dropouts: sound is cut off by zeros or a held value, and soon cuts back in.

A run is a series of samples that are equal, but for any dither that was added later.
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
from earmark.dsp.kernels.jit import helper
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
# Quiet audio in 8 bits, A-law, mu-law or ADPCM stands still between single steps, so an edge must
# be several steps high. Those of the codecs are at most this large, outright or against the level.
MIN_STEPS, MIN_CODEC_STEPS = 3, 6
CODEC_STEP, CODEC_STEP_OF_LEVEL = 2**-10, 1 / 16
ADPCM_STEP = 16 / 2**15  # the least of Microsoft's, with which it leaves a standstill
MIN_STAIRS = 2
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
    """Follows each channel's runs, and tests each by its two edges when it ends."""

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
                    if not _may_be_in_run(values, i, shortest // 2):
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


@helper
def _may_be_in_run(values: Floats, i: int, half: int) -> bool:
    """A run that holds this sample and the one before reaches `half` its length to one side."""
    here = values[i]
    far = smaller(abs(here - values[i - half]), abs(here - values[i + half]))
    return larger(abs(here - values[i - 1]), far / 2) <= DITHER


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
    steps = _quantisation(far, held)
    fades = power <= larger(steps * steps, MIN_OF_APPROACH * variance(far))
    first = at if edge > 0 else at - 2
    jump = larger(abs(values[first] - held), abs(values[first + 1] - held))
    lowest, highest, _ = extremes_and_mean(far)
    outermost = highest - held < held / 10 or held - lowest < -held / 10
    return 0.0 if fades else power, jump > larger(MIN_JUMP, steps), outermost


@routine
def _quantisation(values: Floats, held: np.float32) -> float:
    """The size of the steps that the coding takes from `held`, times those that make an edge."""
    nearest = riser = larger(CODEC_STEP, CODEC_STEP_OF_LEVEL * abs(held))
    stairs, eight_bit = 0, True
    for i in range(len(values)):
        eight_bit &= values[i] / COARSEST_STEP == np.floor(values[i] / COARSEST_STEP)
        if values[i] != held:
            nearest = smaller(nearest, abs(values[i] - held))
        # ADPCM may also drift by single bits, so its step shows only where it has stood still.
        rise = abs(values[i] - values[i - 1])
        if rise > DITHER and values[i - 1] == values[i - 2] == values[i - 3]:
            stairs, riser = stairs + 1, smaller(riser, rise)
    if eight_bit:
        return MIN_STEPS * COARSEST_STEP
    return MIN_CODEC_STEPS * larger(nearest, riser if stairs >= MIN_STAIRS else 0.0)


@routine
def _is_gap(
    values: Floats, end: int, frames: int, rate: int, run: Any, programme: np.float32
) -> bool:
    edge, jumps, outermost = _edge(values, end, round(EDGE * rate), round(APPROACH * rate))
    if frames > LONGEST * rate or not (run.jumps or jumps):
        return False
    weaker, exit_step = smaller(run.edge, edge), abs(values[end] - values[end - 1])
    slight = frames < EDGE * rate or weaker < (MIN_CODEC_STEPS * ADPCM_STEP) ** 2
    if slight and abs(exit_step - ADPCM_STEP) < DITHER:
        return False
    if run.outermost and outermost and frames < LONGEST_CLIPPED_PEAK * rate:
        return False
    least = MIN_OF_PROGRAMME * programme if frames > LONGEST_IN_A_PAUSE * rate else 0.0
    return weaker > least
