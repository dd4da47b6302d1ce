"""Loudness after ITU-R BS.1770 and EBU R 128, at any rate and in flat memory."""

import math

import numpy as np

from earmark.dsp.arrays import Doubles
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine, smaller
from earmark.dsp.meters.k_weighting import KWeighting
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

FLOOR_DB = -120.0
OFFSET_LU = -0.691
MOMENTARY_QUANTA = round(0.4 * QUANTA_PER_SECOND)
SHORT_TERM_QUANTA = 3 * QUANTA_PER_SECOND
GATING_STEP_QUANTA = MOMENTARY_QUANTA // 4
ABSOLUTE_GATE_LUFS = -70.0
RELATIVE_GATE_LU = -10.0
# Blocks are tallied by loudness, so the relative gate is placed to within one bin.
BINS_PER_LU = 10
BINS = 100 * BINS_PER_LU


class Loudness:
    """Momentary, short-term and integrated loudness."""

    def __init__(self, rate: int, weights: tuple[float, ...]) -> None:
        self._weighting = KWeighting(rate, weights)
        self._recent = np.zeros((SHORT_TERM_QUANTA, 2))  # the energy and frames of each quantum
        self._recent[:, 1] = rate // QUANTA_PER_SECOND
        self._louder = np.zeros((2, BINS))  # the power and number of blocks in a bin or above it
        self._done = 0

    def push(self, quanta: Quanta) -> Doubles:
        """The three readings in LUFS at the end of each quantum, as (count, 3)."""
        energies = self._weighting.push(quanta)
        readings = np.empty((quanta.count, 3))
        _read(energies, quanta.length, self._done, self._recent, self._louder, readings)
        self._done += quanta.count
        return readings


@lean_kernel
def _read(
    energies: Doubles, length: int, done: int, recent: Doubles, louder: Doubles, readings: Doubles
) -> None:
    for quantum in range(len(energies)):
        newest = (done + quantum) % SHORT_TERM_QUANTA
        recent[newest, 0], recent[newest, 1] = energies[quantum], length
        energy = frames = momentary = 0.0
        for age in range(SHORT_TERM_QUANTA):
            energy += recent[newest - age, 0]
            frames += recent[newest - age, 1]
            if age < MOMENTARY_QUANTA:
                momentary = energy / frames
        beyond_first_block = done + quantum + 1 - MOMENTARY_QUANTA
        if beyond_first_block >= 0 and beyond_first_block % GATING_STEP_QUANTA == 0:
            _tally(momentary, louder)
        readings[quantum, 0] = _lufs(momentary)
        readings[quantum, 1] = _lufs(energy / frames)
        readings[quantum, 2] = _integrated(louder)


@routine
def _lufs(power: float) -> float:
    return larger(OFFSET_LU + 10 * math.log10(power), FLOOR_DB) if power > 0 else FLOOR_DB


@routine
def _tally(power: float, louder: Doubles) -> None:
    above_gate = _lufs(power) - ABSOLUTE_GATE_LUFS
    for index in range(smaller(math.ceil(above_gate * BINS_PER_LU), BINS)):
        louder[0, index] += power
        louder[1, index] += 1


@routine
def _integrated(louder: Doubles) -> float:
    if louder[1, 0] == 0:
        return FLOOR_DB
    gate = _lufs(louder[0, 0] / louder[1, 0]) + RELATIVE_GATE_LU - ABSOLUTE_GATE_LUFS
    index = smaller(larger(round(gate * BINS_PER_LU), 0), BINS - 1)
    return _lufs(louder[0, index] / louder[1, index])
