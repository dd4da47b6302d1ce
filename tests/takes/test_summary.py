import shutil
from pathlib import Path

import pytest

from earmark.analysis.events import Flag, Segment
from earmark.takes import journal
from earmark.takes.discovery import walk
from earmark.takes.edits import Marker, Reviewed, Split, Title, Verdict
from earmark.takes.summary import summarise
from tests.takes.making import CLICK, RATE, begin, contents, type_in


@pytest.fixture
def folder(tmp_path):
    writer = begin(tmp_path / "take", notes={"tape": "7"})
    writer.write([Segment(0, 4, "solo", 0.3), Segment(4, 10, "choir", 0.4)])
    writer.write([CLICK, Flag(5, 6, "hum"), Flag(7, 8, "outlier")])
    writer.finish(10 * RATE)
    edits = Split(2), Title(1, "=A"), Marker(1), Verdict("hum", 5, None, "false"), Reviewed()
    writer.take.edit_all(edits)
    return writer.folder


def test_the_tables_give_what_the_journal_does_without_reading_it(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(journal, "lines", None)
        summary = summarise(folder)
    assert summary.strip == ((0, 2, "solo"), (2, 4, "solo"), (4, 10, "choir"))
    assert (summary.duration, summary.faults, summary.doubtful) == (10, 1, 1)
    assert (summary.titles, summary.notes, summary.reviewed) == (("=A",), {"tape": "7"}, True)
    (folder / "flags.csv").unlink()
    assert summarise(folder) == summary


def test_typing_shows_and_nothing_is_written(folder):
    type_in(folder, "'=A", "Typed")
    before = contents(folder)
    assert summarise(folder).titles == ("Typed",)
    assert contents(folder) == before


def test_a_damaged_take_is_listed_and_says_so(folder):
    type_in(folder, "2.0,4.0", "3.0,4.0")
    assert "line 3" in summarise(folder).error
    for name in "take.json", "journal.jsonl":
        (folder / name).write_bytes(b"\0\xff")
    assert ["is damaged" in summarise(each).error for each in walk(folder.parent).takes] == [True]


def test_a_take_of_version_1_is_summarised(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "samples" / "version-1", tmp_path / "take")
    assert summarise(folder).titles == ("Uspavanka č. 1",)
