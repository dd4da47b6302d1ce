"""Marolt's probabilistic segmenter (2009, 3.2), run as the stream arrives.

A dynamic programme chooses among the candidates since the last committed boundary. Its best path
is provisional, and a boundary on it is committed once it is sure or old.
"""

from typing import NamedTuple

import numpy as np

from earmark.models.classifier import WindowPrediction
from earmark.models.model import OTHER, Model
from earmark.models.segmentation.candidates import JUDGED_AFTER_STEPS, Candidate, CandidateFinder
from earmark.models.segmentation.decoder import SHORTEST_SEGMENT_STEPS, SegmentDecoder
from earmark.models.segmentation.running_sums import RunningSums, Sums

SILENCE = "silence"
COMMIT_AFTER_STEPS = 48
COMMIT_SURE_AFTER_STEPS = JUDGED_AFTER_STEPS[-1] + 4
SURE_LOG_ODDS = 3.0


class DecodedSegment(NamedTuple):
    start: float
    end: float
    label: str
    confidence: float


class Segmenter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._history = RunningSums(model)
        self._finder = CandidateFinder(model, self._history)
        self._start = Candidate("long_pause", 0, 0, self._history.sums(0), log_odds=0.0)
        self._previous = -1
        self._pending: list[Candidate] = []
        self.judged: list[Candidate] = []  # those whose odds the last step changed
        self._programme = SegmentDecoder(model)

    def push(self, verdict: WindowPrediction) -> tuple[list[DecodedSegment], list[DecodedSegment]]:
        """Take the next half second. Give the newly committed spans, and the provisional rest."""
        self._history.push(verdict)
        for candidate in self._finder.push(verdict):
            self._admit(candidate)
        self.judged = [each for each in self._pending if self._finder.judge(each)]
        nodes, states = self._best_path(finished=False)
        spans = self._spans(nodes, states)
        settled = 0
        while settled + 2 < len(nodes) and self._is_settled(nodes[settled + 1]):
            settled += 1
            self._start, self._previous = nodes[settled], states[settled - 1]
        oldest = self._history.steps - COMMIT_AFTER_STEPS
        self._pending = [
            each for each in self._pending if each.place > self._start.place and each.end > oldest
        ]
        return spans[:settled], spans[settled:]

    def flush(self, seconds: float) -> list[DecodedSegment]:
        """Commit the rest, of a take that lasts this long."""
        if not self._history.steps:
            return []
        self.judged = [each for each in self._pending if self._finder.judge(each, last=True)]
        *spans, last = self._spans(*self._best_path(finished=True))
        return [*spans, last._replace(end=seconds)]

    def _admit(self, candidate: Candidate) -> None:
        """Add a candidate, unless it shows that a long pause was only broken by a cough."""
        if candidate.kind == "long_pause" and candidate.end < self._history.steps - 1:
            since = candidate.start - SHORTEST_SEGMENT_STEPS
            recent = [each for each in self._pending if each.start > since]
            if since < 0 or any(each.kind == "long_pause" for each in recent):
                self._pending = [each for each in self._pending if each not in recent]
                return
        self._pending.append(candidate)

    def _is_settled(self, boundary: Candidate) -> bool:
        sure = boundary.kind != "long_pause" and (boundary.log_odds or 0) > SURE_LOG_ODDS
        return self._history.steps - boundary.end >= (
            COMMIT_SURE_AFTER_STEPS if sure else COMMIT_AFTER_STEPS
        )

    def _best_path(self, finished: bool) -> tuple[list[Candidate], list[int]]:
        """The boundaries from the last committed one to now, and the states between them."""
        history = self._history
        now = Candidate("long_pause", history.steps, history.steps, history.sums(history.steps))
        judged = [each for each in self._pending if each.log_odds is not None]
        later = [each for each in judged if each.place > self._start.place]
        nodes = [self._start, *sorted(later, key=lambda each: each.place), now]
        sums = np.array([node.sums for node in nodes])
        ends, states = self._programme.solve(
            np.array([(node.place, node.log_odds or 0.0) for node in nodes]),
            history.sounding(sums),
            history.classes(sums),
            history.support(sums),
            self._previous,
            finished,
        )
        return [self._start, *(nodes[end] for end in ends)], states

    def _spans(self, nodes: list[Candidate], states: list[int]) -> list[DecodedSegment]:
        return [
            DecodedSegment(
                start.seconds,
                end.seconds,
                *self._name(end.sums - start.sums, end.place - start.place, state),
            )
            for start, end, state in zip(nodes, nodes[1:], states, strict=False)
        ]

    def _name(self, sums: Sums, steps: float, state: int) -> tuple[str, float]:
        history, model = self._history, self._model
        if state == len(model.classes):
            paused = float(steps - history.sounding(sums))
            ambient = OTHER in model.classes and history.silent(sums) < paused / 2
            return OTHER if ambient else SILENCE, min(max(paused / steps, 0.0), 1.0)
        odds = (history.classes(sums) + 1e-9) ** model.cutting.sharpness
        return model.classes[state], float(odds[state] / odds.sum())
