"""From observations to class probabilities, silence and pauses."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.models.model import Model
from earmark.models.perceptron import softmax
from earmark.models.smoothing import HmmSmoother
from earmark.models.window_features import WindowFeatures

# Below the noise of any converter, whatever the classifier makes of it.
INAUDIBLE_DB = -100.0
# With no performance to compare it with, noise this quiet is silence and not ambience.
QUIET_ROOM_DB = -50.0
FLOOR_HOPS = 120
PROGRAMME_HOPS = 16
# A pause is far below the programme, or at the noise floor and clearly below the programme.
FAR_BELOW_DB = 16.0
CLEARLY_BELOW_DB = 7.0
NEAR_FLOOR_DB = 4.0


class WindowPrediction(NamedTuple):
    observation: WindowFeatures
    evidence: NDArray[np.float64]  # class probabilities from this window alone
    probabilities: NDArray[np.float64]  # the same in the light of earlier windows
    silent: bool
    paused: bool  # nobody is performing in this half second
    depth: float  # dB by which the half second lies under the pause threshold


class Classifier:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._beliefs = HmmSmoother(model)
        self._other = int(model.is_other.argmax()) if model.is_other.any() else None
        self._levels: deque[float] = deque(maxlen=FLOOR_HOPS)
        self._programme = -np.inf

    def push(self, observation: WindowFeatures) -> WindowPrediction:
        heard = softmax(self._model.head(observation.features[None])[0])
        evidence, probabilities = self._beliefs.push(heard)

        self._levels.append(observation.hop_level)
        floor = min(self._levels)
        threshold = max(
            self._programme - FAR_BELOW_DB,
            min(floor + NEAR_FLOOR_DB, self._programme - CLEARLY_BELOW_DB),
            INAUDIBLE_DB,
        )
        quiet = observation.level < max(self._programme - CLEARLY_BELOW_DB, QUIET_ROOM_DB)
        if self._other is None:
            # With no class for noise, only a level that stays at the floor gives it away.
            unperformed = quiet and observation.level < floor + NEAR_FLOOR_DB / 2
        else:
            unperformed = evidence[self._other] > 0.5
        silent = bool(observation.level < INAUDIBLE_DB or (unperformed and quiet))
        if not (silent or unperformed):
            self._follow_programme(observation.level)
        depth = threshold - observation.hop_level
        paused = bool(depth > 0 or silent or unperformed)
        return WindowPrediction(observation, evidence, probabilities, silent, paused, depth)

    def _follow_programme(self, level: float) -> None:
        if self._programme < level - FAR_BELOW_DB:
            self._programme = level
        self._programme += (level - self._programme) / PROGRAMME_HOPS
