import pytest

from earmark.errors import EarmarkError
from earmark.stream.slate import Day, Slate


def record(slate):
    folder, notes = slate.claim()
    slate.move_on()
    return folder.name, notes


@pytest.mark.parametrize(
    ("name", "following"),
    [
        ("tape-0412", "tape-0413"),
        ("099", "100"),
        ("C90 12a", "C90 13a"),
        ("Žirovnica", "Žirovnica-2"),
        ("hall 2026-05-14", "hall 2026-05-14-2"),
    ],
)
def test_a_name_is_counted_on(tmp_path, name, following):
    slate = Slate(Day(tmp_path), name, {})
    assert [record(slate)[0], record(slate)[0]] == [name, following]


def test_only_the_tape_number_is_counted_on_and_never_to_another_decks(tmp_path):
    day, same = Day(tmp_path), {"tape_speed": "19", "side": "1"}
    first = Slate(day, "a", {"Tape": "0412"} | same)
    second = Slate(day, "b", {"Tape": "0413"})
    tapes = [record(slate)[1]["Tape"] for slate in (first, second, second, first)]
    assert tapes == ["0412", "0413", "0415", "0414"]
    assert first.notes == {"Tape": "0417"} | same


def test_notes_that_were_set_outlast_the_last_takes_edits(tmp_path):
    slate = Slate(Day(tmp_path), "a", {})
    slate.prepare(None, {" place ": "Resia\nchurch", "empty": ""})
    slate.follow({"place": "Bled"})
    assert slate.notes == {"place": "Resia church"}


NOT_A_NEW_FOLDER = ["", " ", ".", "..", "../up", "a/b", "/root", "a\\b", "C:x", ".hidden", "end."]
NOT_A_NEW_FOLDER += ["a\0b", "a\nb", "\ud800", "nul", "COM1.wav", "ž" * 101, "OLD", "Other"]


@pytest.mark.parametrize("name", NOT_A_NEW_FOLDER, ids=ascii)
def test_a_name_can_only_be_a_new_folder_inside_out(tmp_path, name):
    (tmp_path / "old").mkdir()
    day = Day(tmp_path)
    slate, _ = Slate(day, "mine", {}), Slate(day, "other", {})
    with pytest.raises(EarmarkError, match="name"):
        slate.prepare(name, {"tape": "1"})
    assert record(slate) == ("mine", {})


@pytest.mark.parametrize("notes", [{"": "text"}, {"tape": 12}, {"tape": "1" * 2001}])
def test_bad_notes_are_refused(tmp_path, notes):
    with pytest.raises(EarmarkError, match="note"):
        Slate(Day(tmp_path), "a", {}).prepare(None, notes)


def test_a_folder_that_has_appeared_since_is_left_alone(tmp_path):
    slate = Slate(Day(tmp_path), "take-001", {})
    (tmp_path / "take-001").mkdir()
    assert record(slate)[0] == "take-002"
