"""The meters' readings as arrays, which become `Levels` only for whoever asks."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from earmark.analysis.events import Event, Levels
from earmark.dsp.arrays import Doubles


class LevelRun(NamedTuple):
    """Consecutive readings of the meters."""

    times: Sequence[float]  # at which each ends
    rows: Doubles  # (readings, 3 * channels + 4) in the order of `Levels`, with NaN for None
    powers: Sequence[float]  # of the loudest channel that is analysed, without its offset

    @classmethod
    def of(cls, reading: Levels) -> "LevelRun":
        correlation = math.nan if reading.correlation is None else reading.correlation
        loudness = reading.momentary, reading.short_term, reading.integrated
        row = *reading.peak, *reading.true_peak, *reading.rms, *loudness, correlation
        return cls([reading.time], np.array([row]), [10 ** (max(reading.rms) / 10)])

    def part(self, start: int, stop: int) -> "LevelRun":
        return LevelRun(self.times[start:stop], self.rows[start:stop], self.powers[start:stop])

    def readings(self) -> list[Levels]:
        return list(map(_reading, self.times, map(tuple, self.rows.tolist())))


Result = Event | LevelRun


def as_events(results: Iterable[Result]) -> list[Event]:
    events: list[Event] = []
    for result in results:
        events += result.readings() if isinstance(result, LevelRun) else (result,)
    return events


def _reading(time: float, row: tuple[float, ...]) -> Levels:
    channels = (len(row) - 4) // 3
    peak, true_peak, rms = row[:channels], row[channels : 2 * channels], row[2 * channels : -4]
    correlation = None if math.isnan(row[-1]) else row[-1]
    return Levels(time, peak, true_peak, rms, row[-4], row[-3], row[-2], correlation)
