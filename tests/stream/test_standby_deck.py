"""The transport, on a real capture process fed through a pipe."""

import tempfile

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

from earmark.analysis.events import Levels, Window
from earmark.errors import EarmarkError
from earmark.stream import standby_deck
from earmark.stream.capture.deck_spec import DeckSpec, StandbySpec
from earmark.takes.edits import Note
from earmark.takes.recovery import open_take
from testbed.rig import frames_on_disk, info, noise, recorded, tables, until
from testbed.station import BOTH, RATE, capture_process, station, tables_of_file


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "gettempdir", lambda: str(folder))
    return folder


def hiss(seconds):
    return noise(seconds, seed=1) // 1000


def stop(deck):
    finished = len(deck.outcomes)
    deck.stop()
    until(lambda: len(deck.outcomes) > finished and deck.status().state == "standby")


def test_standby_shows_levels_and_classes_and_keeps_nothing(tmp_path, scratch, monkeypatch):
    monkeypatch.setattr(standby_deck, "SCRATCH_SECONDS", 4)
    seen, takes = set(), set()
    with station(tmp_path / "day", standby=True) as rig:
        rig.deck.subscribe(lambda take, events: (seen.update(map(type, events)), takes.add(take)))
        rig.start()
        until(lambda: rig.send(noise(0.5)) or ({Levels, Window} <= seen and len(takes) > 1))
        status = rig.deck.status()
        assert (status.state, status.recording, status.next_name) == ("standby", False, "take-001")
        rig.deck.stop()
        with pytest.raises(EarmarkError, match="Press Record"):
            rig.deck.next_take()
        rig.end()
    assert (rig.deck.status().state, rig.deck.outcomes) == ("ended", [])
    assert list(tmp_path.rglob("*")) == [scratch]


def test_tape_follows_tape_with_its_pre_roll_and_counted_notes(tmp_path):
    samples, day = noise(15), tmp_path / "day"
    with station(day, standby=StandbySpec(pre_roll=2), notes={"tape": "0412"}) as rig:
        rig.start()
        rig.deliver(samples[: 5 * RATE])
        rig.deck.record("tape-0412")
        assert frames_on_disk(day / "tape-0412") == 2 * RATE
        with pytest.raises(EarmarkError, match="already recording"):
            rig.deck.record()
        rig.deliver(samples[5 * RATE : 9 * RATE])
        until(lambda: rig.deck.take.name == "tape-0412")
        rig.deck.take.edit(Note("place", "Resia"))
        stop(rig.deck)
        until(lambda: rig.deck.status().next_notes == {"tape": "0413", "place": "Resia"})
        open_take(day / "tape-0412").edit(Note("checked", "yes"))
        rig.deliver(samples[9 * RATE : 10 * RATE])
        rig.deck.record()
        rig.deliver(samples[10 * RATE : 12 * RATE])
        until(lambda: frames_on_disk(day / "tape-0413") == 3 * RATE)
        rig.deck.prepare("last", {"side": "B"})
        rig.deck.next_take()
        rig.send(samples[12 * RATE :])
        rig.end()
    spans = {"tape-0412": (3, 9), "tape-0413": (9, 12), "last": (12, 15)}
    assert [outcome.folder.name for outcome in rig.deck.outcomes] == list(spans)
    for name, (start, end) in spans.items():
        assert_array_equal(recorded(day / name), samples[start * RATE : end * RATE])
    assert info(day / "tape-0413")["notes"] == {"tape": "0413", "place": "Resia"}
    assert info(day / "last")["notes"] == {"side": "B"}
    assert tables(day / "tape-0412") == tables_of_file(samples[3 * RATE : 9 * RATE], tmp_path)


def test_sound_starts_and_silence_ends_each_take_of_each_deck(tmp_path):
    thump = noise(0.1)
    tapes = np.concatenate([hiss(3), thump, hiss(3.9), noise(3), hiss(60), noise(2), hiss(4)])
    samples = np.hstack([tapes, np.roll(tapes, RATE, axis=0)])
    specs = [DeckSpec(channels, stop_after_silence=1.5) for channels in (range(2), range(2, 4))]
    with station(tmp_path, specs, 4, standby=StandbySpec(2, start_on_sound=True)) as rig:
        rig.start()
        rig.send(samples)
        rig.end()
    for deck in rig.decks:
        for outcome, (start, end) in zip(deck.outcomes, [(5, 11.5), (68, 73.5)], strict=True):
            assert_array_equal(recorded(outcome.folder), tapes[start * RATE : int(end * RATE)])
            assert outcome.error is None
        assert deck.take.folder == deck.outcomes[-1].folder


def test_after_stop_the_same_sound_is_pointed_out_and_starts_nothing(tmp_path):
    with station(tmp_path, standby=StandbySpec(start_on_sound=True)) as rig:
        rig.start()
        rig.deliver(noise(1))
        until(lambda: rig.deck.status().recording)
        stop(rig.deck)
        rig.deliver(noise(4))
        until(lambda: "not_recording" in rig.alarms())
        assert rig.deck.status().state == "standby"
        rig.deliver(hiss(3))
        until(lambda: "not_recording" not in {one.kind for one in rig.deck.status().alarms})
        rig.send(noise(1, seed=2))
        rig.end()
    assert_array_equal(recorded(tmp_path / "take-002"), noise(1, seed=2))


def test_the_alarms_of_setting_levels_do_not_follow_into_the_take(tmp_path):
    clipped = (noise(0.5).astype(int) * 30).clip(-32768, 32767).astype(np.int16)
    with station(tmp_path, standby=True) as rig:
        rig.start()
        until(lambda: rig.deliver(clipped) or {"clipping", "not_recording"} <= rig.alarms())
        rig.deck.record()
        until(lambda: rig.deck.take.name == "take-001")
        assert not {"clipping", "not_recording"} & {one.kind for one in rig.deck.status().alarms}
        rig.end()
    assert (rig.deck.outcomes, (tmp_path / "take-001").exists()) == ([], False)


def test_a_take_that_cannot_be_made_is_an_alarm_and_the_standby_goes_on(tmp_path):
    day = tmp_path / "day"
    day.write_text("in the way")
    with station(day, standby=StandbySpec(start_on_sound=True)) as rig:
        rig.start()
        rig.deliver(noise(1))
        until(lambda: "recording" in rig.alarms())
        day.unlink()
        rig.deck.record()
        rig.send(noise(1, seed=2))
        rig.end()
    assert_array_equal(recorded(day / "take-001"), noise(1, seed=2))


@pytest.mark.skipif(not psutil.LINUX, reason="limits the size of another process's files")
@pytest.mark.parametrize("standby", [False, StandbySpec(start_on_sound=True)])
def test_a_limit_on_a_files_size_starts_the_next_take_with_no_sample_lost(tmp_path, standby):
    samples = noise(21)
    with station(tmp_path, [BOTH], standby=standby, notes={"tape": "7"}) as rig:
        capture_process().rlimit(psutil.RLIMIT_FSIZE, (600_001, 600_001))
        rig.start()
        rig.send(samples)
        rig.end()
    takes = [outcome.folder for outcome in rig.deck.outcomes]
    assert [take.name.removeprefix(takes[0].name) for take in takes] == ["", "-2", "-3"]
    assert_array_equal(np.concatenate([recorded(take) for take in takes]), samples)
    assert all(
        info(take)["ended_properly"] and info(take)["notes"]["tape"] == "7" for take in takes
    )
    assert f"goes on in {takes[1].name}" in info(takes[0])["warnings"][0]
