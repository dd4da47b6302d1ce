"""Candidate boundaries, where the energy falls or the classes diverge (Marolt 2009, 3.1).

The paper looks 10 s ahead. Here a candidate is judged soon, and again as more follows it.
All places are in steps of half a second.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SECONDS
from earmark.models.boundary_layout import COMPARISONS
from earmark.models.classifier import WindowPrediction
from earmark.models.model import Model
from earmark.models.segmentation.running_sums import RunningSums, SpanStatistics, Sums

SHORTEST_PAUSE_STEPS = 2
# A pause of this length is a segment of its own, if the classifier too hears nobody in it.
LONG_PAUSE_STEPS = 20
JUDGED_AFTER_STEPS = (3, 6, 10, 16, 24)
DIVERGENCE_BEFORE_STEPS, DIVERGENCE_AFTER_STEPS = 12, 4
DIVERGENCE_THRESHOLD = 0.6
CERTAIN_LOG_ODDS = 8.0


@dataclass(eq=False)
class Candidate:
    kind: Literal["energy", "divergence", "long_pause"]
    start: int
    end: int
    sums: Sums  # the history's, at `place`
    strength: float = 0.0  # the depth of a pause, or the height of a peak in divergence
    earlier_pause: int = 0  # the longest pause in the half minute before
    log_odds: float | None = None
    features: Floats | None = None

    @property
    def place(self) -> float:
        return (self.start + self.end) / 2

    @property
    def seconds(self) -> float:
        return self.place * HOP_SECONDS


class CandidateFinder:
    def __init__(self, model: Model, history: RunningSums) -> None:
        self._model, self._history = model, history
        self._pause = 0
        self._depth = 0.0
        self._unperformed = 0
        self._in_long_pause = False
        self._pauses: deque[tuple[int, int]] = deque(maxlen=30)
        self._divergences = deque([0.0, 0.0], maxlen=2)

    def push(self, verdict: WindowPrediction) -> list[Candidate]:
        """Call after the history has had the same verdict."""
        return self._follow_energy(verdict) + self._follow_divergence()

    def judge(self, candidate: Candidate, last: bool = False) -> bool:
        """Update a candidate's odds if they are due, and say whether they were."""
        after = self._history.steps - candidate.end
        due = after in JUDGED_AFTER_STEPS or (last and after < JUDGED_AFTER_STEPS[-1])
        if not due or candidate.kind == "long_pause":
            return False
        candidate.features = self._describe(candidate, after)
        is_energy = candidate.kind == "energy"
        judge = self._model.energy_boundary if is_energy else self._model.divergence_boundary
        candidate.log_odds = float(judge(candidate.features[None])[0, 0])
        return True

    def _follow_energy(self, verdict: WindowPrediction) -> list[Candidate]:
        now = self._history.steps
        if verdict.paused:
            self._pause += 1
            self._depth += min(max(verdict.depth, 0), 20)
            self._unperformed += (
                verdict.silent or verdict.evidence[self._model.is_other].sum() > 0.5
            )
            long = self._pause >= LONG_PAUSE_STEPS and self._unperformed >= LONG_PAUSE_STEPS / 2
            if long and not self._in_long_pause:
                self._in_long_pause = True
                return [self._edge_of_long_pause(now - self._pause)]
            return []
        end, found = now - 1, []
        start = end - self._pause
        if self._in_long_pause:
            found = [self._edge_of_long_pause(end)]
        elif self._pause >= SHORTEST_PAUSE_STEPS and start > 0:
            earlier = max((length for at, length in self._pauses if at > start - 60), default=0)
            sums = self._history.sums((start + end) // 2)
            found = [Candidate("energy", start, end, sums, self._depth, earlier)]
            self._pauses.append((end, self._pause))
        self._pause, self._depth, self._unperformed, self._in_long_pause = 0, 0.0, 0, False
        return found

    def _edge_of_long_pause(self, step: int) -> Candidate:
        sums = self._history.sums(step)
        return Candidate("long_pause", step, step, sums, log_odds=CERTAIN_LOG_ODDS)

    def _follow_divergence(self) -> list[Candidate]:
        history = self._history
        step = history.steps - DIVERGENCE_AFTER_STEPS
        here = history.classes(history.sums(step))
        before = here - history.classes(history.sums(step - DIVERGENCE_BEFORE_STEPS))
        after = history.classes(history.sums(history.steps)) - here
        earlier, peak = self._divergences
        self._divergences.append(divergence(before, after))
        if not earlier <= peak > max(self._divergences[-1], DIVERGENCE_THRESHOLD):
            return []
        step -= 1
        # A pause nearby marks the place better.
        if self._pauses and self._pauses[-1][0] >= step - 2:
            return []
        return [Candidate("divergence", step, step, history.sums(step), peak)]

    def _describe(self, candidate: Candidate, after: int) -> Floats:
        history, start, end = self._history, candidate.start, candidate.end
        pairs = [
            (history.stretch(start - back, start - skip), history.stretch(end + skip, end + ahead))
            for back, ahead, skip in COMPARISONS
        ]
        near, far = pairs[1], pairs[2]
        features = [
            math.sqrt(candidate.strength),
            np.abs(near[0].classes - near[1].classes).max(),
            math.log1p(candidate.strength),
            math.log1p(divergence(far[0].classes, far[1].classes)),
            math.log1p(end - start),
            math.log1p(candidate.earlier_pause),
            math.log1p(after),
            math.log1p(min(start, 60)),
        ]
        for left, right in pairs:
            features += self._compare(left, right)
        return np.array(features, np.float32)

    def _compare(self, left: SpanStatistics, right: SpanStatistics) -> list[float]:
        is_music, both = self._model.is_music, left.sounding > 0 and right.sounding > 0
        music = float(left.classes @ is_music), float(right.classes @ is_music)
        spread = left.timbre_variance + right.timbre_variance + 4
        lengths = math.sqrt((left.tuning @ left.tuning) * (right.tuning @ right.tuning)) + 1e-6
        contrasts: tuple[Any, ...] = (
            np.abs(left.classes - right.classes).sum() / 2,
            abs(music[0] - music[1]),
            left.classes @ right.classes,
            math.log1p(((left.timbre - right.timbre) ** 2 / spread).sum()),
            left.tuning @ right.tuning / lengths,
            math.log1p(abs(left.level - right.level)),
        )
        return [left.sounding, right.sounding, *music, both, *(both * each for each in contrasts)]


def divergence(left: Sums, right: Sums) -> float:
    """The symmetric KL divergence of two sums of probabilities, or 0 if one is empty."""
    totals = left.sum(), right.sum()
    if min(totals) < 0.5:
        return 0.0
    p, q = left / totals[0] + 0.02, right / totals[1] + 0.02
    return float(((p - q) * np.log(p / q)).sum())
