"""The dynamic programme that chooses among candidate boundaries (Marolt 2009, equation 12).

It also gives each segment a state: one of the model's classes, or after them one for silence.
Lengths are in steps of half a second.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Doubles, Indices
from earmark.dsp.hop import HOP_SECONDS
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine, smaller
from earmark.models.model import Model
from earmark.models.segmentation.candidate import Candidate
from earmark.models.segmentation.limits import MIN_MUSIC_STEPS, SegmentLimits
from earmark.models.segmentation.running_sums import AMBIENT, CLASSES, DOUBT, SOUNDING

UNKNOWN_DURATION_SECONDS = (100.0, 200.0)
# However long a performance lasts, that alone is no reason to cut it.
MAX_LENGTH_COST = 1.5
# A performance sounds for at least this share of its time, and a long pause for at most half.
MIN_SOUNDING = 0.25
# Where the evidence has no say in the cuts, this much of it still names the segments.
MIN_EVIDENCE = 0.01
# Silence counts against `other` for this share of what a sound counts against silence.
SILENCE_IN_AMBIENCE = 0.3

# The columns of the table of states, and of the table of nodes.
_CENTRE, _SPREAD, _SHORTEST, _SHORTEST_ALONE, _IS_MUSIC, _IS_PAUSE = range(6)
_PLACE, _LOG_ODDS, _IS_EDGE, _PARTS_A_CLASS = range(4)


class SegmentDecoder:
    def __init__(self, model: Model, limits: SegmentLimits) -> None:
        states = []
        for name, is_music, is_other in zip(
            model.classes, model.is_music, model.is_other, strict=True
        ):
            prior = _log_normal(*model.durations.get(name, UNKNOWN_DURATION_SECONDS))
            shortest = limits.music if is_music else limits.silence if is_other else limits.sound
            # Two songs may be of one class, but talk or silence does not follow itself.
            states.append((*prior, shortest, limits.sound, is_music, is_other))
        states.append((0, 1, limits.silence, limits.silence, False, True))
        self._states = np.array(states, np.float64)
        self._parting_pause, self._bias = limits.parting_pause, model.cutting.bias
        self._music_bias = float(model.cutting.music_bias)
        self._weights = max(float(model.cutting.evidence), MIN_EVIDENCE), model.cutting.duration

    def solve(
        self, nodes: Sequence[Candidate], previous: int, finished: bool
    ) -> list[tuple[int, int]]:
        """The node at which each segment ends, and its state.

        `nodes` run from the last committed boundary to now. `previous` is the state before them.
        """
        table = np.array([self._row(node) for node in nodes], np.float64)
        sums = np.array([node.sums for node in nodes])
        count, states = len(nodes), len(self._states)
        scores = np.empty((count, count, states))
        _score_segments(table, sums, self._states, *self._weights, finished, scores)
        if previous >= 0 and not (self._states[previous, _IS_MUSIC] and table[0, _PARTS_A_CLASS]):
            scores[0, 1:, previous] -= self._weights[0] * MIN_MUSIC_STEPS
        chosen, origins = np.full(count, -1, np.int64), np.empty((count, states), np.int64)
        best = np.empty((count, states))
        _best_path(scores, table, self._states, self._music_bias, best, origins, chosen)
        return [(end, state) for end, state in enumerate(chosen.tolist()) if state >= 0]

    def _row(self, node: Candidate) -> tuple[float, float, bool, bool]:
        is_edge = node.kind == "edge"
        log_odds = (node.log_odds or 0) + (0 if is_edge else self._bias)
        return node.place, log_odds, is_edge, node.pause >= self._parting_pause


def _log_normal(mean: float, deviation: float) -> tuple[float, float]:
    """The centre and spread of the logarithm of a length."""
    variance = math.log1p((deviation / mean) ** 2)
    return math.log(mean / HOP_SECONDS) - variance / 2, math.sqrt(variance)


@lean_kernel
def _score_segments(
    nodes: Doubles,
    sums: Doubles,
    states: Doubles,
    evidence: float,
    duration: float,
    finished: bool,
    scores: Doubles,
) -> None:
    """Fill (start, end, state) with log probabilities. The whole stretch always has one."""
    last, silence = len(nodes) - 1, len(states) - 1
    against = evidence * math.log(DOUBT)
    for start in range(last):
        for end in range(start + 1, last + 1):
            first, second = sums[start], sums[end]
            length = nodes[end, _PLACE] - nodes[start, _PLACE]
            sounding, ambient = second[SOUNDING] - first[SOUNDING], second[AMBIENT] - first[AMBIENT]
            may_be_short = end == last and (start == 0 or not finished)
            is_alone = nodes[start, _IS_EDGE] > 0 and nodes[end, _IS_EDGE] > 0
            shared = -math.inf
            if sounding >= 1 and length > 0:
                prior = _log_prior(first, second, length, states, may_be_short or is_alone)
                shared = against * larger(MIN_SOUNDING * length - sounding, 0.0) + duration * prior
            for state in range(silence + 1):
                shortest = states[state, _SHORTEST_ALONE if is_alone else _SHORTEST]
                if length <= 0 or (length < shortest and not may_be_short):
                    score = -math.inf
                elif not states[state, _IS_PAUSE]:
                    support = CLASSES + silence + state
                    score = shared + evidence * (second[support] - first[support])
                elif sounding > length / 2:
                    score = -math.inf
                elif state == silence:
                    score = against * (sounding + ambient) / 2
                else:
                    quiet = length - sounding - ambient
                    score = against * (sounding + SILENCE_IN_AMBIENCE * quiet) / 2
                scores[start, end, state] = score


@routine
def _log_prior(
    first: Doubles, second: Doubles, length: float, states: Doubles, may_be_short: bool
) -> float:
    """Equation 11: the classes' priors on length, weighted by their mean probabilities."""
    prior, sounding = 1e-4, second[SOUNDING] - first[SOUNDING]
    log_length = math.log(length)
    for state in range(len(states) - 1):
        z = (log_length - states[state, _CENTRE]) / states[state, _SPREAD]
        cost = smaller(z * z / 2, MAX_LENGTH_COST) if z > 0 else 0.0 if may_be_short else z * z / 2
        prior += (second[CLASSES + state] - first[CLASSES + state]) / sounding * math.exp(-cost)
    return math.log(prior)


@lean_kernel
def _best_path(
    scores: Doubles,
    nodes: Doubles,
    states: Doubles,
    music_bias: float,
    best: Doubles,
    origins: Indices,
    chosen: NDArray,
) -> None:
    """Give each node on the best path the state of the segment that ends there."""
    count = len(states)
    for end in range(1, len(nodes)):
        for state in range(count):
            best[end, state], origins[end, state] = scores[0, end, state], 0
            for start in range(1, end):
                may_repeat = states[state, _IS_MUSIC] > 0 and nodes[start, _PARTS_A_CLASS] > 0
                onwards = nodes[start, _LOG_ODDS] + scores[start, end, state]
                for before in range(count):
                    both_music = states[before, _IS_MUSIC] * states[state, _IS_MUSIC]
                    score = best[start, before] + onwards + both_music * music_bias
                    if score > best[end, state] and (before != state or may_repeat):
                        best[end, state], origins[end, state] = score, start * count + before
    end, state = len(nodes) - 1, 0
    for other in range(count):
        state = other if best[end, other] > best[end, state] else state
    while end > 0:
        chosen[end] = state
        end, state = origins[end, state] // count, origins[end, state] % count
