"""Keeps one gap to one flag."""

from collections import deque

from earmark.analysis.events import Flag
from earmark.analysis.level_run import Result

# What the detectors make of the zeros that fill a gap, and of its edges.
_ECHO_KINDS = ("dropout", "no_signal", "click")
# The detectors place some faults only to their 50 ms quantum.
MARGIN_SECONDS = 0.1
# A detector reports within seconds, so only the latest gaps can matter.
REMEMBERED_GAPS = 64


class GapFlagFilter:
    """Drops the faults that lie wholly in an `overrun`, as that flag says all there is to say."""

    def __init__(self) -> None:
        self._gaps: deque[Flag] = deque(maxlen=REMEMBERED_GAPS)

    def add(self, overrun: Flag) -> None:
        if overrun.end > overrun.start:
            self._gaps.append(overrun)

    def apply(self, events: list[Result]) -> list[Result]:
        return [event for event in events if not self._is_echo(event)] if self._gaps else events

    def _is_echo(self, event: Result) -> bool:
        return (
            isinstance(event, Flag)
            and event.kind in _ECHO_KINDS
            and any(
                gap.start - MARGIN_SECONDS <= event.start and event.end <= gap.end + MARGIN_SECONDS
                for gap in self._gaps
            )
        )
