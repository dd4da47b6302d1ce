import pytest

from earmark.errors import EarmarkError
from earmark.takes.edits import Title
from earmark.takes.recovery import open_take
from tests.takes.making import SEGMENTS, finished, rows

HEADER = "start,end,label,title\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_corrected_in_a_spreadsheet_becomes_edits(tmp_path, encoding):
    finished(tmp_path)
    text = 'Start;End;Label;Title\r\n3;7;choir;"=Čez ""tri"""\r\n0;1,5;silence\r\n1,5;3;speech;\r\n'
    (tmp_path / "segments.csv").write_bytes((text + "7;10;choir;\r\n;;;\r\n").encode(encoding))
    take = open_take(tmp_path)
    assert [(each.end, each.label, each.title) for each in take.segments()] == [
        (1.5, "silence", ""),
        (3, "speech", ""),
        (7.0001, "choir", '=Čez "tri"'),
        (10, "choir", ""),
    ]
    assert take.original_segments() == SEGMENTS
    assert rows(tmp_path / "segments.csv")[2]["title"] == '\'=Čez "tri"'


@pytest.mark.parametrize("title", ["=1", "'=1", "'Tis", 'a, "b"; c', "no\u00a0break"])
def test_our_own_table_is_never_taken_for_a_correction(tmp_path, title):
    finished(tmp_path).edit(Title(1, title))
    before = (tmp_path / "journal.jsonl").read_bytes()
    assert open_take(tmp_path).segments()[0].title == title
    assert (tmp_path / "journal.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "0,3,solo,A\n4,10,solo,B\n", "line 3: this segment must start at 3.0"),
        (HEADER + "0,9,solo,A\n", "line 2: the last segment must end at 10.0"),
        (HEADER + "0,10,sollo,A\n", 'line 2: "sollo" is not one of'),
        (HEADER + "0,ten,solo,A\n", "line 2: start and end must be times"),
        ("from,to\n0,10\n", "line 1: expected the columns"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused_and_left_as_typed(tmp_path, text, cause):
    finished(tmp_path)
    (tmp_path / "segments.csv").write_text(text, encoding="utf-8")
    with pytest.raises(EarmarkError, match=cause):
        open_take(tmp_path)
    assert (tmp_path / "segments.csv").read_text(encoding="utf-8") == text
    (tmp_path / "segments.csv").unlink()
    assert not open_take(tmp_path).can_undo
