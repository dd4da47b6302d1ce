"""Marolt's probabilistic segmenter (2009, 3.2), run as the stream arrives.

A dynamic programme chooses among the candidates since the last committed boundary. Its best path
is provisional, and a boundary on it is committed once it is sure or old.
"""

import math
from operator import attrgetter
from typing import NamedTuple

from earmark.dsp.hop import HOP_SECONDS
from earmark.models.classifier import WindowPrediction
from earmark.models.model import OTHER, Model
from earmark.models.segmentation.candidate import Candidate
from earmark.models.segmentation.candidates import CandidateFinder
from earmark.models.segmentation.decoder import SegmentDecoder
from earmark.models.segmentation.limits import (
    LONG_PAUSE_STEPS,
    MIN_MUSIC_STEPS,
    MIN_SOUND_STEPS,
    SegmentLimits,
)
from earmark.models.segmentation.long_pauses import CERTAIN_LOG_ODDS, LongPauseFinder
from earmark.models.segmentation.paper_candidates import PaperCandidateFinder
from earmark.models.segmentation.running_sums import AMBIENT, SOUNDING, RunningSums, class_sums

SILENCE = "silence"
COMMIT_AFTER_STEPS = 48
COMMIT_SURE_AFTER_STEPS = 28
SURE_LOG_ODDS = 3.0
CLASS_REACH_STEPS = 20


class DecodedSegment(NamedTuple):
    start: float
    end: float
    label: str
    confidence: float


class Segmenter:
    def __init__(self, model: Model, limits: SegmentLimits | None = None) -> None:
        limits = limits or SegmentLimits()
        self._model, self._sums = model, RunningSums(model)
        self._long_pauses = LongPauseFinder(model, self._sums, limits.silence)
        finder = PaperCandidateFinder if model.as_paper else CandidateFinder
        self._finder = finder(model, self._sums)
        self._decoder = SegmentDecoder(model, limits)
        # A boundary must wait until the segment after it is long enough.
        self._min_wait = limits.music + 1
        self._parting_pause = limits.parting_pause
        self._music_states = {model.classes.index(name) for name in model.music}
        self._start = Candidate("edge", 0, 0, self._sums.at(0))
        self._previous = -1
        self._pending: list[Candidate] = []
        self.judged: list[Candidate] = []  # those whose odds the last step changed

    def push(
        self, prediction: WindowPrediction
    ) -> tuple[list[DecodedSegment], list[DecodedSegment]]:
        """Take the next half second. Give the segments that it commits, and the rest so far."""
        self._sums.push(prediction)
        now, was_long = self._sums.steps, self._long_pauses.is_long
        for edge in self._long_pauses.push(prediction):
            self._admit(edge, opens=not was_long and edge.log_odds == CERTAIN_LOG_ODDS)
        self._pending += self._finder.push(prediction, was_long)
        self._judge(last=False)

        path = self._best_path(now, finished=False)
        segments, settled = self._segments(path), 0
        while settled + 1 < len(path) and self._is_settled(*path[settled], path[settled + 1][1]):
            self._start, self._previous = path[settled]
            settled += 1
        start, oldest = self._start.place, now - max(COMMIT_AFTER_STEPS, self._min_wait)
        self._pending = [each for each in self._pending if each.end > oldest and each.place > start]
        return segments[:settled], segments[settled:]

    def flush(self, seconds: float) -> list[DecodedSegment]:
        """Commit the rest, of a take that lasts this long."""
        if not self._sums.steps:
            return []
        self._pending += self._finder.flush()
        self._judge(last=True)
        return self._segments(self._best_path(seconds / HOP_SECONDS, finished=True))

    def _admit(self, edge: Candidate, opens: bool) -> None:
        """Add an edge, unless the long pause that it opens shows the last sound to be a cough."""
        closing = [each for each in self._pending if each.log_odds == CERTAIN_LOG_ODDS][-1:]
        if opens and (closing or self._previous < 0):
            since = closing[0] if closing else self._start
            # Amid noise, the classifier hears brief performances that are none.
            is_noisy = (
                self._sums.at(self._sums.steps)[AMBIENT] - edge.sums[AMBIENT] > edge.pause / 2
            )
            sounding = edge.sums[SOUNDING] - since.sums[SOUNDING]
            if sounding < (MIN_MUSIC_STEPS if is_noisy else MIN_SOUND_STEPS):
                self._pending = [each for each in self._pending if each.place < since.place]
                return
        self._pending.append(edge)

    def _judge(self, last: bool) -> None:
        self.judged = self._finder.judge(self._pending, last)
        for each in self.judged:
            if each.pause >= LONG_PAUSE_STEPS:
                self._choose_middle_or_edges(each)
            if each.pause < self._parting_pause and len(self._classes_around(each)) == 1:
                each.log_odds = -math.inf

    def _choose_middle_or_edges(self, pause: Candidate) -> None:
        """A pause that is only just long is a segment, unless music lies on both sides."""
        edges = [c for c in self._pending if c.kind == "edge" and pause.start <= c.end <= pause.end]
        if self._classes_around(pause) <= self._music_states:
            self._pending = [each for each in self._pending if each not in edges]
        elif edges:
            pause.log_odds = -math.inf

    def _classes_around(self, candidate: Candidate) -> set[int]:
        before = candidate.sums - self._sums.at(int(candidate.start) - CLASS_REACH_STEPS)
        after = self._sums.at(int(candidate.end) + CLASS_REACH_STEPS) - candidate.sums
        return {int(class_sums(side).argmax()) for side in (before, after)}

    def _is_settled(self, boundary: Candidate, before: int, after: int) -> bool:
        """Between two stretches of music, it always waits to hear whether the tune comes back."""
        is_open = boundary.kind == "edge" or {before, after} <= self._music_states
        sure = not is_open and (boundary.log_odds or 0) > SURE_LOG_ODDS
        wait = COMMIT_SURE_AFTER_STEPS if sure else COMMIT_AFTER_STEPS
        return self._sums.steps - boundary.end >= max(wait, self._min_wait)

    def _best_path(self, end: float, finished: bool) -> list[tuple[Candidate, int]]:
        """The end and the state of each segment, from the last committed boundary to now."""
        start = self._start.place
        later = [c for c in self._pending if c.log_odds is not None and start < c.place < end]
        now = Candidate("edge", end, end, self._sums.at(self._sums.steps))
        nodes = [self._start, *sorted(later, key=attrgetter("place")), now]
        path = self._decoder.solve(nodes, self._previous, finished)
        return [(nodes[index], state) for index, state in path]

    def _segments(self, path: list[tuple[Candidate, int]]) -> list[DecodedSegment]:
        segments, start = [], self._start
        for end, state in path:
            label, confidence = self._name(start, end, state)
            segments.append(DecodedSegment(start.seconds, end.seconds, label, confidence))
            start = end
        return segments

    def _name(self, start: Candidate, end: Candidate, state: int) -> tuple[str, float]:
        model, sums = self._model, end.sums - start.sums
        label = (*model.classes, SILENCE)[state]
        if label in (OTHER, SILENCE):
            return label, max(1 - sums.item(SOUNDING) / (end.place - start.place), 0.0)
        odds = [
            (max(each, 0) + 1e-9) ** model.cutting.sharpness for each in class_sums(sums).tolist()
        ]
        if model.as_paper:
            state = odds.index(max(odds))
        return model.classes[state], odds[state] / sum(odds)
