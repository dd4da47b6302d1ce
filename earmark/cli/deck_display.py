"""Running decks in the terminal: a line for each segment and alarm, above meters that stay put."""

import math
import sys
from collections import deque
from textwrap import wrap
from typing import Self

from rich import segment as styled
from rich.live import Live
from rich.style import Style

from earmark.analysis.events import Event, Levels, Resemblance, Segment, Window
from earmark.cli import summary
from earmark.cli.terminal import console, say, warn
from earmark.stream.deck import Deck
from earmark.stream.status import Status
from earmark.takes.resemblances import in_words
from earmark.takes.take import Take
from earmark.wording import clock

METER_CELLS = 30
METER_FLOOR_DB = -60
# Each colour runs up to this level.
_METER_COLOURS = {"green": -12, "yellow": -3, "red": 0}
BEHIND_SECONDS = 2

# Runs of styled text, since laying out rich's `Text` for every refresh costs as much as recording.
Line = list[styled.Segment]


class Display:
    """The live view of all decks. Where standard error is not a terminal, only lines are logged."""

    def __init__(self, decks: list[Deck]) -> None:
        several = len(decks) > 1
        self.legend = ""
        self._panels = [_Panel(deck, number, several) for number, deck in enumerate(decks, 1)]
        self._shown: list[Line] = []
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=sys.stdout.isatty()
        )

    def __enter__(self) -> Self:
        if console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.refresh()
        self._live.stop()

    def refresh(self) -> None:
        for panel in self._panels:
            panel.print_news()
        if self._live.is_started:
            lines = [line for panel in self._panels for line in panel.lines()]
            lines += [[_run(part, "dim")] for part in wrap(self.legend, max(1, console.width))]
            if lines != self._shown:
                self._shown = lines
                self._live.update(styled.SegmentLines(lines, new_lines=True), refresh=True)


class _Panel:
    """One deck's view. The deck's thread only queues events, so a slow terminal cannot stall it."""

    def __init__(self, deck: Deck, number: int, one_of_several: bool) -> None:
        self._deck, self._number, self._compact = deck, number, one_of_several
        self._take = deck.take
        self._outcomes_reported = 0
        self._was_in_standby = True
        self._segments: deque[tuple[Take, Segment]] = deque()
        self._resemblances: deque[tuple[Take, Resemblance]] = deque()
        self._duplicate: str | None = None
        self._window: Window | None = None
        self._peaks: tuple[float, ...] = ()
        self._peaks_shown = False
        self._last_alarm = 0
        self._told_of_end = False
        deck.subscribe(self._note)

    def _note(self, take: Take, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Levels):
                held = event.peak if self._peaks_shown or not self._peaks else self._peaks
                self._peaks, self._peaks_shown = tuple(map(max, held, event.peak)), False
            elif isinstance(event, Window):
                self._window = event
            elif isinstance(event, Segment) and not self._is_scratch(take):
                self._segments.append((take, event))
            elif isinstance(event, Resemblance) and not self._is_scratch(take):
                # A duplicate is worth knowing of while the tape can still be stopped.
                known = self._duplicate
                self._duplicate = event.duplicate.id if event.duplicate else None
                if event.final or self._duplicate not in (None, known):
                    self._resemblances.append((take, event))

    def print_news(self) -> None:
        while self._segments:
            take, segment = self._segments.popleft()
            span = f"{clock(segment.start):>7} to {clock(segment.end):<7}"
            say(f"{self._prefix(take)}{span} {segment.label:<12} {segment.confidence:4.0%}")
        while self._resemblances:
            take, found = self._resemblances.popleft()
            end = clock(found.end) if found.final else "now"
            say(f"{self._prefix(take)}{clock(found.start):>7} to {end:<7} {in_words(found)}")
        status = self._deck.status()
        if status.transport:
            self._print_transport(status)
        elif self._take is not self._deck.take:
            self._take = self._deck.take
            say(f"Next take: {self._take.folder}")
        for alarm in status.alarms:
            if alarm.id > self._last_alarm:
                self._last_alarm = alarm.id
                warn(f"{self._prefix(self._take)}ALARM at {clock(alarm.time)}: {alarm.text}")
        if self._compact and self._deck.ended and not self._told_of_end:
            self._told_of_end = True
            say(f"{self._prefix(self._take)}{status.state} at {clock(status.elapsed)}")

    def _print_transport(self, status: Status) -> None:
        for outcome in self._deck.outcomes[self._outcomes_reported :]:
            self._outcomes_reported += 1
            summary.report(outcome)
        if self._take is not self._deck.take:
            self._take = self._deck.take
            if status.recording and not self._is_scratch(self._take):
                self._was_in_standby = False
                say(f"Recording into {self._take.folder}")
        if status.state == "standby" and not self._was_in_standby:
            self._was_in_standby = True
            say(f"Standby, and NOT recording, {self._deck.name}. Next take: {status.next_name}")

    def _is_scratch(self, take: Take) -> bool:
        return self._deck.out is not None and not take.info.recorded

    def lines(self) -> list[Line]:
        status = self._deck.status()
        heading = [
            _run(self._prefix(self._take)),
            _transport(status),
            _run("  "),
            self._now(status),
        ]
        peaks, self._peaks_shown = (() if self._deck.ended else self._peaks), True
        if self._compact:
            lines = [heading + _meter(max(peaks)) if peaks else heading]
        else:
            lines = [[], heading, *(_meter(peak, f"{at:>2}") for at, peak in enumerate(peaks, 1))]
        if status.state == "standby":
            lines += [[_run(part)] for part in wrap(_next_take(status), max(1, console.width))]
        return lines + [
            [_run(f" {part} ", "bold white on red")]
            for alarm in status.alarms
            if alarm.active
            for part in wrap(f"! {alarm.text}", max(1, console.width - 2))
        ]

    def _prefix(self, take: Take) -> str:
        if not self._compact:
            return ""
        return f"deck {self._number}: " if self._deck.out else f"{take.folder.name}: "

    def _now(self, status: Status) -> styled.Segment:
        behind = status.elapsed - status.analysed
        if status.state == "starting":
            return _run("starting the analysis", "dim")
        if status.live and behind > BEHIND_SECONDS:
            return _run(f"analysis is {clock(behind)} behind", "yellow")
        return _run(f"{self._window.label if self._window else '':<12}", "bold")


def _run(text: str, style: str | None = None) -> styled.Segment:
    return styled.Segment(text, Style.parse(style) if style else None)


def _next_take(status: Status) -> str:
    notes = (f"{key}={text}" for key, text in (status.next_notes or {}).items())
    start = ["starts on sound"] * status.start_on_sound
    pre_roll = [f"pre-roll {status.pre_roll:g} s"] * bool(status.pre_roll)
    return " · ".join([f"Next: {status.next_name}", *notes, *start, *pre_roll])


def _transport(status: Status) -> styled.Segment:
    if status.state == "standby":
        return _run(" STANDBY, NOT RECORDING ", "bold black on yellow")
    time = clock(status.elapsed) + (f" of {clock(status.length)}" if status.length else "")
    if status.state not in ("starting", "running"):
        return _run(f"{status.state.upper()} {time}", "bold")
    if status.recording:
        return _run(f"● REC {time}", "bold red")
    if status.speed is None:
        return _run(f"NOT RECORDING {time}", "bold yellow")
    speed = "max" if math.isinf(status.speed) else f"{status.speed:g}x"
    return _run(f"PLAY {speed} {time}", "bold green")


def _meter(peak: float, name: str = "") -> Line:
    meter, lit = [_run(f"{name} ")], 0
    for colour, top in _METER_COLOURS.items():
        cells = math.ceil(METER_CELLS * (1 - min(peak, top) / METER_FLOOR_DB))
        if cells > lit:
            meter.append(_run("█" * (cells - lit), colour))
            lit = cells
    return [*meter, _run("·" * (METER_CELLS - lit), "dim"), _run(f" {peak:4.0f} dBFS")]
