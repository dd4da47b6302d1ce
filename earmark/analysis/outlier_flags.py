"""Flags the stretches of music whose outlier score stays over the threshold."""

from earmark.analysis.events import Flag, Style
from earmark.dsp.style.layout import TEXTURE_SECONDS
from earmark.models.outliers.rules import SCORES, in_words

WINDOWS_TO_RAISE = 4
# Longer than a window, so that one odd song is one flag.
WINDOWS_TO_CLOSE = 20
WINDOWS_PER_UPDATE = 10


class OutlierFlagger:
    def __init__(self) -> None:
        self._stretch: _OutlierRun | None = None

    def push(self, end: float, style: Style | None) -> list[Flag]:
        """Take the style of the 8 s that end at `end`, or None if those are not music."""
        return self._unusual(end, style) if style and style.outlier > 1 else self._usual()

    def flush(self) -> list[Flag]:
        stretch, self._stretch = self._stretch, None
        return [stretch.flag(ongoing=False)] if stretch and stretch.raised else []

    def _unusual(self, end: float, style: Style) -> list[Flag]:
        stretch = self._stretch = self._stretch or _OutlierRun(end)
        stretch.extend(end, style)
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
        self._totals = dict.fromkeys(SCORES, 0.0)

    @property
    def raised(self) -> bool:
        return self.windows >= WINDOWS_TO_RAISE

    def extend(self, end: float, style: Style) -> None:
        self.windows, self.usual_since, self._end = self.windows + 1, 0, end
        for name in SCORES:
            self._totals[name] += getattr(style, name)

    def flag(self, ongoing: bool) -> Flag:
        detail = in_words([total / self.windows for total in self._totals.values()])
        return Flag(self._start, self._end, "outlier", detail=detail, ongoing=ongoing)
