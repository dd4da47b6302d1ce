"""Appends the Analyser's events to a take's journal, `windows.csv` and traces."""

import csv
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np

from earmark.analysis.events import Features, Flag, Levels, Provisional, Trace, Window
from earmark.io.atomic import sync
from earmark.takes import journal
from earmark.takes.folder import JOURNAL, WINDOWS
from earmark.takes.journal import Record
from earmark.takes.journal_state import FlagKey, flag_key
from earmark.takes.tables import cell, window_columns
from earmark.takes.take import Take
from earmark.takes.trace_file import TraceWriter, quantise
from earmark.takes.trace_layout import level_row, series_writer, window_values

# A flag that lasts for hours must not fill the journal.
ONGOING_FLAG_STEP_SECONDS = 2.0


class EventWriter:
    """Holds nothing back: what `write` was given can be read as soon as it returns."""

    def __init__(self, take: Take) -> None:
        self._take, self._info, self._labels = take, take.info, take.model_labels
        self._files = ExitStack()
        self._series: dict[str, TraceWriter] = {}
        self._last_guess: list[Any] = []
        self._ongoing: dict[FlagKey, float] = {}
        self._journal = self._files.enter_context((take.folder / JOURNAL).open("ab"))
        self._windows = self._files.enter_context(
            (take.folder / WINDOWS).open("w", encoding="utf-8", newline="")
        )
        self._table = csv.writer(self._windows, lineterminator="\n")
        self._table.writerow(window_columns(self._info.classes))
        self._windows.flush()

    def write(self, batch: Iterable[Any]) -> None:
        levels: list[Levels] = []
        traces: dict[str, list[Trace]] = {}
        records: list[Record] = []
        for event in batch:
            if isinstance(event, Levels):
                levels.append(event)
            elif isinstance(event, Trace):
                traces.setdefault(event.kind, []).append(event)
            elif self._is_news(event):
                records.append(journal.as_record(event))
        if records:
            with self._take.lock:
                journal.append(self._journal, records)
            self.tabulate([record for record in records if record["type"] == "window"])
        for trace in map(_joined, traces.values()):
            self._writer(trace.kind).write(trace.time, quantise(trace))
        if levels:
            writer = self._writer("levels")
            # The last stretch of a take is short, and would seem to be one already stored.
            start = max(levels[0].time - writer.step, writer.rows * writer.step)
            writer.write(start, [level_row(each) for each in levels])

    def tabulate(self, windows: list[Record]) -> None:
        """Add journal records of consecutive windows to the table and the trace."""
        if not windows:
            return
        rows = []
        for window in windows:
            values = window_values(window, self._info.classes)
            rows.append([self._labels.index(window["label"]), window["level"], *values])
            self._table.writerow(map(cell, (window["time"], window["label"], *values)))
        self._windows.flush()
        self._writer("windows").write(windows[0]["time"], rows)

    def close(self) -> None:
        with self._files:
            if not self._windows.closed:
                sync(self._windows)

    def _is_news(self, event: Any) -> bool:
        if isinstance(event, Window):
            return True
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
