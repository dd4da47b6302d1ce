import pytest

from earmark.analysis.events import Segment
from earmark.errors import EarmarkError
from earmark.takes import journal, recovery
from earmark.takes import take as take_module
from earmark.takes.edits import Merge, Move, Restrict, Split, Title, Undo
from earmark.takes.recovery import open_take, read_take
from tests.takes.making import SEGMENTS, begin, contents, finished, rows, shown, type_in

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


def write(folder, text, encoding="utf-8"):
    (folder / "segments.csv").write_bytes(text.encode(encoding, "replace"))


def titled(folder, *titles):
    take = finished(folder)
    take.edit_all(Title(at, title) for at, title in zip((1, 5, 9), titles, strict=False))
    return (folder / "segments.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("row", "label", "title"),
    [
        ("0,10,Solo ,1,Lullaby,\n \n", "solo", "Lullaby"),
        ("0,10,choir,1,Come, all ye faithful,", "choir", "Come, all ye faithful"),
        ("0,10,choir,1,Come, all, 1950", "choir", "Come, all, 1950"),
        ("0,10,choir,1,Come, all,96", "choir", "Come, all"),
        ("0,10,yodel,1,gÃ³ra,,,", "yodel", "góra"),
        ("0,10,sollo!,1,,", "sollo", ""),
        ('0,10,solo,1,"Jolene" (cover),', "solo", '"Jolene" (cover)'),
        ('0,10,solo,59%,"Come, all" ,', "solo", "Come, all"),
    ],
)
def test_a_row_is_read_as_it_was_meant(tmp_path, row, label, title):
    finished(tmp_path)
    write(tmp_path, f"Tape 7\nstart,end,label,confidence,title,tempo\n{row}")
    assert shown(open_take(tmp_path)) == [(10, label, title)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,label,title,place\n0,10,solo,Come, all,Resia\n", '"Resia" is in no column'),
        ("start,end,label,title,restricted\n0,10,solo,,maybe\n", "must be yes or empty"),
        ("start,end,label,title,Restrict\n0,10,solo,,yes\n", 'call the column "Restrict"'),
        ("start,end,label,title,a,a\n0,10,solo,,1,2\n", 'two columns are called "a"'),
        (HEADER + "0,5,yodel,\n5,10,yodle,\n", 'line 3: .* Did you mean "yodel"'),
        (HEADER + "0,10,solo,góra\n", "line 2: this is not UTF-8"),
        (HEADER + '\n0,5,solo,"Jolene\n5,10,solo,B\n', "line 3: a quotation mark is not closed"),
        ("start,end,label,confidence,title\n0,10,solo,Lullaby,\n", '"Lullaby" is no confidence'),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    finished(tmp_path)
    write(tmp_path, text, "cp1252")
    with pytest.raises(EarmarkError, match=cause):
        open_take(tmp_path)


@pytest.mark.parametrize(
    ("title", "saved"),
    [
        *(("007", "7"), ("1.50", "1.5"), ("12345678901234567", "1.23457E+16"), ("(2)", "-2")),
        *(("3/4", "04-Mar"), ("1999-03-04", "04/03/1999"), ("12:30", "12:30:00"), ("true", "TRUE")),
        *(("Колыбельная", "???????????"), ("Čez gôro ő 歌", "Cez gôro o ?"), ("-a", "#NAME?")),
        *(("góra", "gÃ³ra"), ("góra", "gĂłra"), ("góra", "g\ufffdra"), ("Ария", "Ð\x90Ñ€Ð\xb8Ñ")),
    ],
)
def test_a_spreadsheets_damage_is_no_edit_but_the_typing_beside_it_is(tmp_path, title, saved):
    text = titled(tmp_path, title, "Second").replace("'", "")
    text = text.replace(f",{title},", f",{saved},").replace("Second", "Typed")
    write(tmp_path, text, "cp1252" if "ô" in saved else "utf-8")
    take = open_take(tmp_path)
    assert [each.title for each in take.segments()] == [title, "Typed", ""]
    assert title in take.notices[0]
    assert title.encode() in (tmp_path / "segments.csv").read_bytes()


@pytest.mark.parametrize(
    ("title", "typed"),
    [("007", "8"), ("3/4", "4/3"), ("góra", "gora"), ("1950", "1950-03"), ("歌", "曲"), ("č", "c")],
)
def test_a_small_change_is_not_taken_for_damage(tmp_path, title, typed):
    write(tmp_path, titled(tmp_path, title).replace(f",{title},", f",{typed},"))
    assert open_take(tmp_path).segments()[0].title == typed


def test_a_thousand_moved_rows_are_one_line_of_the_journal_and_one_undo(tmp_path):
    writer = begin(tmp_path)
    writer.write([Segment(n - 0.5, n + 0.5, "solo", 0.5) for n in range(1001)])
    writer.finish(8000 * 1000)
    lines = len((tmp_path / "journal.jsonl").read_bytes().splitlines())
    write(tmp_path, HEADER + "".join(f"{n},{n + 1},solo,Song {n}\n" for n in range(1000)))
    take = open_take(tmp_path)
    assert shown(take) == [(n + 1, "solo", f"Song {n}") for n in range(1000)]
    assert len((tmp_path / "journal.jsonl").read_bytes().splitlines()) == lines + 1
    assert take.next_undo[:2] == ("1000 changes from segments.csv", True)
    take.edit(Undo())
    assert not any(each.touched for each in take.segments())


def test_typing_survives_an_interruption_while_it_is_taken_up(tmp_path, monkeypatch):
    def half_written(path, record):
        with path.open("ab") as file:
            file.write(b'{"type":"group","edits":[{"type":"assign","start":0')
        raise KeyboardInterrupt

    finished(tmp_path)
    write(tmp_path, HEADER + "0,5,solo,A\n5,10,solo,B\n")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(journal, "append_durably", half_written)
        open_take(tmp_path)
    assert shown(open_take(tmp_path)) == [(5, "solo", "A"), (10, "solo", "B")]


@pytest.mark.parametrize("lost", ["windows.csv", "flags.csv", "take.json", "journal.jsonl"])
def test_typing_survives_the_loss_of_another_file(tmp_path, lost):
    titled(tmp_path, "First")
    type_in(tmp_path, "First", "Typed")
    (tmp_path / lost).unlink()
    assert open_take(tmp_path).segments()[0].title == "Typed"
    assert rows(tmp_path / "segments.csv")[0]["title"] == "Typed"
    assert (tmp_path / lost).exists()


def test_typing_is_used_on_a_disk_that_cannot_be_written_to(tmp_path, monkeypatch):
    def read_only(_):
        raise OSError(30, "Read-only file system")

    titled(tmp_path, "First")
    type_in(tmp_path, "First", "Typed")
    before = contents(tmp_path)
    monkeypatch.setattr(recovery, "changing", read_only)
    for take in open_take(tmp_path), read_take(tmp_path):
        assert take.segments()[0].title == "Typed"
        with pytest.raises(EarmarkError, match="read-only"):
            take.edit(Split(2))
    assert contents(tmp_path) == before


def test_the_users_columns_stay_with_their_segments(tmp_path):
    finished(tmp_path)
    table = '0,3.25,speech,,\n3.25,7,solo,A,"La\r\nla"\n7,10,choir,,=Amen\n'
    write(tmp_path, f"start,end,label,title,Lyrics\n{table}")
    take = open_take(tmp_path)
    assert not any(each.edited for each in take.segments())
    take.edit_all([Split(5), Move(3.25, 2), Title(6, "B")])
    assert [row["Lyrics"] for row in rows(tmp_path / "segments.csv")] == [
        "",
        "La\nla",
        "",
        "'=Amen",
    ]
    take.edit_all([Merge(5), Merge(7)])
    assert open_take(tmp_path).segments()[1].columns == {"Lyrics": "La\nla; =Amen"}


def test_a_restriction_can_be_typed_and_outlasts_a_table_without_the_column(tmp_path):
    finished(tmp_path).edit(Restrict(9))
    type_in(tmp_path, "speech,0.9,,,", "speech,0.9,,,X")
    assert [each.restricted for each in open_take(tmp_path).segments()] == [True, False, True]
    write(tmp_path, HEADER + "0,3,speech,\n3,7,solo,\n7,10,choir,\n")
    assert [each.restricted for each in open_take(tmp_path).segments()] == [True, False, True]


def test_typing_while_a_take_is_open_is_kept_beside_its_edits(tmp_path):
    titled(tmp_path, "First")
    take = open_take(tmp_path)
    assert not take.take_up_typing()
    type_in(tmp_path, "First", "Typed")
    take.edit(Title(5, "Clicked"))
    assert [row["title"] for row in rows(tmp_path / "segments.csv")] == ["Typed", "Clicked", ""]
    type_in(tmp_path, "Typed", "Again")
    with pytest.raises(EarmarkError, match="changed just now"):
        take.edit(Undo())
    assert take.segments()[0].title == "Again"


def test_edits_and_typing_are_both_kept_while_a_spreadsheet_holds_the_table(tmp_path, monkeypatch):
    def held(path, *arguments, replacing=take_module.replacing):
        if path.name == "segments.csv":
            raise PermissionError(13, "in use")
        return replacing(path, *arguments)

    titled(tmp_path, "First")
    take = open_take(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(take_module, "replacing", held)
        take.edit(Title(5, "Clicked"))
        type_in(tmp_path, "First", "Typed")
        take.edit(Title(9, "Later"))
        type_in(tmp_path, "Typed", "Again")
    assert [each.title for each in open_take(tmp_path).segments()] == ["Again", "Clicked", "Later"]
    assert list(tmp_path.glob("*.typed-*")) == []


def test_typing_during_a_recording_is_copied_aside(tmp_path):
    writer = begin(tmp_path)
    writer.write(SEGMENTS)
    writer.take.save()
    type_in(tmp_path, "0.9,,", "0.9,Typed,")
    writer.finish(10 * 8000)
    assert rows(tmp_path / "segments.typed-1.csv")[0]["title"] == "Typed"
    assert "segments.typed-1.csv" in writer.take.notices[0]


def test_a_spreadsheet_that_loaded_the_table_earlier_takes_back_no_edit(tmp_path):
    loaded = titled(tmp_path, "First")
    take = open_take(tmp_path)
    take.edit_all([Title(5, "Clicked"), Split(8)])
    for typed in "Typed", "Again":
        write(tmp_path, loaded.replace("First", typed))
        assert take.take_up_typing()
        assert [each.title for each in take.segments()] == [typed, "Clicked", "", ""]
