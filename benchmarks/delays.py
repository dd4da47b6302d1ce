"""How soon classes and boundaries show, and how right they are by then. Part of `accuracy`.

Delays count in audio heard, from the end of the pause where a boundary lies in one.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from earmark.dsp.frontend.pipeline import FrontEnd
from earmark.dsp.hop import HOP_SECONDS, RATE
from earmark.models.model import Model
from earmark.models.segmentation.segmenter import DecodedSegment, Segmenter
from earmark.training.observed import WINDOW_REACH_SECONDS, Observed, classify
from earmark.training.scores import SegmentScore, boundaries, matches

DELAYS_SECONDS = (3, 5, 10, 20, 30)
# A step is judged once its window, and the front end's delay, have been heard.
LAG_SECONDS = WINDOW_REACH_SECONDS + FrontEnd().delay / RATE


class Watched:
    """All that was on show at each step of one take."""

    def __init__(self, model: Model, take: Observed) -> None:
        self.take, predictions, segmenter = take, classify(model, take), Segmenter(model)
        self.labels = np.array([model.classes[each.probabilities.argmax()] for each in predictions])
        self._sounding = (
            np.flatnonzero([not each.activity.paused for each in predictions]) * HOP_SECONDS
        )
        self.views: list[list[DecodedSegment]] = []
        self.commit_delays: list[float] = []
        committed: list[DecodedSegment] = []
        for step, prediction in enumerate(predictions):
            settled, provisional = segmenter.push(prediction)
            committed = committed + settled
            self.views.append(committed + provisional)
            now = step * HOP_SECONDS + LAG_SECONDS
            self.commit_delays += [now - self.resumes(span.end) for span in settled]

    def resumes(self, time: float) -> float:
        later = self._sounding[self._sounding >= time - HOP_SECONDS / 2]
        return max(float(later[0]), time) if len(later) else time

    def step_at(self, heard: float) -> int:
        return min(int((heard - LAG_SECONDS) / HOP_SECONDS), len(self.views) - 1)

    def boundaries_after(self, delay: float) -> list[float]:
        """Those that were on show when they were this old."""
        ever = {time for view in self.views for time in boundaries(view)}
        due = {time: self.views[self.step_at(self.resumes(time) + delay)] for time in ever}
        return sorted(time for time, view in due.items() if time in boundaries(view))

    def right_after(self, delay: float) -> list[bool]:
        """For each moment, whether its segment had the right label when it was this old."""
        right = []
        for step, label in enumerate(self.take.labels()):
            time = step * HOP_SECONDS
            view = self.views[max(self.step_at(time + delay), step)]
            right.append(next(span.label for span in view if span.end > time) == label)
        return right

    def class_delays(self) -> list[float]:
        """Until the first window with the new class, where the segment is mostly heard right."""
        delays = []
        for before, after in pairwise(self.take.parts):
            start = self.resumes(after.start)
            first = max(self.step_at(start) + 1, 0)
            right = self.labels[first : int(after.end / HOP_SECONDS)] == after.label
            if before.label != after.label and right.mean() > 0.5:
                delays.append((first + right.argmax()) * HOP_SECONDS + LAG_SECONDS - start)
        return delays


def report_delays(model: Model, takes: Sequence[Observed]) -> None:
    watched = [Watched(model, take) for take in takes]
    for delay in DELAYS_SECONDS:
        score = SegmentScore()
        for each in watched:
            true, found = boundaries(each.take.parts), each.boundaries_after(delay)
            score.true, score.found = score.true + len(true), score.found + len(found)
            score.matched += len(matches(true, found))
        right = np.mean([flag for each in watched for flag in each.right_after(delay)])
        print(
            f"after {delay:2} s: P {score.precision:.3f} R {score.recall:.3f} "
            f"F {score.f_measure:.3f} time right {right:.3f}"
        )
    classes = np.array([delay for each in watched for delay in each.class_delays()])
    commits = [delay for each in watched for delay in each.commit_delays]
    print(
        f"class change: median {np.median(classes):.1f} s, within 3 s {np.mean(classes <= 3):.2f}"
    )
    print(f"committed: median {np.median(commits):.1f} s, longest {max(commits):.1f} s")
