"""Decks on a real capture process, fed through a pipe."""

import csv
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.errors import EarmarkError
from earmark.io.audio.checksum import checksum_of
from earmark.stream import live_inputs, live_source
from earmark.stream.batch import FileJob
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.settings import Settings
from earmark.takes.recovery import open_take
from earmark.takes.writer import TakeWriter
from testbed.rig import PATIENCE_SECONDS, frames_on_disk, info, noise, recorded, tables, until
from testbed.station import BOTH, RATE, capture_process, station, tables_of_file


@pytest.fixture
def small_ring(monkeypatch):
    monkeypatch.setattr(live_inputs, "RING_SECONDS", 1)
    monkeypatch.setattr(live_inputs, "UNRECORDED_RING_SECONDS", 1)


def test_the_capture_process_does_not_load_numba():
    modules = (
        "earmark.cli.main, earmark.stream.capture.process, earmark.stream.capture.device_input"
    )
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_analysis_that_falls_behind_catches_up_from_the_recording(tmp_path, small_ring):
    samples = noise(12.3)
    with station(tmp_path) as rig:
        rig.send(samples)
        until(lambda: frames_on_disk(tmp_path / "0") == len(samples))
        rig.start()
        rig.end()
    assert_array_equal(recorded(tmp_path / "0"), samples)
    assert tables(tmp_path / "0") == tables_of_file(samples, tmp_path)
    assert info(tmp_path / "0")["checksum"] == checksum_of(tmp_path / "same.wav")


def test_without_a_recording_a_pipe_waits_for_the_analysis(tmp_path, small_ring):
    samples = noise(12.3)
    with station(tmp_path, record=False) as rig:
        sender = threading.Thread(target=rig.send, args=[samples])
        sender.start()
        until(lambda: rig.deck.status().elapsed == 1)
        rig.start()
        sender.join()
        rig.end()
    assert not (tmp_path / "0" / "audio.wav").exists()
    assert tables(tmp_path / "0") == tables_of_file(samples, tmp_path)


def test_the_next_take_starts_with_the_next_sample(tmp_path):
    blocks, sent = iter(np.array_split(noise(600), 2999)), []
    takes = [tmp_path / name for name in ("0", "0-2", "0-3")]
    with station(tmp_path) as rig:
        heard = []
        rig.deck.subscribe(lambda take, _: heard.append(take.folder))
        rig.start()
        for take in takes:
            if take is not takes[0]:
                rig.deck.next_take()
            while frames_on_disk(take) < 2 * RATE:
                sent.append(next(blocks))
                rig.send(sent[-1])
                time.sleep(0.02)
        rig.end()
    assert_array_equal(np.concatenate([recorded(take) for take in takes]), np.concatenate(sent))
    assert list(dict.fromkeys(heard)) == takes
    assert [info(take)["frames"] for take in takes] == [len(recorded(take)) for take in takes]
    assert tables(takes[1]) == tables_of_file(recorded(takes[1]), tmp_path)
    with pytest.raises(EarmarkError, match="running"):
        rig.deck.next_take()


def test_each_group_of_channels_is_a_deck_that_ends_by_itself(tmp_path):
    samples = noise(6, channels=5)
    samples[2 * RATE :, 2:4] //= 1000
    specs = [
        BOTH,
        DeckSpec(range(2, 4), stop_after_silence=1.5),
        DeckSpec(range(4, 5), duration=1.25),
    ]
    with station(tmp_path, specs, channels=5) as rig:
        rig.start()
        rig.send(samples)
        rig.end()
    assert [deck.name for deck in rig.decks] == ["stdin 1-2", "stdin 3-4", "stdin 5"]
    assert_array_equal(recorded(tmp_path / "0"), samples[:, :2])
    assert_array_equal(recorded(tmp_path / "1"), samples[: int(3.5 * RATE), 2:4])
    assert_array_equal(recorded(tmp_path / "2"), samples[: int(1.25 * RATE), 4:])


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of another process's files")
def test_a_full_disk_keeps_all_that_came_before_and_spares_other_decks(tmp_path):
    samples = noise(4, channels=3)
    with station(tmp_path, [BOTH, DeckSpec(range(2, 3))], channels=3) as rig:
        capture_process().rlimit(psutil.RLIMIT_FSIZE, (200_001, 200_001))
        rig.send(samples)
        until(lambda: "recording" in rig.alarms(0))
        rig.start()
        rig.end()
    full, spared = (deck.status() for deck in rig.decks)
    assert (full.state, spared.state) == ("failed", "ended")
    assert "cannot write" in full.error
    kept = recorded(tmp_path / "0")
    assert len(kept) > 3 * RATE
    assert_array_equal(kept, samples[: len(kept), :2])
    assert info(tmp_path / "0")["checksum"] == checksum_of(tmp_path / "0" / "audio.wav")
    assert (info(tmp_path / "0")["frames"], info(tmp_path / "0")["ended_properly"]) == (
        len(kept),
        False,
    )
    assert_array_equal(recorded(tmp_path / "1"), samples[:, 2:])


def test_zeros_a_stall_and_a_short_disk_raise_alarms_with_no_help_from_the_analysis(
    tmp_path, monkeypatch
):
    ten_minutes = SimpleNamespace(free=600 * RATE * 4)
    monkeypatch.setattr(live_source.shutil, "disk_usage", lambda _: ten_minutes)
    with station(tmp_path) as rig:
        rig.send(np.zeros((int(1.5 * RATE), 2), np.int16))
        until(lambda: rig.alarms() == {"no_signal", "stalled", "disk_low"})
        assert rig.deck.status().disk_seconds == 600
        until(lambda: rig.send(noise(0.1)) or rig.alarms() == {"disk_low"})
        rig.start()
        rig.end()


def explode(take, events):
    raise ZeroDivisionError


def test_a_deck_that_has_stopped_recording_does_not_say_that_it_still_is(tmp_path):
    with station(tmp_path) as rig:
        capture_process().kill()
        until(lambda: "recording" in rig.alarms())
        rig.deck.subscribe(explode)
        rig.start()
        rig.end()
    assert "analysis" not in {alarm.kind for alarm in rig.deck.status().alarms}


def test_the_recording_outlives_an_analysis_that_raises(tmp_path):
    samples = noise(8)
    with station(tmp_path) as rig:
        rig.deck.subscribe(explode)
        rig.start()
        until(lambda: "analysis" in rig.alarms())
        rig.send(samples)
        rig.end()
    assert "ZeroDivisionError" in rig.deck.status().error
    assert_array_equal(recorded(tmp_path / "0"), samples)
    open_take(tmp_path / "0")
    assert tables(tmp_path / "0") == tables_of_file(samples, tmp_path)


def test_the_death_of_the_capture_process_ends_the_take(tmp_path):
    samples = noise(2)
    with station(tmp_path) as rig:
        rig.start()
        rig.send(samples)
        until(lambda: rig.deck.status().elapsed == 2)
        capture_process().kill()
        assert rig.deck.wait(PATIENCE_SECONDS)
    assert "died" in rig.deck.status().error
    open_take(tmp_path / "0")
    assert info(tmp_path / "0")["checksum"] == checksum_of(tmp_path / "0" / "audio.wav")
    assert_array_equal(recorded(tmp_path / "0"), samples)


def test_a_replay_can_be_paused_hurried_and_stopped(tmp_path):
    soundfile.write(tmp_path / "a.wav", noise(600, channels=1), RATE)
    deck = FileJob(tmp_path / "a.wav", tmp_path / "take", Settings(), {}, False).deck(speed=0.01)
    deck.pause(True)
    deck.start()
    until(lambda: deck.status().state == "paused")
    deck.set_speed(4)
    assert not deck.wait(0.3)
    assert deck.status().elapsed == 0
    deck.pause(False)
    until(lambda: deck.status().analysed > 2)
    deck.stop()
    assert deck.wait(PATIENCE_SECONDS)
    segments = list(csv.DictReader(tables(tmp_path / "take")["segments.csv"].splitlines()))
    assert float(segments[-1]["end"]) == pytest.approx(deck.status().elapsed, abs=0.001)
    assert deck.status().elapsed < 600
    assert info(tmp_path / "take")["ended_properly"]


def test_only_a_model_that_will_not_load_stops_a_recording(tmp_path, monkeypatch):
    def held_open(*_):
        raise EarmarkError("cannot write to the take: Access is denied.")

    samples = noise(2)
    with station(tmp_path) as rig:
        with monkeypatch.context() as patch:
            patch.setattr(TakeWriter, "analysed_by", held_open)
            rig.start()
            until(lambda: "analysis" in rig.alarms())
        rig.send(samples)
        rig.end()
    assert_array_equal(recorded(tmp_path / "0"), samples)
