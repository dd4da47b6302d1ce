"""What may be replaced, and what `--force` does with the rest."""

import numpy as np
import pytest

from earmark.errors import EarmarkError
from earmark.models import store
from earmark.takes import replacement
from earmark.takes.discovery import walk
from earmark.takes.edits import Marker, Title
from earmark.takes.fixity import verify
from earmark.takes.lock import reviewing
from earmark.takes.overwrite import check_output, signed, stored_as
from earmark.takes.recovery import open_take
from tests.takes.making import RATE, begin, contents, finished, source_file, type_in


def recorded(folder):
    writer = begin(folder, recorded=True)
    source_file(writer.audio_path)
    writer.finish(10 * RATE)
    return writer.take


def test_only_an_earlier_result_of_the_same_kind_is_replaced(tmp_path):
    path = tmp_path / "out.npz"
    store.save(path, "model", 1, {}, {"a": np.zeros(1)})
    check_output(path, "a model", stored_as("model"), force=True)
    with pytest.raises(EarmarkError, match="add --force"):
        check_output(path, "a model", stored_as("model"), force=False)
    with pytest.raises(EarmarkError, match="would be made from"):
        check_output(path, "a model", stored_as("model"), force=True, inputs=[path])
    for is_earlier in stored_as("reference"), signed(rb"\A<!doctype"):
        with pytest.raises(EarmarkError, match="never replaced"):
            check_output(path, "a reference", is_earlier, force=True)


@pytest.mark.parametrize("name", ["audio.wav", "segments.csv", "Take.JSON", "traces/x.trace"])
def test_no_result_goes_in_place_of_a_takes_own_file(tmp_path, name):
    finished(tmp_path)
    with pytest.raises(EarmarkError, match="belongs to the take"):
        check_output(tmp_path / name, "a report", lambda _: True, force=True)


def test_the_advice_for_a_master_is_a_free_name(tmp_path):
    recorded(tmp_path / "hall")
    (tmp_path / "hall-2").mkdir()
    with pytest.raises(EarmarkError, match=r"such as .*hall-3\.$"):
        begin(tmp_path / "hall")


def test_a_master_is_set_aside_each_time_and_passed_over_afterwards(tmp_path):
    hall = recorded(tmp_path / "hall").folder
    for number in 1, 2:
        before = contents(hall)
        writer = begin(hall, force=True)
        writer.finish(0)
        assert writer.set_aside == tmp_path / f"hall.set-aside-{number}"
        assert contents(writer.set_aside) == before
    assert verify(open_take(tmp_path / "hall.set-aside-1"))
    assert walk(tmp_path).takes == [hall]


@pytest.mark.parametrize(
    ("work", "is_kept"),
    [
        (lambda take: None, False),
        (lambda take: take.edit(Marker(1)), True),
        (lambda take: take.update(notes={"consent": "yes"}), True),
        (lambda take: type_in(take.folder, "0.9,,", "0.9,Typed,"), True),
        (lambda take: type_in(take.folder, "0.0,", "unreadable,"), True),
        (lambda take: type_in(take.folder, "1 click", "a door", "flags.csv"), True),
        (lambda take: (take.folder / "journal.jsonl").unlink(), True),
    ],
)
def test_a_take_of_a_file_is_set_aside_only_if_it_holds_work(tmp_path, work, is_kept):
    source = source_file(tmp_path / "a.wav")
    work(finished(tmp_path / "take", source))
    writer = begin(tmp_path / "take", source, force=True)
    writer.finish(0)
    assert bool(writer.set_aside) == is_kept
    assert len(list(tmp_path.rglob("take.json"))) == 1 + is_kept


@pytest.mark.parametrize("is_master", [True, False])
def test_the_old_take_returns_if_the_new_one_never_starts(tmp_path, is_master):
    folder = tmp_path / "take"
    recorded(folder) if is_master else finished(folder, source_file(tmp_path / "a.wav"))
    before = contents(tmp_path)
    begin(folder, force=True).discard()
    assert contents(tmp_path) == before
    assert [path for path in tmp_path.iterdir() if path.is_dir()] == [folder]


def test_a_take_with_a_file_that_cannot_be_moved_stays_whole(tmp_path, monkeypatch):
    def held(move):
        if move.args[0].name == "segments.csv":
            raise PermissionError(13, "in use")
        move()

    before = contents(recorded(tmp_path / "take").folder.parent)
    monkeypatch.setattr(replacement, "patiently", held)
    with pytest.raises(EarmarkError, match="in use"):
        begin(tmp_path / "take", force=True)
    assert contents(tmp_path) == before


def test_a_take_that_is_open_is_not_replaced_and_a_replaced_one_is_not_edited(tmp_path):
    take = open_take(recorded(tmp_path / "take").folder)
    with reviewing(take.folder), reviewing(take.folder):
        with pytest.raises(EarmarkError, match="open in a dashboard"):
            begin(take.folder, force=True)
        take.edit(Title(1, "Kept"))
    begin(take.folder, force=True).finish(10 * RATE)
    with pytest.raises(EarmarkError, match="has been replaced"):
        take.edit(Title(1, "Astray"))
