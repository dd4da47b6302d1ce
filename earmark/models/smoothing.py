"""Weighs each window against earlier ones, by the forward pass of two hidden Markov models.

One follows the kind of sound: music, or each other class. It must be quick to change. The other
follows the class of the music, which is harder to hear and changes seldom, so it remembers longer.
"""

import math
from dataclasses import astuple

import numpy as np

from earmark.dsp.arrays import Doubles, Floats, Indices
from earmark.dsp.kernels.quick_jit import lean_kernel, routine
from earmark.models.model import Model

# The share of what is known about the music that each window of anything else wipes out.
FORGETTING = 0.3
TINY = 1e-12

# The rows of a model's state: what it carries to the next window, and its working.
_BELIEF, _EVIDENCE, _PRIOR, _SHOWN = range(4)


class HmmSmoother:
    def __init__(self, model: Model) -> None:
        self._settings = tuple(map(float, astuple(model.context)))
        self._music = np.flatnonzero(model.is_music).astype(np.int64)
        self._inclusion = model.inclusion[self._music]
        # Music, where a model has any, is the first kind.
        self._kind_of = np.unique(
            np.where(model.is_music, -1, np.arange(len(model.classes))), return_inverse=True
        )[1].astype(np.int64)
        counts = self._kind_of.max() + 1, len(self._music)
        self._kinds, self._classes = (np.full((4, n), 1 / max(n, 1)) for n in counts)

    def push(self, log_odds: Floats) -> tuple[Doubles, Doubles]:
        """Advance both HMMs over (windows, classes) of the classifier's output.

        Returns the probabilities (unsmoothed, smoothed), each of that shape.
        """
        unsmoothed, smoothed = np.array(log_odds, np.float64), np.empty(log_odds.shape)
        tables = self._kind_of, self._music, self._inclusion
        _smooth(unsmoothed, smoothed, *tables, self._kinds, self._classes, *self._settings)
        return unsmoothed, smoothed


@lean_kernel
def _smooth(
    rows: Doubles,
    smoothed: Doubles,
    kind_of: Indices,
    music: Indices,
    inclusion: Doubles,
    kinds: Doubles,
    classes: Doubles,
    evidence: float,
    change: float,
    change_of_music: float,
    sharpness: float,
) -> None:
    for window in range(len(rows)):
        row = rows[window]
        _weigh(row, kind_of, inclusion, kinds[_EVIDENCE], classes[_EVIDENCE])
        _advance(kinds, change, 1.0, sharpness)
        is_music = kinds[_BELIEF, 0]
        kept = (1 - change_of_music) * (1 - FORGETTING * (1 - is_music))
        _advance(classes, 1 - kept, evidence, sharpness)
        # Talk says nothing of the class of the music that follows it.
        for k in range(len(music)):
            classes[_BELIEF, k] += (1 - is_music) * (classes[_PRIOR, k] - classes[_BELIEF, k])
        _join(kinds[_EVIDENCE], classes[_EVIDENCE], kind_of, music, row)
        _join(kinds[_SHOWN], classes[_SHOWN], kind_of, music, smoothed[window])


@routine
def _weigh(
    log_odds: Doubles, kind_of: Indices, inclusion: Doubles, kinds: Doubles, classes: Doubles
) -> None:
    """Share one window's probability among the kinds, and among the classes of music."""
    top = -math.inf
    for k in range(len(log_odds)):
        top = log_odds[k] if log_odds[k] > top else top
    for k in range(len(kinds)):
        kinds[k] = 0
    for k in range(len(classes)):
        classes[k] = 0
    for k in range(len(log_odds)):
        odds = math.exp(log_odds[k] - top)
        kinds[kind_of[k]] += odds
        for each in range(len(classes)):
            classes[each] += inclusion[each, k] * odds
    _normalise(kinds)
    _normalise(classes)


@routine
def _advance(state: Doubles, change: float, weight: float, sharpness: float) -> None:
    count = state.shape[1]
    for k in range(count):
        state[_PRIOR, k] = (1 - change) * state[_BELIEF, k] + change / count
        state[_BELIEF, k] = state[_PRIOR, k] * state[_EVIDENCE, k] ** weight
    _normalise(state[_BELIEF])
    for k in range(count):
        state[_SHOWN, k] = state[_BELIEF, k] ** sharpness
    _normalise(state[_SHOWN])


@routine
def _join(kinds: Doubles, classes: Doubles, kind_of: Indices, music: Indices, out: Doubles) -> None:
    for k in range(len(out)):
        out[k] = kinds[kind_of[k]]
    for k in range(len(music)):
        out[music[k]] *= classes[k]


@routine
def _normalise(odds: Doubles) -> None:
    total = 0.0
    for k in range(len(odds)):
        total += odds[k] + TINY
    for k in range(len(odds)):
        odds[k] = (odds[k] + TINY) / total
