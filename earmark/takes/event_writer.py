"""Appends the Analyser's events to a take's journal, `windows.csv` and traces."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np

from earmark.analysis.events import Features, Flag, Levels, Provisional, Trace, Window
from earmark.analysis.level_run import LevelRun
from earmark.io.atomic import sync
from earmark.takes import journal
from earmark.takes.folder import JOURNAL, WINDOWS
from earmark.takes.journal import Record
from earmark.takes.journal_state import FlagKey, flag_key
from earmark.takes.take import Take
from earmark.takes.trace_file import TraceWriter, quantise
from earmark.takes.trace_layout import series_writer
from earmark.takes.window_rows import WindowFormat, WindowRow

# A flag that lasts for hours must not fill the journal.
ONGOING_FLAG_STEP_SECONDS = 2.0


class EventWriter:
    """Holds nothing back: what `write` was given can be read as soon as it returns."""

    def __init__(self, take: Take) -> None:
        self._take, self._info = take, take.info
        self._format = WindowFormat(take.info.classes, take.model_labels)
        self._files = ExitStack()
        self._series: dict[str, TraceWriter] = {}
        self._last_guess: list[Any] = []
        self._ongoing: dict[FlagKey, float] = {}
        self._journal = self._files.enter_context((take.folder / JOURNAL).open("ab"))
        self._windows = self._files.enter_context(
            (take.folder / WINDOWS).open("w", encoding="utf-8", newline="")
        )
        self._windows.write(self._format.header)
        self._windows.flush()

    def write(self, batch: Iterable[Any]) -> None:
        levels: list[LevelRun] = []
        traces: dict[str, list[Trace]] = {}
        windows: list[WindowRow] = []
        lines: list[str] = []
        for event in batch:
            if isinstance(event, LevelRun):
                levels.append(event)
            elif isinstance(event, Levels):
                levels.append(LevelRun.of(event))
            elif isinstance(event, Trace):
                traces.setdefault(event.kind, []).append(event)
            elif isinstance(event, Window):
                windows.append(self._format.of_event(event))
                lines.append(self._format.journal_line(windows[-1]))
            elif self._is_news(event):
                lines.append(journal.as_line(journal.as_record(event)))
        if lines:
            with self._take.lock:
                journal.append_lines(self._journal, lines)
        if windows:
            self._tabulate(windows)
        for trace in map(_joined, traces.values()):
            self._writer(trace.kind).write(trace.time, quantise(trace))
        if levels:
            self._write_levels(levels)

    def restore(self, window: Record) -> None:
        """Add a window that is already in the journal to the table and the trace."""
        self._tabulate([self._format.of_record(window)])

    def close(self) -> None:
        with self._files:
            if not self._windows.closed:
                sync(self._windows)

    def _tabulate(self, windows: list[WindowRow]) -> None:
        rows = list(map(self._format.trace_row, windows))
        self._windows.write("".join(map(self._format.table_line, windows)))
        self._windows.flush()
        self._writer("windows").write(windows[0].time, rows)

    def _write_levels(self, runs: list[LevelRun]) -> None:
        writer = self._writer("levels")
        # The last stretch of a take is short, and would seem to be one already stored.
        start = max(runs[0].times[0] - writer.step, writer.rows * writer.step)
        writer.write(
            start, np.concatenate([run.rows for run in runs]) if runs[1:] else runs[0].rows
        )

    def _is_news(self, event: Any) -> bool:
        if isinstance(event, Provisional):
            guess = [(each.start, each.label, round(each.confidence, 1)) for each in event.segments]
            changed, self._last_guess = guess != self._last_guess, guess
            return changed
        if isinstance(event, Flag):
            key = flag_key(event)
            if not event.ongoing:
                self._ongoing.pop(key, None)
            elif event.end < self._ongoing.get(key, 0.0):
                return False
            else:
                self._ongoing[key] = event.end + ONGOING_FLAG_STEP_SECONDS
        return not isinstance(event, Features)

    def _writer(self, name: str) -> TraceWriter:
        if name not in self._series:
            writer = series_writer(self._take.folder, self._info, name)
            self._series[name] = self._files.enter_context(closing(writer))
        return self._series[name]


def _joined(run: list[Trace]) -> Trace:
    if len(run) == 1:
        return run[0]
    return replace(run[0], values=np.concatenate([each.values for each in run]))
