"""A window's numbers as text, made once for the journal, `windows.csv` and the trace."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from earmark.analysis.events import Window
from earmark.takes import journal
from earmark.takes.tables import cell, window_columns
from earmark.takes.trace_layout import STYLE_COLUMNS, window_values

_IDLE_ZEROS = re.compile(r"0{1,5},")  # Of six decimals, one always stays.
_NOT_FINITE = re.compile("-?(nan|inf)")
_NO_STYLE = [""] * len(STYLE_COLUMNS)
_style_values = attrgetter(*STYLE_COLUMNS)


class WindowRow(NamedTuple):
    """`cells` are the time, level, probabilities and style, with "" where there is no value."""

    label: str
    cells: list[str]

    @property
    def time(self) -> float:
        return float(self.cells[0])


class WindowFormat:
    def __init__(self, classes: Sequence[str], labels: Sequence[str]) -> None:
        self._classes, self._labels = tuple(classes), labels
        self.header = _csv_line(window_columns(classes)) + "\n"
        self._in_table = {label: _csv_line([cell(label)]) for label in labels}
        self._in_journal = {label: json.dumps(label, ensure_ascii=False) for label in labels}
        start = '{"type":"window","time":%s,"label":%s,"probabilities":' + _members(classes)
        self._unstyled = start + ',"level":%s,"style":null}\n'
        self._styled = start + ',"level":%s,"style":' + _members(STYLE_COLUMNS) + "}\n"

    def of_event(self, window: Window) -> WindowRow:
        probabilities = [window.probabilities.get(name, math.nan) for name in self._classes]
        style = _cells(_style_values(window.style)) if window.style else _NO_STYLE
        return WindowRow(window.label, _cells((window.time, window.level, *probabilities)) + style)

    def of_record(self, window: journal.Record) -> WindowRow:
        values = window["time"], window["level"], *window_values(window, self._classes)
        numbers = tuple(math.nan if each is None else each for each in values)
        return WindowRow(window["label"], _cells(numbers))

    def journal_line(self, row: WindowRow) -> str:
        time, level, *values = [each or "null" for each in row.cells]
        probabilities, style = values[: len(self._classes)], values[len(self._classes) :]
        fields = time, self._in_journal[row.label], *probabilities, level
        has_style = any(row.cells[-len(style) :])
        return self._styled % (*fields, *style) if has_style else self._unstyled % fields

    def table_line(self, row: WindowRow) -> str:
        return ",".join((row.cells[0], self._in_table[row.label], *row.cells[2:])) + "\n"

    def trace_row(self, row: WindowRow) -> list[float]:
        values = [float(each) if each else math.nan for each in row.cells[1:]]
        return [self._labels.index(row.label), *values]


def _cells(numbers: tuple[float, ...]) -> list[str]:
    """As `tables.cell` writes each, but all in one call."""
    text = _IDLE_ZEROS.sub(",", "%.6f," * len(numbers) % numbers)
    return (_NOT_FINITE.sub("", text) if "n" in text else text).split(",")[:-1]


def _members(names: Sequence[str]) -> str:
    keys = (json.dumps(name, ensure_ascii=False).replace("%", "%%") for name in names)
    return "{" + ",".join(f"{key}:%s" for key in keys) + "}"


def _csv_line(cells: Sequence[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().removesuffix("\n")
