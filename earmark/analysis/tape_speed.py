"""The recording's clock beside the performance's, which differ for a tape played off speed."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from earmark.analysis.events import (
    WINDOW_STEP_SECONDS,
    Event,
    Features,
    Flag,
    Provisional,
    Segment,
    Window,
)
from earmark.errors import EarmarkError
from earmark.limits import CHANNELS, RATES_HZ, SPEED_FACTORS

Stretch = TypeVar("Stretch", bound=Segment | Flag)


class TapeSpeed:
    def __init__(self, rate: int, channels: int, speed_factor: float) -> None:
        for name, value, limits in (
            ("rate", rate, RATES_HZ),
            ("channel count", channels, CHANNELS),
            ("speed factor", speed_factor, SPEED_FACTORS),
        ):
            if not limits.allow(value):
                raise EarmarkError(f"the {name} must be from {limits}, not {value}.")
        self._rate, self._factor = rate, speed_factor
        self._windows = 0
        self._window: Window | None = None
        self.seconds = math.inf  # the length of the recording, once it has ended

    def end(self, frames: int) -> float:
        """Note the recording's length, and give the performance's."""
        self.seconds = frames / self._rate
        return self.seconds * self._factor

    def restore(self, events: Iterable[Event]) -> Iterable[Event]:
        """Put events that were timed by the performance on the recording's clock."""
        return events if self._factor == 1 else self._rescale(events)

    def _rescale(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            match event:
                case Window():
                    self._window = event
                    yield from self._windows_before(event.time + WINDOW_STEP_SECONDS / 2)
                case Segment() | Flag():
                    yield self._stretch(event)
                case Provisional(()):
                    yield from self._windows_before(self.seconds * self._factor)
                    yield event
                case Provisional(segments):
                    yield Provisional(tuple(map(self._stretch, segments)))
                case Features():
                    yield replace(event, time=event.time / self._factor)
                case _:
                    yield event

    def _windows_before(self, performed: float) -> Iterator[Window]:
        """Rows stay half a second apart, so windows are repeated or left out."""
        until = min(performed / self._factor, self.seconds)
        while self._window and (time := self._windows * WINDOW_STEP_SECONDS) < until:
            self._windows += 1
            yield replace(self._window, time=time)

    def _stretch(self, event: Stretch) -> Stretch:
        ended = event.end == self.seconds * self._factor
        end = self.seconds if ended else event.end / self._factor
        return replace(event, start=event.start / self._factor, end=end)
