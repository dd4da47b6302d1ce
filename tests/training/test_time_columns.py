import math

import pytest

from earmark.errors import EarmarkError
from earmark.training.discovery import LabelFinder
from tests.io.audio.making import saved, wav


@pytest.fixture
def extents(tmp_path):
    """The labelled stretches of a recording of 3 s, and the warnings, from files of these texts."""
    saved(tmp_path, wav(), "a.wav")

    def find(sheet=None, **texts):
        for name, text in ({"sheet.csv": sheet} if sheet else texts).items():
            (tmp_path / name).write_text(text)
        warnings = []
        found = LabelFinder(warnings.append).gather([tmp_path])
        return [(label.start, label.end) for each in found for label in each.labels], warnings

    return find


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Start time,End time", "1,2.5"),
        ("startTime,stopTime", "0:01,0:02.5"),
        ("Begin Time (s),End Time (s)", "1,2.5"),
        ("onset,offset", "1 s,2.5 s"),
        ("From,To", "1,2.5"),
        ("start [ms],end [ms]", "1000,2500"),
        ("start (mm:ss),end (mm:ss)", "0:01,0:02.5"),
        ("t_start,Duration", "1,1.5"),
    ],
)
def test_times_are_found_under_their_usual_headings(extents, headings, cells):
    assert extents(f"file,label,{headings}\na.wav,solo,{cells}\n") == ([(1, 2.5)], [])


def test_other_columns_are_named_only_if_they_look_like_times(extents):
    sheet = "file,label,from,to,duration,year\na.wav,solo,Peru,Mali,0:03,1961\n"
    assert extents(sheet) == ([(0, math.inf)], [])
    _, [warning] = extents("file,label,Anfang,clip start\na.wav,solo,0:01,2\n")
    assert "times under anfang, clip_start" in warning


def test_seconds_that_a_spreadsheet_made_into_minutes_are_refused(extents):
    with pytest.raises(EarmarkError, match=r'row 2: end is "0:02:00".*Type 2,'):
        extents("file,label,start,end\na.wav,solo,0:00:00,0:02:00\n")


def test_small_overlaps_in_a_sheet_are_trimmed(extents):
    found, [warning] = extents("file,label,start,end\na.wav,solo,0,1.2\na.wav,speech,1,2\n")
    assert found == [(0, 1.2), (1.2, 2)] and "row 3: overlaps" in warning


def test_one_warning_covers_the_overlaps_of_many_files(extents, tmp_path):
    saved(tmp_path, wav(), "b.take1")
    found, [warning] = extents(**dict.fromkeys(("a.txt", "b.txt"), "0\t1.2\tsolo\n1\t2\tspeech"))
    assert len(found) == 4 and warning.startswith("a.txt line 2; b.txt line 2: overlaps")


def test_a_raven_table_is_paired_by_the_name_that_raven_gives_it(extents):
    table = "Selection\tBegin Time (s)\tEnd Time (s)\tAnnotation\n1\t1\t2\tsolo\n"
    assert extents(**{"a.Table.1.selections.txt": table}) == ([(1, 2)], [])
