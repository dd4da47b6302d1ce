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
from earmark.dsp.kernels.lanes import (
    LANES,
    absolute,
    any_greater,
    if_greater,
    load,
    splat,
    store,
    total,
)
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
DEEPEST_SLIVER = FLATNESS[:, 0].max()
MIN_FLAT_SAMPLES = 3  # that lie between two others in the sliver; one is enough at full scale
# A lone top that is reached in one jump from below this share of its level is a click.
LOWEST_SHOULDER = 0.7
# A stair is a value that is held and then left in one jump. These are shares of the level.
LOWEST_TREAD, HIGHEST_TREAD, MIN_RISER = 0.1, 0.98, 1 / 400
MIN_CODED_TIME = 0.03  # the share of a quantum at the top of a staircase


def _describe(level: float, count: int) -> str:
    if FULL_SCALE <= level <= 1:
        return "at full scale"
    return f"flat top at {20 * math.log10(level):.1f} dBFS"


CLIPPING = Fault("clipping", _describe)


def find_clipping(quanta: Quanta) -> list[Detection]:
    """The flat tops of each quantum and channel, whose amount is their level."""
    notes = blank_notes(quanta)
    found = _scan(
        quanta.samples,
        quanta.history,
        quanta.length,
        quanta.lowest,
        quanta.highest,
        quanta.programme,
        np.empty(quanta.length + LANES, np.float32),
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
    work: Floats,
    notes: Doubles,
) -> bool:
    found = False
    for quantum in range(notes.shape[0]):
        start = history + quantum * length
        for channel in range(notes.shape[1]):
            values = part(samples[channel], start, start + length)
            low, high = lowest[quantum, channel], highest[quantum, channel]
            least = larger(QUIETEST, MIN_OF_PROGRAMME * math.sqrt(programme[quantum, channel]))
            # A wave that never swings back across zero is an offset, or a stuck converter.
            if larger(high, -low) <= least or not low < 0 < high:
                continue
            crests = part(work, 0, _gather_crests(values, low, high, work))
            for extreme in (high, low):
                if abs(extreme) > least:
                    _examine(values, crests, extreme, notes[quantum, channel])
            found |= notes[quantum, channel, AMOUNT] > 0
    return found


@routine
def _gather_crests(values: Floats, low: np.float32, high: np.float32, work: Floats) -> int:
    """Copy every sample of every sliver, and usually few others, to `work`. Give their number."""
    middle, reach = splat((high + low) / 2), splat((high - low) * (0.5 - DEEPEST_SLIVER))
    whole, kept = len(values) - len(values) % LANES, 0
    for i in range(0, whole, LANES):
        some = load(values, i)
        store(work, kept, some)
        kept += LANES * any_greater(absolute(some - middle), reach)
    for i in range(whole, len(values)):
        work[kept + i - whole] = values[i]
    return kept + len(values) - whole


@routine
def _examine(values: Floats, crests: Floats, extreme: np.float32, note: Doubles) -> None:
    level = abs(extreme)
    for row in range(len(FLATNESS)):
        depth, share = larger(FLATNESS[row, 0] * level, DITHER), FLATNESS[row, 1]
        needed = larger(3.0, FLATNESS[row, 3] * len(values))
        if not _piles_up(crests, extreme, depth, share, needed):  # a cheap, lenient first look
            continue
        if not _piles_up(values, extreme, depth, share, needed):
            continue
        # Rounding flattens the peaks of quiet or coarse audio, but by less than a step.
        depth = larger(depth, 1.5 * _smallest_step(values))
        # A codec's steps are so coarse that the sliver is the top one alone, and must be full.
        coded_step = _coded_step(values, extreme)
        if coded_step > 0:
            depth = larger(depth, 0.55 * coded_step)
            needed = larger(needed, MIN_CODED_TIME * len(values))
        if DEEPER * depth > level / 2:
            continue
        if not _piles_up(values, extreme, depth, share, needed):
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
def _piles_up(
    values: Floats, extreme: np.float32, depth: float, share: float, needed: float
) -> bool:
    count = _count_within(values, extreme, np.float32(depth))
    if count < needed:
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
def _coded_step(values: Floats, extreme: np.float32) -> float:
    """The coding's step at the extreme, if the wave is a staircase elsewhere too, or else 0.

    A-law, mu-law and ADPCM take larger steps where the sound is loud than where it is quiet.
    """
    level = step = least_riser = abs(extreme)
    coarse, stairs, fine, long_stair = larger(MIN_RISER * level, 2 * DITHER), 0, 0, False
    for i in range(3, len(values)):
        if values[i] != extreme:
            step = smaller(step, abs(values[i] - extreme))
        tread, riser = abs(values[i - 1]) / level, abs(values[i] - values[i - 1])
        if not LOWEST_TREAD < tread < HIGHEST_TREAD:
            continue
        if 0 < riser < coarse:
            fine += 1
        elif riser > 0 and values[i - 1] == values[i - 2]:
            stairs, least_riser = stairs + 1, smaller(least_riser, riser)
            long_stair |= values[i - 2] == values[i - 3]
    # Linear audio repeats a value by chance too, but only once, and takes fine steps more often.
    return larger(step, least_riser) if long_stair or stairs > 2 * fine else 0.0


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
