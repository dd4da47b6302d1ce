"""Each window's level at the native rate, which includes what the classifier cannot hear."""

import math
from collections import Counter
from collections.abc import Iterable

from earmark.analysis.events import Flag
from earmark.analysis.level_run import LevelRun
from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.dsp.hop import HOP_SECONDS


class WidebandLevels:
    """Gathers the meters' readings, which are always ahead of the windows, by hop."""

    def __init__(self, speed_factor: float) -> None:
        self._hops_per_second = speed_factor / HOP_SECONDS
        self._powers: dict[int, float] = {}
        self._counts: Counter[int] = Counter()
        self._windows = 0

    def push(self, results: Iterable[LevelRun | Flag]) -> None:
        for run in results:
            if isinstance(run, LevelRun):
                self._add(run)

    def take(self, windows: int) -> list[float]:
        """dBFS of the next windows' 3 s, where a full-scale sine gives 0."""
        return [self._next() for _ in range(windows)]

    def _add(self, run: LevelRun) -> None:
        for time, power in zip(run.times, run.powers, strict=True):
            hop = math.ceil(time * self._hops_per_second) - 1
            self._powers[hop] = self._powers.get(hop, 0) + power
            self._counts[hop] += 1

    def _next(self) -> float:
        first = self._windows - WINDOW_HOPS // 2
        self._windows += 1
        power, count = self._powers.pop(first, 0.0), self._counts.pop(first, 0)
        for hop in range(first + 1, first + WINDOW_HOPS):
            power, count = power + self._powers.get(hop, 0), count + self._counts[hop]
        return 10 * math.log10(2 * power / max(count, 1) + 1e-30)
