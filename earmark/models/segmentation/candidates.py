"""Finds candidate boundaries, where the energy falls or the classes diverge, and judges them.

Marolt (2009, 3.1) looks 10 s ahead. Here a candidate is judged soon, and again as more follows it.
"""

import math
from bisect import bisect_left
from collections import deque

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.boundary_layout import (
    CONTRAST_FEATURES,
    FEATURES,
    FIRST_EMBEDDING,
    FIRST_ENDING,
    FIRST_HABIT,
    FIRST_TUNING,
)
from earmark.models.classifier import WindowPrediction
from earmark.models.model import Model
from earmark.models.segmentation import contrasts, cues
from earmark.models.segmentation.candidate import Candidate
from earmark.models.segmentation.limits import LONG_PAUSE_IN_MUSIC_STEPS
from earmark.models.segmentation.recurrence import NO_RECURRENCE, Alignment, ChromaMemory
from earmark.models.segmentation.running_sums import KEPT_STEPS, RunningSums

MIN_PAUSE_STEPS = 2
# The last of these hear whether the tune comes back.
JUDGED_AFTER_STEPS = (3, 6, 10, 16, 24, 34, 44)
DIVERGENCE_BEFORE_STEPS, DIVERGENCE_AFTER_STEPS = 12, 4
DIVERGENCE_THRESHOLD = 0.6
MAX_DEPTH_DB = 20
ALIKE_SHARE = 0.6


class CandidateFinder:
    def __init__(self, model: Model, sums: RunningSums) -> None:
        self._model, self._sums = model, sums
        self._music_sums, self._chroma = RunningSums(model), ChromaMemory()
        self._embeddings = cues.EmbeddingSums(model.network_features)
        self._music_steps: deque[int] = deque(maxlen=KEPT_STEPS - 1)
        self._pauses: deque[tuple[int, int]] = deque(maxlen=30)  # the end and length of each
        self._pause, self._depth = 0, 0.0
        self._divergences = 0.0, 0.0
        self._alignments: dict[Candidate, Alignment] = {}
        self._sides = np.zeros((2, sums.ring.shape[1]))

    def push(self, prediction: WindowPrediction, ends_long_pause: bool) -> list[Candidate]:
        """Call after the running sums have had the same window."""
        if not prediction.activity.paused and prediction.evidence @ self._model.is_music > 0.5:
            self._music_steps.append(self._sums.steps - 1)
            self._music_sums.push(prediction)
            self._embeddings.push(prediction.window.features)
            self._chroma.push(prediction.window.hop.chroma)
        return self._follow_energy(prediction, ends_long_pause) + self._follow_divergence()

    def flush(self) -> list[Candidate]:
        return []

    def judge(self, candidates: list[Candidate], last: bool = False) -> list[Candidate]:
        """Update the odds of those that are due, and give them."""
        now, due = self._sums.steps, []
        for each in candidates:
            after = now - each.end
            if each.kind != "edge" and (
                after in JUDGED_AFTER_STEPS or (last and after < JUDGED_AFTER_STEPS[-1])
            ):
                each.features = self._describe(each)
                each.log_odds = self._model.boundary_log_odds(each.kind, each.features)
                due.append(each)
        if due:
            self._alignments = {c: self._alignments[c] for c in candidates if c in self._alignments}
        return due

    def _follow_energy(self, prediction: WindowPrediction, was_long: bool) -> list[Candidate]:
        if prediction.activity.paused:
            self._pause += 1
            self._depth += min(max(prediction.activity.depth, 0), MAX_DEPTH_DB)
            return []
        end, found = self._sums.steps - 1, []
        start = end - self._pause
        is_segment = was_long and self._pause >= LONG_PAUSE_IN_MUSIC_STEPS
        if self._pause >= MIN_PAUSE_STEPS and start > 0 and not is_segment:
            sums = self._sums.at((start + end) // 2)
            found = [Candidate("energy", start, end, sums, self._depth, pause=self._pause)]
            self._pauses.append((end, self._pause))
        self._pause, self._depth = 0, 0.0
        return found

    def _follow_divergence(self) -> list[Candidate]:
        sums, reach = self._sums, (DIVERGENCE_BEFORE_STEPS, DIVERGENCE_AFTER_STEPS)
        step = sums.steps - DIVERGENCE_AFTER_STEPS
        earlier, peak = self._divergences
        later = contrasts.divergence_at(sums.ring, sums.steps, step, *reach, self._sides)
        self._divergences = peak, later
        if not earlier <= peak > max(later, DIVERGENCE_THRESHOLD):
            return []
        step -= 1
        # A pause nearby marks the place better.
        if self._pauses and self._pauses[-1][0] >= step - 2:
            return []
        return [Candidate("divergence", step, step, sums.at(step), peak)]

    def _describe(self, candidate: Candidate) -> Floats:
        """The columns of `boundary_layout`."""
        sums, music = self._sums, self._music_sums
        start, end = int(candidate.start), int(candidate.end)
        after, is_energy = sums.steps - end, candidate.kind == "energy"
        earlier = [(start - at, length) for at, length in self._pauses if at <= start]
        longest = max((length for ago, length in earlier if ago < 60), default=0)
        out = np.zeros(FEATURES, np.float32)
        out[0], out[2] = math.sqrt(candidate.strength), math.log1p(candidate.strength)
        out[4:8] = np.log1p((end - start, longest * is_energy, min(after, 24), min(start, 60)))
        work = self._model.is_music, self._sides, out
        contrasts.contrast_in_time(sums.ring, sums.steps, start, end, *work)

        before = bisect_left(self._music_steps, start)
        since = len(self._music_steps) - before
        contrasts.contrast_in_music(music.ring, music.steps, music.steps - since, *work)
        context = (
            after,
            before,
            since,
            # How long the music had stopped, and how long it took to start again.
            min(start - 1 - self._music_steps[before - 1], 60) if before else 60,
            max(self._music_steps[before] - end, 0) if since else after,
            min(start - self._music_steps[0], 240) if before else 0,
            # A performer who pauses often, and as long, may do so again.
            min(earlier[-1][0], 240) if earlier else 240,
            sum(length for ago, length in earlier if ago < 120),
            max((length for ago, length in earlier if ago < 240), default=0),
            max((length for at, length in self._pauses if at > end), default=0),
        )
        recurrence = self._recurrence(candidate, since) if before and since else NO_RECURRENCE
        out[CONTRAST_FEATURES:FIRST_ENDING] = *map(math.log1p, context), *recurrence

        cues.describe_ending(sums.ring, sums.steps, start, self._sides[0], out[FIRST_ENDING:])
        if before and since:
            place = music.steps - since
            cues.contrast_tuning(music.ring, music.steps, place, self._sides, out[FIRST_TUNING:])
            self._embeddings.contrast(since, out[FIRST_EMBEDDING:])
        out[FIRST_HABIT:] = _beside_habit(end - start, [each for ago, each in earlier if ago < 240])
        return out

    def _recurrence(self, candidate: Candidate, music_since: int) -> list[float]:
        if candidate not in self._alignments:
            place = self._chroma.steps - music_since
            self._alignments[candidate] = Alignment(self._chroma, place)
        return self._alignments[candidate].features()


def _beside_habit(pause: int, earlier: list[int]) -> tuple[float, float]:
    """A pause against the second longest before it, and how many of those were about as long."""
    usual = sorted(earlier)[-2] if earlier[1:] else 0
    alike = sum(each >= ALIKE_SHARE * pause for each in earlier)
    return math.log1p(pause) - math.log1p(usual), math.log1p(alike)
