"""Running sums of the recent verdicts, so that any stretch is summarised by one subtraction."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.models.classifier import WindowPrediction
from earmark.models.model import Model

KEPT_STEPS = 200
# A window's evidence against a class is bounded, and more tightly between kinds of music,
# because a performance may move between them.
DOUBT = 0.03
DOUBT_WITHIN_MUSIC = 0.1

Sums = NDArray[np.float64]

# The columns of a row of sums. The classes' probabilities and their support follow.
_SOUNDING, _SILENT, _LEVEL = 0, 1, 2
_TIMBRE, _TIMBRE_SQUARED, _TUNING = slice(3, 15), slice(15, 27), slice(27, 87)
_FIRST_CLASS = 87


class SpanStatistics(NamedTuple):
    """Means over the steps in which somebody performs."""

    sounding: float  # the share of such steps
    classes: Sums
    level: float
    timbre: Sums
    timbre_variance: Sums
    tuning: Sums


class RunningSums:
    """Step n is the half second from n / 2, and `sums(n)` totals the steps before it."""

    def __init__(self, model: Model) -> None:
        count = len(model.classes)
        self._model = model
        self._classes = slice(_FIRST_CLASS, _FIRST_CLASS + count)
        self._support = slice(_FIRST_CLASS + count, _FIRST_CLASS + 2 * count)
        self._sums: deque[Sums] = deque([np.zeros(_FIRST_CLASS + 2 * count)], maxlen=KEPT_STEPS)
        self.steps = 0

    def push(self, verdict: WindowPrediction) -> None:
        row = np.zeros_like(self._sums[0])
        if verdict.paused:
            row[_SILENT] = verdict.silent
        else:
            heard, evidence, is_music = verdict.observation, verdict.evidence, self._model.is_music
            row[_LEVEL], row[_TUNING], row[self._classes] = heard.hop_level, heard.tuning, evidence
            row[_SOUNDING] = 1
            row[_TIMBRE], row[_TIMBRE_SQUARED] = heard.timbre, heard.timbre**2
            kinship = is_music * (DOUBT_WITHIN_MUSIC * evidence[is_music].sum())
            row[self._support] = np.log(evidence + kinship + DOUBT)
        self._sums.append(self._sums[-1] + row)
        self.steps += 1

    def sums(self, step: int) -> Sums:
        """Steps outside what is remembered count as the nearest one inside."""
        return self._sums[min(max(step - self.steps, 1 - len(self._sums)), 0) - 1]

    def stretch(self, start: int, end: int) -> SpanStatistics:
        sums = self.sums(max(start, end)) - self.sums(start)
        steps = min(end, self.steps) - max(start, 0)
        sounding = sums[_SOUNDING]
        means = sums / max(sounding, 1)
        timbre = means[_TIMBRE]
        variance = means[_TIMBRE_SQUARED] - timbre**2
        share = sounding / max(steps, 1)
        return SpanStatistics(
            share, means[self._classes], means[_LEVEL], timbre, variance, means[_TUNING]
        )

    def classes(self, sums: Sums) -> Sums:
        return sums[..., self._classes]

    def support(self, sums: Sums) -> Sums:
        """The summed log evidence for each class."""
        return sums[..., self._support]

    def sounding(self, sums: Sums) -> Sums:
        return sums[..., _SOUNDING]

    def silent(self, sums: Sums) -> Sums:
        return sums[..., _SILENT]
