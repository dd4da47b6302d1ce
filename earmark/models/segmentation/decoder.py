"""The dynamic programme that chooses among candidate boundaries (Marolt 2009, equation 12).

It also gives each segment a state: one of the model's classes, or after them one for a long pause,
which takes in `other`. Lengths are in steps of half a second.
"""

import math

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.hop import HOP_SECONDS
from earmark.dsp.kernels.jit import helper, kernel
from earmark.models.model import Model
from earmark.models.segmentation.candidates import LONG_PAUSE_STEPS
from earmark.models.segmentation.running_sums import DOUBT, Sums

SHORTEST_SEGMENT_STEPS = 10
UNKNOWN_DURATION_SECONDS = (100.0, 200.0)
# However long a performance lasts, that alone is no reason to cut it.
MAX_FOR_LENGTH = 1.5
# A performance sounds for at least this share of its time, and a long pause for at most half.
MIN_SOUNDING = 0.25
# Where the evidence has no say in the cuts, this much of it still names the segments.
MIN_EVIDENCE = 0.01


class SegmentDecoder:
    def __init__(self, model: Model) -> None:
        durations = [model.durations.get(name, UNKNOWN_DURATION_SECONDS) for name in model.classes]
        self._priors = np.array([_log_normal(*each) for each in durations])
        self._is_other = model.is_other
        # Two songs may be of one class, but talk or silence does not follow itself.
        self._repeats = np.append(model.is_music, False)
        cutting = model.cutting
        evidence = max(cutting.evidence, MIN_EVIDENCE)
        self._weights = np.array([evidence, cutting.duration, cutting.bias], np.float64)

    def solve(
        self,
        nodes: NDArray,
        sounding: Sums,
        classes: Sums,
        support: Sums,
        previous: int,
        finished: bool,
    ) -> tuple[list[int], list[int]]:
        """The node at which each segment ends, and its state.

        `nodes` is (place, log odds), from the last committed boundary to now, with the history's
        sums at each. `previous` is the state before the first.
        """
        scores = np.empty((len(nodes), len(nodes), len(self._repeats)))
        sums = np.column_stack((nodes[:, 0], sounding, classes, support))
        _score_segments(sums, self._priors, self._is_other, self._weights, finished, scores)
        if previous >= 0 and not self._repeats[previous]:
            scores[0, 1:, previous] -= self._weights[0] * SHORTEST_SEGMENT_STEPS
        states = np.full(len(nodes), -1, np.int64)
        _best_path(scores, nodes[:, 1] + self._weights[2], self._repeats, states)
        ends = np.flatnonzero(states >= 0)
        return ends.tolist(), states[ends].tolist()


def _log_normal(mean: float, deviation: float) -> tuple[float, float]:
    """The centre and spread of the logarithm of a length."""
    variance = math.log1p((deviation / mean) ** 2)
    return math.log(mean / HOP_SECONDS) - variance / 2, math.sqrt(variance)


@kernel
def _score_segments(
    sums: Sums,
    priors: NDArray,
    is_other: NDArray,
    weights: NDArray,
    finished: bool,
    scores: NDArray,
) -> None:
    """Fill (start, end, state) with log probabilities. The whole stretch always has one."""
    last, pause = len(sums) - 1, len(priors)
    against = weights[0] * math.log(DOUBT)
    for start in range(last):
        for end in range(start + 1, last + 1):
            length, sounding = sums[end, 0] - sums[start, 0], sums[end, 1] - sums[start, 1]
            may_be_short = end == last and (start == 0 or not finished)
            for state in range(pause + 1):
                scores[start, end, state] = -np.inf
            if length <= 0 or (length < SHORTEST_SEGMENT_STEPS and not may_be_short):
                continue
            if sounding <= length / 2 and (length >= LONG_PAUSE_STEPS or may_be_short):
                scores[start, end, pause] = against * sounding / 2
            if sounding < 1:
                continue
            shared = against * max(MIN_SOUNDING * length - sounding, 0)
            shared += weights[1] * _log_prior(sums, start, end, priors, may_be_short)
            for state in range(pause):
                if not is_other[state]:
                    support = sums[end, 2 + pause + state] - sums[start, 2 + pause + state]
                    scores[start, end, state] = shared + weights[0] * support


@helper
def _log_prior(sums: Sums, start: int, end: int, priors: NDArray, may_be_short: bool) -> float:
    """Equation 11: the classes' priors on length, weighted by their mean probabilities."""
    log_length, sounding = math.log(sums[end, 0] - sums[start, 0]), sums[end, 1] - sums[start, 1]
    prior = 1e-4
    for state in range(len(priors)):
        z = (log_length - priors[state, 0]) / priors[state, 1]
        cost = min(z * z / 2, MAX_FOR_LENGTH) if z > 0 else 0 if may_be_short else z * z / 2
        prior += (sums[end, 2 + state] - sums[start, 2 + state]) / sounding * math.exp(-cost)
    return math.log(prior)


@kernel
def _best_path(scores: NDArray, log_odds: NDArray, repeats: NDArray, states: NDArray) -> None:
    """Give each node on the best path the state of the segment that ends there."""
    nodes, _, count = scores.shape
    best = np.empty((nodes, count))
    origins = np.empty((nodes, count), np.int64)
    for end in range(1, nodes):
        for state in range(count):
            best[end, state], origins[end, state] = scores[0, end, state], 0
            for start in range(1, end):
                for before in range(count):
                    score = best[start, before] + log_odds[start] + scores[start, end, state]
                    if score > best[end, state] and (before != state or repeats[state]):
                        best[end, state], origins[end, state] = score, start * count + before
    end, state = nodes - 1, 0
    for other in range(count):
        state = other if best[end, other] > best[end, state] else state
    while end > 0:
        states[end] = state
        end, state = divmod(origins[end, state], count)
