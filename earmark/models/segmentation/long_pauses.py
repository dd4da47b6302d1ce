"""Finds the edges of long pauses, and of the noises inside them."""

from earmark.models.classifier import WindowPrediction
from earmark.models.model import Model
from earmark.models.segmentation.candidate import Candidate
from earmark.models.segmentation.limits import MIN_SOUND_STEPS
from earmark.models.segmentation.running_sums import RunningSums

CERTAIN_LOG_ODDS = 8.0
# The edge of a noise must earn its place by parting silence from ambience.
NOISE_LOG_ODDS = -0.1


class LongPauseFinder:
    """A pause is long once it lasts `min_steps`, with nobody heard in half of them."""

    def __init__(self, model: Model, sums: RunningSums, min_steps: int) -> None:
        self._is_other, self._sums, self._min_steps = model.is_other, sums, min_steps
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.is_long = self._is_ambient = False
        self._steps = self._unperformed = self._changed = 0
        self._held: list[Candidate] = []

    def push(self, prediction: WindowPrediction) -> list[Candidate]:
        """Call after the running sums have had the same window."""
        now, activity = self._sums.steps, prediction.activity
        if not activity.paused:
            edges = [self._edge(now - 1, CERTAIN_LOG_ODDS)] if self.is_long else []
            if self._steps:
                self._start_afresh()
            return edges
        self._steps += 1
        self._unperformed += bool(activity.silent or prediction.evidence @ self._is_other > 0.5)
        self._changed = (self._changed + 1) * (activity.ambient != self._is_ambient)
        if self._changed == MIN_SOUND_STEPS:
            self._is_ambient, self._changed = activity.ambient, 0
            if self._steps >= 2 * MIN_SOUND_STEPS:
                self._held.append(self._edge(now - MIN_SOUND_STEPS, NOISE_LOG_ODDS))
        if not self.is_long and min(self._steps, 2 * self._unperformed) >= self._min_steps:
            self.is_long = True
            self._held.insert(0, self._edge(now - self._steps, CERTAIN_LOG_ODDS))
        edges, self._held = (self._held, []) if self.is_long else ([], self._held)
        return edges

    def _edge(self, step: int, log_odds: float) -> Candidate:
        sums = self._sums.at(step)
        return Candidate("edge", step, step, sums, log_odds=log_odds, pause=self._steps)
