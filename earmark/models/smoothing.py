"""Weighs each window against earlier ones, by the forward pass of two hidden Markov models.

One follows the kind of sound: music, or each other class. It must be quick to change. The other
follows the class of the music, which is harder to hear and changes seldom, so it remembers longer.
"""

import numpy as np
from numpy.typing import NDArray

from earmark.models.model import Model

# The share of what is known about the music that each window of anything else wipes out.
FORGETTING = 0.3
TINY = 1e-12

Shares = NDArray[np.float64]


class HmmSmoother:
    def __init__(self, model: Model) -> None:
        self._context = model.context
        self._music = np.flatnonzero(model.is_music)
        self._inclusion = model.inclusion[self._music]
        self._kind_of = np.unique(
            np.where(model.is_music, -1, np.arange(len(model.classes))), return_inverse=True
        )[1]
        self._kinds = _shares(np.ones(self._kind_of.max() + 1))
        self._classes = _shares(np.ones(len(self._music)))

    def push(self, heard: Shares) -> tuple[Shares, Shares]:
        """Give a window's class probabilities on its own evidence, and in the light of the past."""
        context = self._context
        kinds = np.asarray(np.bincount(self._kind_of, heard), np.float64)
        classes = _shares((self._inclusion * heard).sum(axis=1))
        self._kinds = _step(self._kinds, context.change, kinds)
        # Music, where a model has any, is the first kind.
        kept = (1 - context.change_of_music) * (1 - FORGETTING * (1 - self._kinds[0]))
        self._classes = _step(self._classes, 1 - kept, classes**context.evidence)
        calibrated = (_shares(each**context.sharpness) for each in (self._kinds, self._classes))
        return self._joined(kinds, classes), self._joined(*calibrated)

    def _joined(self, kinds: Shares, classes: Shares) -> Shares:
        probabilities = kinds[self._kind_of]
        probabilities[self._music] *= classes
        return probabilities


def _step(belief: Shares, change: float, evidence: Shares) -> Shares:
    return _shares(((1 - change) * belief + change / max(len(belief), 1)) * evidence)


def _shares(odds: Shares) -> Shares:
    odds = odds + TINY
    return odds / odds.sum()
