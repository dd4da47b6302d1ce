"""The quick formatting of windows, against the general one."""

import csv
import json

from hypothesis import given
from hypothesis import strategies as st

from earmark.analysis.events import Style, Window
from earmark.takes.journal import as_record
from earmark.takes.tables import cell
from earmark.takes.trace_layout import window_values
from earmark.takes.window_rows import WindowFormat

CLASSES = ("speech", '=100% "jodl", %s', "zpěv")
FORMAT = WindowFormat(CLASSES, (*CLASSES, "silence"))
numbers = st.floats(-1e6, 1e6) | st.sampled_from([float("nan"), float("-inf"), 1e-7, 10.0])
windows = st.builds(
    Window,
    st.integers(0, 10**6).map(lambda step: step / 2),
    st.sampled_from(CLASSES),
    st.fixed_dictionaries(dict.fromkeys(CLASSES, numbers)),
    numbers,
    st.none() | st.builds(Style, st.floats(-9, 9), *[numbers] * 6),
)


@given(windows)
def test_the_journal_and_the_table_hold_what_the_general_code_would_write(window):
    row, record = FORMAT.of_event(window), as_record(window)
    assert json.loads(FORMAT.journal_line(row)) == record
    expected = map(cell, (window.time, window.label, *window_values(record, CLASSES)))
    assert list(csv.reader([FORMAT.table_line(row)])) == [list(expected)]
    assert FORMAT.of_record(record) == row
