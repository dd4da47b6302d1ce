"""Melody as counts of moves between pitch classes (Van Balen et al. 2014), in two NMF factors."""

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats, Indices
from earmark.dsp.hop import FRAME_RATE, LOWEST_HZ, PITCH_CLASSES
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import LANES, load, maximum, splat, store, whole_lanes

Classes = NDArray[np.int64]

UNVOICED = -1
WIDTH = whole_lanes(PITCH_CLASSES)
REACH_FRAMES = FRAME_RATE // 2
NMF_ROUNDS = 12
TINY = np.float32(1e-12)


def pitch_classes(pitch: Floats) -> Classes:
    """Steps of 20 cents above A for each pitch in Hz, or `UNVOICED`."""
    steps = np.rint(PITCH_CLASSES * np.log2(np.maximum(pitch, 1) / LOWEST_HZ)).astype(np.int64)
    return np.where(pitch > 0, steps % PITCH_CLASSES, UNVOICED)


def bihistograms(classes: Classes, starts: Indices, frames: int) -> Floats:
    """How often the class of each row follows that of each column within 0.5 s.

    Gives (windows, 64, 64) for the windows of `frames` from each of `starts`. Classes count from
    the key, which is the one most dwelt on. Rows and columns are padded with zeros to whole lanes.
    """
    counts = np.zeros((len(starts), WIDTH, WIDTH), np.float32)
    _count_moves(classes, starts, frames, np.empty(WIDTH, np.float32), counts)
    return counts


def factorise(counts: Floats) -> Floats:
    """Two bases and two activations, as (windows, 2, 2, 60): `bases.T @ activations` nears counts.

    The first factor starts as the moves to the key and the second as the moves from it, which
    fixes their order. A basis and its activation have the same sum, which fixes their scale.
    """
    factors = np.zeros((len(counts), 2, 2, WIDTH), np.float32)
    _factorise(counts, np.zeros((WIDTH, WIDTH), np.float32), factors)
    return factors[..., :PITCH_CLASSES]


@kernel
def _count_moves(
    classes: Classes, starts: Indices, frames: int, recent: Floats, counts: Floats
) -> None:
    for window in range(len(starts)):
        own, moves = classes[starts[window] : starts[window] + frames], counts[window]
        key = _key(own, recent)
        for each in range(WIDTH):
            recent[each] = 0
        for frame in range(frames):
            if own[frame] != UNVOICED:
                now = _above(own[frame], key)
                for earlier in range(0, WIDTH, LANES):
                    at = now * WIDTH + earlier
                    store(moves, at, load(moves, at) + load(recent, earlier))
                recent[now] += 1
            if frame >= REACH_FRAMES and own[frame - REACH_FRAMES] != UNVOICED:
                recent[_above(own[frame - REACH_FRAMES], key)] -= 1
        for same in range(PITCH_CLASSES):
            moves[same, same] = 0


@helper
def _above(pitch_class: int, key: int) -> int:
    return pitch_class - key + (PITCH_CLASSES if pitch_class < key else 0)


@helper
def _key(classes: Classes, dwelt: Floats) -> int:
    """The class most dwelt on, with its neighbours, over which a sung note spreads."""
    for each in range(PITCH_CLASSES):
        dwelt[each] = 0
    for frame in range(len(classes)):
        if classes[frame] != UNVOICED:
            dwelt[classes[frame]] += 1
    key, most = 0, -1.0
    for each in range(PITCH_CLASSES):
        below, above = (each - 1) % PITCH_CLASSES, (each + 1) % PITCH_CLASSES
        weight = dwelt[below] + 2 * dwelt[each] + dwelt[above]
        if weight > most:
            key = each
            most = weight
    return key


@kernel
def _factorise(counts: Floats, transposed: Floats, factors: Floats) -> None:
    for window in range(len(counts)):
        moves, bases, activations = counts[window], factors[window, 0], factors[window, 1]
        _first_guess(moves, transposed, activations)
        for _ in range(NMF_ROUNDS):
            _refit(transposed, activations, bases)
            _refit(moves, bases, activations)
        for factor in range(2):
            _balance(bases[factor], activations[factor])


@helper
def _first_guess(moves: Floats, transposed: Floats, activations: Floats) -> None:
    """A little of every move keeps a factor alive where the key is never reached or never left."""
    for column in range(PITCH_CLASSES):
        leaving = np.float32(0)
        for row in range(PITCH_CLASSES):
            transposed[column, row] = moves[row, column]
            leaving += moves[row, column]
        activations[0, column] = leaving / PITCH_CLASSES + moves[0, column]
        activations[1, column] = leaving / PITCH_CLASSES + (leaving if column == 0 else 0)


@helper
def _balance(basis: Floats, activation: Floats) -> None:
    basis_sum = activation_sum = TINY
    for each in range(PITCH_CLASSES):
        basis_sum += basis[each]
        activation_sum += activation[each]
    scale = np.sqrt(activation_sum / basis_sum)
    for each in range(PITCH_CLASSES):
        basis[each] *= scale
        activation[each] /= scale


@helper
def _refit(target: Floats, fixed: Floats, free: Floats) -> None:
    """One sweep of hierarchical least squares over `free`, for `target = fixed.T @ free`."""
    energy0 = energy1 = overlap = TINY
    for row in range(PITCH_CLASSES):
        energy0 += fixed[0, row] * fixed[0, row]
        energy1 += fixed[1, row] * fixed[1, row]
        overlap += fixed[0, row] * fixed[1, row]
    for column in range(0, WIDTH, LANES):
        fit0 = fit1 = splat(0)
        for row in range(PITCH_CLASSES):
            moves = load(target, row * WIDTH + column)
            fit0 += moves * fixed[0, row]
            fit1 += moves * fixed[1, row]
        first = maximum((fit0 - load(free, WIDTH + column) * overlap) / energy0, 0)
        store(free, column, first)
        store(free, WIDTH + column, maximum((fit1 - first * overlap) / energy1, 0))
