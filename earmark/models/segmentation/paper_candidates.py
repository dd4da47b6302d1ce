"""Candidate boundaries as Marolt (2009, equations 3 to 7) finds and judges them.

His zero-phase filter looks to the end of the recording. Here it is cut off 20 s after the step, of
which the divergence itself needs 10, so that a boundary can still be committed within 30 s.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Doubles
from earmark.models.boundary_layout import FEATURES
from earmark.models.classifier import WindowPrediction
from earmark.models.model import Model
from earmark.models.segmentation.candidate import Candidate, CandidateKind
from earmark.models.segmentation.running_sums import RunningSums

RELATIVE_ENERGY, MIN_ENERGY = 0.2, 1e-6  # E1 and E0
RELATIVE_DIVERGENCE, MIN_DIVERGENCE = 0.1, 3.0  # D1 and D0
CONTENT_STEPS = 10  # N + 1
DIVERGENCE_STEPS = 20
# Of a first-order Butterworth filter with its cutoff at 0.01 pi.
POLE = (1 - math.tan(0.005 * math.pi)) / (1 + math.tan(0.005 * math.pi))
DELAY_STEPS = 2 * DIVERGENCE_STEPS
KEPT_STEPS = 200
# A longer region is a long pause, which has edges of its own.
MAX_REGION_STEPS = 120


class _Excess(NamedTuple):
    """By how much a step passes each threshold of equation 3."""

    energy: float
    divergence: float
    whole_divergence: float


class PaperCandidateFinder:
    def __init__(self, model: Model, sums: RunningSums) -> None:
        self._model, self._sums = model, sums
        # Each ends with the newest step that it can know.
        self._classes: deque[Doubles] = deque(maxlen=KEPT_STEPS)
        self._energies: deque[float] = deque(maxlen=KEPT_STEPS)
        self._divergences: deque[float] = deque(maxlen=KEPT_STEPS)
        self._measured = self._examined = 0
        self._region: list[_Excess] = []

    def push(self, prediction: WindowPrediction, ends_long_pause: bool) -> list[Candidate]:
        self._classes.append(prediction.evidence)
        self._energies.append(10 ** (prediction.window.level / 20))
        now = self._sums.steps
        return self._advance(now - DIVERGENCE_STEPS, now - DELAY_STEPS)

    def flush(self) -> list[Candidate]:
        return self._advance(self._sums.steps, self._sums.steps)

    def judge(self, candidates: list[Candidate], last: bool = False) -> list[Candidate]:
        """Equation 7: each is judged once, by the surer of the classifiers that apply."""
        due = [each for each in candidates if each.log_odds is None]
        for each in due:
            assert each.features is not None
            kinds = ("energy", "divergence") if each.kind == "both" else (each.kind,)
            each.log_odds = max(self._model.boundary_log_odds(k, each.features) for k in kinds)
        return due

    def _advance(self, measurable: int, examinable: int) -> list[Candidate]:
        for step in range(self._measured, measurable):
            left, right = self._sides(step, step, DIVERGENCE_STEPS)
            self._divergences.append(float((left - right) @ np.log(left / right)))
            self._measured += 1
        found = []
        for step in range(self._examined, examinable):
            excess = self._excess(step)
            if excess.energy or excess.divergence:
                self._region = [*self._region[:MAX_REGION_STEPS], excess]
            elif self._region:
                if len(self._region) <= min(MAX_REGION_STEPS, step - 1):
                    found.append(self._candidate(step - len(self._region), step))
                self._region = []
            self._examined += 1
        return found

    def _excess(self, step: int) -> _Excess:
        energy, usual_energy = _filtered(self._energies, self._sums.steps - step)
        divergence, usual_divergence = _filtered(self._divergences, self._measured - step)
        return _Excess(
            max(max(usual_energy * RELATIVE_ENERGY, MIN_ENERGY) - energy, 0),
            max(divergence - max(usual_divergence + RELATIVE_DIVERGENCE, MIN_DIVERGENCE), 0),
            divergence,
        )

    def _candidate(self, start: int, end: int) -> Candidate:
        """With the features of equations 4 and 5."""
        total = _Excess(*np.sum(self._region, axis=0))
        left, right = self._sides(start, end, CONTENT_STEPS)
        features = np.zeros(FEATURES, np.float32)
        features[:2] = math.sqrt(total.energy), np.abs(left - right).max()
        features[2:4] = math.log1p(total.divergence), math.log1p(total.whole_divergence)
        kind: CandidateKind = "energy" if total.energy else "divergence"
        kind = "both" if total.energy and total.divergence else kind
        pause = sum(each.energy > 0 for each in self._region)
        sums = self._sums.at((start + end) // 2)
        return Candidate(kind, start, end, sums, features=features, pause=pause)

    def _sides(self, start: int, end: int, reach: int) -> tuple[Doubles, Doubles]:
        """The mean class probabilities up to one step and from another."""
        rows, oldest = np.array(self._classes), self._sums.steps - len(self._classes)
        left = rows[max(start + 1 - reach - oldest, 0) : start + 1 - oldest]
        right = rows[end - oldest : end + reach - oldest]
        return left.mean(axis=0) + 1e-9, right.mean(axis=0) + 1e-9


def _filtered(values: Sequence[float], ago: int) -> tuple[float, float]:
    """The value so far from the end, as it is and low-passed forwards and backwards."""
    weights = POLE ** np.abs(np.arange(len(values)) - (len(values) - ago))
    return values[-ago], float(np.average(values, weights=weights))
