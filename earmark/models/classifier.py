"""From windows' features to class probabilities, silence and pauses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Doubles
from earmark.models.model import Model
from earmark.models.pauses import Activity, PauseDetector
from earmark.models.smoothing import HmmSmoother
from earmark.models.window_features import WindowFeatures


class WindowPrediction(NamedTuple):
    window: WindowFeatures
    evidence: Doubles  # (classes,) probabilities from this window alone
    probabilities: Doubles  # the same in the light of earlier windows
    activity: Activity


class Classifier:
    def __init__(self, model: Model) -> None:
        self._head = model.head
        self._smoother = HmmSmoother(model)
        self._pauses = PauseDetector()
        self._other = int(model.is_other.argmax()) if model.is_other.any() else None

    def push(
        self, windows: Sequence[WindowFeatures], wideband: Sequence[float] = ()
    ) -> list[WindowPrediction]:
        """`wideband` is each window's dBFS over all frequencies, where that is known."""
        if not windows:
            return []
        log_odds = self._head(np.array([window.features for window in windows]))
        wideband = wideband or [window.level for window in windows]
        return list(map(self._predict, windows, wideband, *self._smoother.push(log_odds)))

    def _predict(
        self, window: WindowFeatures, wideband: float, evidence: Doubles, probabilities: Doubles
    ) -> WindowPrediction:
        unperformed = None if self._other is None else evidence.item(self._other) > 0.5
        activity = self._pauses.push(window.level, window.hop_level, unperformed, wideband)
        return WindowPrediction(window, evidence, probabilities, activity)
