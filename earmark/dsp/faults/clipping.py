"""Clipping, at full scale or below it: samples pile up at a wave's extreme.

A rounded peak spends about a third as long in its top sliver as in one eight times as deep. A flat
top spends nearly all its time there.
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
)
from earmark.dsp.kernels.lanes import LANES, absolute, if_greater, load, splat, total
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, part, routine, smaller
from earmark.dsp.meters.quanta import COARSEST_STEP, DITHER, Quanta

FULL_SCALE = 127 / 128  # the top of the coarsest format
QUIETEST = 10 ** (-40 / 20)
MIN_OF_PROGRAMME = 0.2  # for a flat top against the RMS
DEEPER = 8
# Each row is a way to be flat: the sliver's depth as a share of the level, the least share of the
# deeper sliver's samples that it holds, and the fewest tops and least share of the time needed.
# The first two are digital clipping. The others allow for noise and ripple added after an overload.
FLATNESS = np.array(
    [(0.0004, 0.9, 1, 0.0), (0.0004, 0.65, 2, 0.0), (0.004, 0.8, 2, 0.01), (0.02, 0.85, 3, 0.05)]
)
MIN_FLAT_SAMPLES = 3  # that lie between two others in the sliver; one is enough at full scale
# A lone top that is reached in one jump from below this share of its level is a click.
LOWEST_SHOULDER = 0.7


def _describe(level: float, count: int) -> str:
    if FULL_SCALE <= level <= 1:
        return "at full scale"
    return f"flat top at {20 * math.log10(level):.1f} dBFS"


CLIPPING = Fault("clipping", _describe)


def find_clipping(quanta: Quanta) -> list[Detection]:
    notes = blank_notes(quanta)
    found = _scan(
        quanta.samples,
        quanta.history,
        quanta.length,
        quanta.lowest,
        quanta.highest,
        quanta.programme,
        notes,
    )
    return detections(CLIPPING, quanta, notes) if found else []


@lean_kernel
def _scan(
    samples: Floats,
    history: int,
    length: int,
    lowest: Floats,
    highest: Floats,
    programme: Floats,
    notes: Doubles,
) -> bool:
    found = False
    for quantum in range(notes.shape[0]):
        start = history + quantum * length
        for channel in range(notes.shape[1]):
            values = part(samples[channel], start, start + length)
            low, high = lowest[quantum, channel], highest[quantum, channel]
            least = larger(QUIETEST, MIN_OF_PROGRAMME * math.sqrt(programme[quantum, channel]))
            for extreme in (high, low):
                # A wave that never swings back across zero is an offset, or a stuck converter.
                if abs(extreme) > least and low < 0 < high:
                    _examine(values, extreme, notes[quantum, channel])
            found |= notes[quantum, channel, AMOUNT] > 0
    return found


@routine
def _examine(values: Floats, extreme: np.float32, note: Doubles) -> None:
    level = abs(extreme)
    for row in range(len(FLATNESS)):
        depth, share = larger(FLATNESS[row, 0] * level, DITHER), FLATNESS[row, 1]
        if not _piles_up(values, extreme, depth, share, FLATNESS[row, 3]):
            continue
        # Rounding flattens the peaks of quiet or coarse audio, but by less than a step.
        depth = larger(depth, 1.5 * _smallest_step(values))
        if DEEPER * depth > level / 2:
            continue
        if not _piles_up(values, extreme, depth, share, FLATNESS[row, 3]):
            continue
        first, last, flat, tops = _flat_tops(values, extreme, depth)
        fewest = 1 if FULL_SCALE <= level <= 1 and row < 2 else MIN_FLAT_SAMPLES
        if flat < larger(fewest, FLATNESS[row, 3] * len(values)) or tops < FLATNESS[row, 2]:
            continue
        shoulders = values[larger(first - 1, 0)], values[smaller(last + 1, len(values) - 1)]
        if tops > 1 or smaller(shoulders[0] / extreme, shoulders[1] / extreme) > LOWEST_SHOULDER:
            note[START] = smaller(note[START], first) if note[AMOUNT] else first
            note[END], note[AMOUNT] = larger(note[END], last + 1), larger(note[AMOUNT], level)
            return


@routine
def _piles_up(values: Floats, extreme: np.float32, depth: float, share: float, time: float) -> bool:
    count = _count_within(values, extreme, np.float32(depth))
    if count < larger(3.0, time * len(values)):
        return False
    return count >= share * _count_within(values, extreme, np.float32(DEEPER * depth))


@routine
def _count_within(values: Floats, extreme: np.float32, depth: np.float32) -> float:
    whole = len(values) - len(values) % (2 * LANES)
    even = odd = splat(0)
    for i in range(0, whole, 2 * LANES):
        even += if_greater(absolute(load(values, i) - extreme), depth, 0, 1)
        odd += if_greater(absolute(load(values, i + LANES) - extreme), depth, 0, 1)
    count = total(even + odd)
    for i in range(whole, len(values)):
        count += np.float32(abs(values[i] - extreme) <= depth)
    return count


@routine
def _smallest_step(values: Floats) -> float:
    smallest = COARSEST_STEP
    for i in range(1, len(values)):
        step = abs(values[i] - values[i - 1])
        if 0 < step < smallest:
            smallest = step
    return smallest


@routine
def _flat_tops(values: Floats, extreme: np.float32, depth: float) -> tuple[int, int, int, int]:
    """Of runs of three or more in the sliver: first and last sample, inner samples, number."""
    first = last = flat = tops = run = 0
    for i in range(len(values)):
        run = run + 1 if abs(values[i] - extreme) <= depth else 0
        if run >= 3:
            first, last = first if tops else i - 2, i
            flat, tops = flat + 1, tops + (run == 3)
    return first, last, flat, tops
