"""Predominant pitch, from a harmonic salience function with continuity and voicing."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.partials import BIN_HZ, BINS, FINE_FRAMES, Partials
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import LANES, if_greater, load, maximum, splat, store
from earmark.dsp.kernels.matmul import Sparse

LOWEST_PITCH_HZ = 65.0
CANDIDATES_PER_OCTAVE = 48
CANDIDATES = 5 * CANDIDATES_PER_OCTAVE - 12
HARMONICS = 12
HARMONIC_FALL = 0.86
# A peak between two harmonics counts against a pitch, which is what rules out the octave above.
GAP_PENALTY = 0.5

# The last pitch is kept while a candidate this near to it has this share of the best salience.
NEAR_CANDIDATES = 4
NEAR_SHARE = 0.8
VOICED_CLARITY = 0.7
VOICED_EXPLAINED = 0.85
VOICED_SALIENCE = 0.08
FOLLOWED_HARMONICS = 40
# A peak further than this from a harmonic belongs to another sound.
MISTUNING = 0.04


class Pitch(NamedTuple):
    """One value for each of a hop's 32 fine frames."""

    hz: Floats  # the best guess, voiced or not
    voiced: Floats  # 1 or 0
    clarity: Floats  # salience against the frame's whole contrast
    explained: Floats  # the share of the partials that are harmonics of the pitch


class PitchTracker:
    def __init__(self) -> None:
        self._salience = _harmonic_sieve()
        self._last = np.full(1, -1, np.int64)

    def push(self, partials: Partials) -> Pitch:
        salience = self._salience(partials.contrast)
        rows = np.empty((4, FINE_FRAMES), np.float32)
        _strongest(salience, partials.contrast, rows)
        _track(salience, partials.spectrum, partials.contrast, self._last, rows)
        return Pitch(*rows)


@cache
def _harmonic_sieve() -> Sparse:
    bins = np.arange(BINS)
    pitches = LOWEST_PITCH_HZ / BIN_HZ * 2 ** (np.arange(CANDIDATES) / CANDIDATES_PER_OCTAVE)
    sieve = np.zeros((CANDIDATES, BINS))
    for harmonic in range(1, HARMONICS + 1):
        peak, gap = (np.abs(bins - pitches[:, None] * at) for at in (harmonic, harmonic - 0.5))
        weight = HARMONIC_FALL ** (harmonic - 1)
        sieve += weight * (np.maximum(1 - peak, 0) - GAP_PENALTY * (gap < 0.5))
    return Sparse(sieve)


@kernel
def _strongest(salience: Floats, contrast: Floats, rows: Floats) -> None:
    """Fill the first two rows with the best candidate and the energy of the contrast."""
    for frame in range(0, FINE_FRAMES, LANES):
        best, choice = load(salience, frame), splat(0)
        for candidate in range(1, CANDIDATES):
            value = load(salience, candidate * FINE_FRAMES + frame)
            best, choice = maximum(value, best), if_greater(value, best, candidate, choice)
        energy = splat(1e-12)
        for at in range(frame, contrast.size, FINE_FRAMES):
            above = maximum(load(contrast, at), 0)
            energy += above * above
        store(rows, frame, choice)
        store(rows, FINE_FRAMES + frame, energy)


@kernel
def _track(
    salience: Floats, spectrum: Floats, contrast: Floats, last: np.ndarray, rows: Floats
) -> None:
    for frame in range(FINE_FRAMES):
        choice, energy = int(rows[0, frame]), rows[1, frame]
        if last[0] >= 0:
            near = last[0]
            lowest = max(near - NEAR_CANDIDATES, 0)
            for candidate in range(lowest, min(near + NEAR_CANDIDATES + 1, CANDIDATES)):
                if salience[candidate, frame] > salience[near, frame]:
                    near = candidate
            if salience[near, frame] > NEAR_SHARE * salience[choice, frame]:
                choice = near
        clarity = salience[choice, frame] / math.sqrt(energy)
        guess = LOWEST_PITCH_HZ / BIN_HZ * 2.0 ** (choice / CANDIDATES_PER_OCTAVE)
        pitch, harmonic_energy = _follow_harmonics(spectrum, contrast, frame, guess)
        explained = harmonic_energy / energy
        # A pure tone has little salience, having one harmonic, but that one explains everything.
        clear = clarity > VOICED_CLARITY or explained > VOICED_EXPLAINED
        voiced = clear and salience[choice, frame] > VOICED_SALIENCE
        last[0] = choice if voiced else -1
        rows[0, frame], rows[1, frame] = pitch * BIN_HZ, voiced
        rows[2, frame], rows[3, frame] = clarity, explained


@helper
def _follow_harmonics(
    spectrum: Floats, contrast: Floats, frame: int, pitch: float
) -> tuple[float, float]:
    """Refine a pitch, in bins, by the peaks at its harmonics, and total their energy."""
    energy, weights, weighted = 0.0, 1e-9, 1e-9 * pitch
    for harmonic in range(1, FOLLOWED_HARMONICS + 1):
        k = int(pitch * harmonic + 0.5)
        if k >= BINS - 2:
            break
        below, above = spectrum[k - 1, frame], spectrum[k + 1, frame]
        if max(below, above) > spectrum[k, frame]:
            k += 1 if above > below else -1
            below, above = spectrum[k - 1, frame], spectrum[k + 1, frame]
        top, strength = spectrum[k, frame], contrast[k, frame]
        if strength <= 0 or top <= max(below, above):
            continue
        for side in range(k - 1, k + 2):
            energy += max(contrast[side, frame], 0) ** 2
        peak = k + 0.5 * (above - below) / (2 * top - above - below)
        if harmonic <= HARMONICS and abs(peak / (pitch * harmonic) - 1) < MISTUNING:
            weights += strength**2 * harmonic
            weighted += strength**2 * peak
            pitch = weighted / weights if weights > 1e-2 else pitch
    return weighted / weights, energy
