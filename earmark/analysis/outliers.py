"""Places each window of music on the style map, and flags the stretches that stay unusual."""

import numpy as np

from earmark.analysis.events import Flag, Style
from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import TEXTURE_SECONDS
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.rules import SCORES, in_words
from earmark.models.outliers.self_reference import SelfReference

WINDOWS_TO_RAISE = 4
# Longer than a window, so that one odd song is one flag.
WINDOWS_TO_CLOSE = 20
WINDOWS_PER_UPDATE = 10


class OutlierDetector:
    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._own = SelfReference(reference) if reference.is_self else None
        self._stretch: _OutlierRun | None = None

    def push(self, end: float, vector: Floats | None) -> tuple[Style | None, list[Flag]]:
        """Take the style values of the 8 s that end at `end`, or None if those are not music."""
        if vector is None:
            return None, self._usual()
        reference = self._reference
        placed = reference.space.place(vector[None])
        point = placed.points[0]
        if self._own:
            scores = self._own.push(point)
        else:
            distances = reference.detector.of_windows(placed)[0]
            scores = reference.scores(distances, reference.window_thresholds)
        style = Style(*(point @ reference.map_axes).tolist(), *scores.tolist())
        return style, self._unusual(end, scores) if style.outlier > 1 else self._usual()

    def flush(self) -> list[Flag]:
        stretch, self._stretch = self._stretch, None
        return [stretch.flag(ongoing=False)] if stretch and stretch.raised else []

    def _unusual(self, end: float, scores: Floats) -> list[Flag]:
        stretch = self._stretch = self._stretch or _OutlierRun(end)
        stretch.extend(end, scores)
        due = stretch.raised and (stretch.windows - WINDOWS_TO_RAISE) % WINDOWS_PER_UPDATE == 0
        return [stretch.flag(ongoing=True)] if due else []

    def _usual(self) -> list[Flag]:
        if stretch := self._stretch:
            stretch.usual_since += 1
            if not stretch.raised or stretch.usual_since >= WINDOWS_TO_CLOSE:
                return self.flush()
        return []


class _OutlierRun:
    """A run of unusual windows. It starts in the middle of the first and ends with the last."""

    def __init__(self, end: float) -> None:
        self.windows = self.usual_since = 0
        self._start, self._end = max(end - TEXTURE_SECONDS / 2, 0), end
        self._total = np.zeros(len(SCORES))

    @property
    def raised(self) -> bool:
        return self.windows >= WINDOWS_TO_RAISE

    def extend(self, end: float, scores: Floats) -> None:
        self.windows, self.usual_since, self._end = self.windows + 1, 0, end
        self._total += scores

    def flag(self, ongoing: bool) -> Flag:
        detail = in_words(self._total / self.windows)
        return Flag(self._start, self._end, "outlier", detail=detail, ongoing=ongoing)
