"""Melody as counts of moves between pitch classes (Van Balen et al. 2014), in two NMF factors."""

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import FRAME_RATE, HOP_FRAMES, LOWEST_HZ, PITCH_CLASSES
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


def bihistogram(classes: Classes) -> Floats:
    """How often the class of each row follows that of each column within 0.5 s.

    Classes count from the key, which is the one most dwelt on. Rows and columns are padded with
    zeros to whole lanes.
    """
    counts = np.zeros((WIDTH, WIDTH), np.float32)
    _count_moves(classes, _key(classes), np.zeros(WIDTH, np.float32), counts)
    return counts


def factorise(counts: Floats) -> Floats:
    """Two bases and their two activations, as (2, 2, 60): `bases.T @ activations` nears `counts`.

    The first factor starts as the moves to the key and the second as the moves from it, which
    fixes their order. A basis and its activation have the same sum, which fixes their scale.
    """
    factors = np.zeros((2, 2, WIDTH), np.float32)
    bases, activations = factors
    # A little of every move keeps a factor alive where the key is never reached or never left.
    transposed = np.ascontiguousarray(counts.T)
    activations[:] = counts.sum(axis=0) / PITCH_CLASSES
    activations[0] += counts[0]
    activations[1, 0] += transposed[0].sum()
    _alternate(counts, transposed, bases, activations)
    sums = np.sqrt(factors.sum(axis=2, keepdims=True) + TINY)
    return factors[..., :PITCH_CLASSES] * (sums[::-1] / sums)


class MelodyPattern:
    """The factors of the bihistogram of the last few seconds."""

    def __init__(self, hops: int) -> None:
        self._classes = np.full(hops * HOP_FRAMES, UNVOICED)

    def push(self, pitch: Floats) -> None:
        """Take one hop of pitches in Hz."""
        self._classes[:-HOP_FRAMES] = self._classes[HOP_FRAMES:]
        self._classes[-HOP_FRAMES:] = pitch_classes(pitch)

    def vector(self) -> Floats:
        """Two bases, then their activations, of the moves as a share of all pairs of frames."""
        pairs = np.float32(len(self._classes) * REACH_FRAMES)
        return factorise(bihistogram(self._classes) / pairs).ravel()


def _key(classes: Classes) -> int:
    dwelt = np.bincount(classes - UNVOICED, minlength=PITCH_CLASSES + 1)[1:]
    # A sung note spreads over its neighbours.
    around = np.concatenate([dwelt[-1:], dwelt, dwelt[:1]])
    return int(np.argmax(around[:-2] + 2 * dwelt + around[2:]))


@kernel
def _count_moves(classes: Classes, key: int, recent: Floats, counts: Floats) -> None:
    for frame in range(len(classes)):
        if classes[frame] != UNVOICED:
            now = (classes[frame] - key) % PITCH_CLASSES
            for earlier in range(0, WIDTH, LANES):
                at = now * WIDTH + earlier
                store(counts, at, load(counts, at) + load(recent, earlier))
            recent[now] += 1
        if frame >= REACH_FRAMES and classes[frame - REACH_FRAMES] != UNVOICED:
            recent[(classes[frame - REACH_FRAMES] - key) % PITCH_CLASSES] -= 1
    for same in range(PITCH_CLASSES):
        counts[same, same] = 0


@kernel
def _alternate(counts: Floats, transposed: Floats, bases: Floats, activations: Floats) -> None:
    for _ in range(NMF_ROUNDS):
        _refit(transposed, activations, bases)
        _refit(counts, bases, activations)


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
