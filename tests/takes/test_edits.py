from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark.analysis.events import Provisional, Segment
from earmark.errors import EarmarkError
from earmark.takes.edits import (
    Group,
    Marker,
    Merge,
    Move,
    Note,
    Redo,
    Relabel,
    Restrict,
    Split,
    Title,
    Undo,
    Unmark,
    Verdict,
    parse_edit,
)
from earmark.takes.labels import near_miss
from earmark.takes.recovery import open_take
from tests.takes.making import SEGMENTS, begin, finished, half_second, rows


@pytest.fixture
def take(tmp_path):
    return open_take(finished(tmp_path / "take", notes={"tape": "12"}).folder)


def outline(take):
    return [(each.start, each.end, each.label, each.title) for each in take.segments()]


def test_edits_reach_the_table_and_the_original_is_kept(take):
    for edit in (
        Title(5, "Lullaby"),
        Move(3.25, 3.0),
        Split(1.5),
        Relabel(2, "silence"),
        Title(8, "Refrain"),
        Merge(7.0001),
    ):
        take.edit(edit)
    assert outline(open_take(take.folder)) == [
        (0, 1.5, "speech", ""),
        (1.5, 3, "silence", ""),
        (3, 10, "solo", "Lullaby; Refrain"),
    ]
    assert [row["end"] for row in rows(take.folder / "segments.csv")] == ["1.5", "3.0", "10.0"]
    assert take.original_segments() == SEGMENTS


def test_markers_and_notes_are_saved_and_undone(take):
    take.edit(Marker(2, "cough"))
    take.edit(Note("tape", "13"))
    take.edit(Note("place", "Bled"))
    assert rows(take.folder / "flags.csv")[0]["detail"] == "cough"
    assert open_take(take.folder).info.notes == {"tape": "13", "place": "Bled"}
    take.edit(Undo())
    take.edit(Undo())
    assert open_take(take.folder).info.notes == {"tape": "12"}
    take.edit(Redo())
    take.edit(Unmark(2))
    assert (take.info.notes, take.can_redo) == ({"tape": "13"}, False)
    assert [flag.kind for flag in take.flags()] == ["click"]


@pytest.mark.parametrize(
    "edit",
    [
        *(Undo(), Redo(), Note("", "x"), Marker(11), Unmark(3), Title(60, "x"), Split(3.26)),
        *(Relabel(1, "sollo"), Merge(5), Merge(0), Merge(10), Move(3.25, 8), Split(float("nan"))),
    ],
    ids=repr,
)
def test_a_senseless_edit_is_refused_and_not_journalled(take, edit):
    before = (take.folder / "journal.jsonl").read_bytes()
    with pytest.raises(EarmarkError):
        take.edit(edit)
    assert (take.folder / "journal.jsonl").read_bytes() == before


TIMES = st.sampled_from([0, 1, 3.25, 3.26, 5, 7.0001, 9, 10])
EDITS = st.one_of(
    st.builds(Split, TIMES),
    st.builds(Merge, TIMES),
    st.builds(Move, TIMES, TIMES),
    st.builds(Title, TIMES, st.text(max_size=5)),
)


@given(edits=st.lists(EDITS, min_size=4, max_size=10))
def test_segments_always_tile_and_undo_restores_them(tmp_path_factory, edits):
    take = finished(tmp_path_factory.mktemp("take"))
    original = take.segments()
    for edit in edits:
        with suppress(EarmarkError):
            take.edit(edit)
        pieces = take.segments()
        assert (pieces[0].start, pieces[-1].end) == (0, 10)
        assert all(one.start < one.end == other.start for one, other in pairwise(pieces))
    while take.can_undo:
        take.edit(Undo())
    assert take.segments() == original


JSON = st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.lists(st.none())


@given(kind=st.sampled_from(["title", "move", "marker"]) | JSON, at=JSON, other=JSON)
def test_any_json_is_a_sound_edit_or_a_clear_refusal(kind, at, other):
    with suppress(EarmarkError):
        edit = parse_edit({"type": kind, "at": at, "time": at, "title": other, "to": other})
        assert isinstance(at, int | float) and 0 <= at < float("inf"), edit


def test_a_title_given_while_provisional_stays_with_its_segment(tmp_path):
    writer = begin(tmp_path / "take")
    writer.write([Provisional((Segment(0, 4, "speech", 0.5), Segment(4, 6, "choir", 0.5)))])
    writer.take.edit(Title(5, "Lullaby"))
    with pytest.raises(EarmarkError, match="provisional"):
        writer.take.edit(Merge(4))
    writer.write(SEGMENTS)
    writer.finish(80000)
    assert [row["title"] for row in rows(writer.folder / "segments.csv")] == ["", "Lullaby", ""]


def test_titles_of_two_provisional_segments_that_become_one_are_both_kept(tmp_path):
    writer = begin(tmp_path / "take")
    writer.write([Provisional((Segment(0, 4, "solo", 0.5), Segment(4, 6, "solo", 0.5)))])
    for edit in (Title(2, "Lulaby"), Title(5, "Lament"), Title(2, "Lullaby")):
        writer.take.edit(edit)
    writer.write([Segment(0, 10, "solo", 0.9)])
    assert outline(writer.take) == [(0, 10, "solo", "Lament; Lullaby")]
    writer.take.edit(Title(5, "Medley"))
    assert outline(writer.take) == [(0, 10, "solo", "Medley")]


def test_an_open_take_follows_the_one_that_replaces_it(take):
    take.edit(Split(1))
    finished(take.folder, force=True, notes={"tape": "13", "place": "Bled" * 100})
    assert (len(take.segments()), take.info.notes["tape"], take.can_undo) == (3, "13", False)


def test_other_threads_edit_while_the_take_is_written(tmp_path):
    writer = begin(tmp_path / "take")
    with ThreadPoolExecutor(3) as pool:
        edits = pool.map(writer.take.edit, [Marker(step, f"note {step}") for step in range(12)])
        for step in range(300):
            writer.write(half_second(step / 2))
        list(edits)
    writer.finish(150 * 8000)
    (writer.folder / "windows.csv").unlink()
    take = open_take(writer.folder)
    assert [flag.detail for flag in take.flags()] == [f"note {step}" for step in range(12)]
    assert len(rows(take.folder / "windows.csv")) == 300


def test_two_openings_see_each_others_edits(take):
    other = open_take(take.folder)
    take.edit(Split(1))
    other.edit(Title(0.5, "Greeting"))
    assert outline(take) == outline(other)
    assert outline(take)[0] == (0, 1, "speech", "Greeting")


def test_a_title_stays_text_in_a_spreadsheet(take):
    take.edit(Title(1, '=SUM(A1), "Čez\ttri\ngore"'))
    assert take.segments()[0].title == '=SUM(A1), "Čez tri gore"'
    assert rows(take.folder / "segments.csv")[0]["title"] == '\'=SUM(A1), "Čez tri gore"'


def test_a_group_is_made_and_undone_whole_or_not_at_all(tmp_path):
    take = finished(tmp_path)
    before = take.segments()
    with pytest.raises(EarmarkError, match="no boundary"):
        take.edit(Group((Merge(3.25), Merge(3.25))))
    assert not take.can_undo
    take.edit(Group((Restrict(1), Merge(3.25), Merge(7), Relabel(1, "Interview"))))
    [whole] = open_take(tmp_path).segments()
    assert (whole.label, whole.relabelled, whole.restricted) == ("Interview", True, True)
    assert (take.labels[-1], take.info.format_version) == ("Interview", 2)
    take.edit(Undo())
    assert (take.segments(), take.labels) == (before, take.model_labels)


@pytest.mark.parametrize(
    ("label", "meant"),
    [
        *(("chior", "choir"), ("Speach", "speech"), ("silent", "silence"), ("solos", "solo")),
        *(("SOLO", None), ("song", None), ("chorus", None), ("verse 2", None)),
    ],
)
def test_a_near_miss_is_told_from_a_word_of_the_users_own(label, meant):
    assert near_miss(label, ["speech", "solo", "choir", "silence", "verse 1"]) == meant


def test_undo_says_what_it_would_undo_and_whether_that_is_from_an_earlier_sitting(tmp_path):
    finished(tmp_path).edit(Note("consent", "songs only"))
    take = open_take(tmp_path)
    take.edit(Marker(2, "cough"))
    assert take.next_undo[:2] == ('the marker "cough" at 0:02', False)
    take.edit(Undo())
    assert take.next_undo[:2] == ('the note consent: "songs only"', True)
    assert take.next_redo.text == 'the marker "cough" at 0:02'


def test_a_verdict_reaches_the_table_and_needs_a_flag(tmp_path):
    take = finished(tmp_path)
    take.edit(Verdict("click", 4.0, 2, "false"))
    assert rows(tmp_path / "flags.csv")[0]["verdict"] == "false"
    with pytest.raises(EarmarkError, match="no click flag"):
        take.edit(Verdict("click", 4.0, 1))
