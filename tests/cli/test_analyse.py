"""``earmark analyse``, ``replay`` and ``demo``."""

import json
import signal
import socket
from pathlib import Path

import numpy as np
import pytest
import soundfile

from earmark.analysis.events import Segment, Window
from earmark.cli.replay import DEMO
from earmark.models.names import SHIPPED_MODELS
from earmark.stream import offline
from earmark.stream.batch_plan import take_names
from testbed.rig import SERVING, Earmark, info, noise, pipe_arguments, posix_only, tables, until
from testbed.support import need_large_model


@pytest.fixture
def earmark(earmark):
    soundfile.write("a.wav", noise(2), 16000)
    return earmark


def test_every_way_in_gives_the_same_rows(earmark, tmp_path):
    mono, rate = soundfile.read(DEMO, frames=45 * 48000 + 123, dtype="int16")
    samples = np.stack([mono, np.clip(mono, -2000, 2000)], axis=1)
    soundfile.write("b.wav", samples, rate)
    assert earmark("analyse", "b.wav", "--out", "whole")[0] == 0
    expected = tables(tmp_path / "whole")
    assert all(table.count("\n") > 1 for table in expected.values())

    for speed in ("37", "max"):
        assert earmark("replay", "b.wav", "--speed", speed, "--out", speed, *SERVING)[0] == 0
        assert tables(tmp_path / speed) == expected

    with Earmark(*pipe_arguments(tmp_path / "piped", rate)) as run:
        run.send(samples)
        assert run.finish() == 0
    assert tables(tmp_path / "piped") == expected
    assert info(tmp_path / "piped")["checksum"] == info(tmp_path / "whole")["checksum"]

    events = offline.analyse("b.wav")
    for kind, table, column in [(Window, "windows.csv", 1), (Segment, "segments.csv", 2)]:
        labels = [row.split(",")[column] for row in expected[table].splitlines()[1:]]
        assert [event.label for event in events if isinstance(event, kind)] == labels


def test_the_demo_says_that_it_is_synthetic_and_leaves_nothing_behind(earmark, tmp_path):
    status, out, _ = earmark("demo", "--speed", "max", *SERVING)
    assert status == 0
    assert all(word in out for word in ("synthetic", "http://127.0.0.1:", "speech"))
    assert [path.name for path in tmp_path.iterdir()] == ["a.wav"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyse", "absent.wav"], "absent.wav does not exist"),
        (["replay", "notes.txt", *SERVING], "notes.txt"),
        (["analyse", "a.wav", "--channel", 3], "channel"),
        (["analyse", "a.wav", "--model", "absent.npz"], "absent.npz does not exist"),
        (["analyse", "a.wav", "--model", "notes.txt"], "notes.txt"),
        (["listen", "--stdin", "--rate", 100, "--channels", 1, *SERVING], "100 Hz"),
        (["listen", "--stdin", "--rate", 8000, "--channels", 10**6, *SERVING], "1000000 channels"),
        (["listen", "--stdin", "--rate", 8000, "--channels", 2, "--group", "3-4"], "no channel 4"),
    ],
)
def test_bad_input_gets_one_line_and_costs_no_old_take(earmark, tmp_path, arguments, message):
    Path("notes.txt").write_text("Side A: wedding songs", encoding="utf-8")
    earmark("analyse", "a.wav", "--out", "old")
    before = info(tmp_path / "old")
    status, _, err = earmark(*arguments, "--out", "old", "--force")
    assert (status, err.count("\n")) == (1, 1)
    assert message in err
    assert info(tmp_path / "old") == before


@pytest.mark.parametrize(
    "arguments",
    [
        "replay a.wav --speed 0",
        "replay a.wav --speed nan",
        "analyse a.wav --out t --fail-on wow",
        "analyse a.wav --out t --note performer",
        "analyse a.wav --out t --speed-factor 0",
        "listen --stdin",
        "listen --duration -1",
        "listen --bits 20",
        "listen --stdin --rate 8000 --channels 2 --group 2-1",
    ],
)
def test_bad_usage_exits_with_2(earmark, arguments):
    assert earmark(*arguments.split())[0] == 2


@pytest.mark.parametrize("name", SHIPPED_MODELS)
def test_a_shipped_model_is_chosen_by_its_name(earmark, tmp_path, name):
    if name == "large":
        need_large_model()
    assert earmark("analyse", "a.wav", "--out", "take", "--model", name)[0] == 0
    assert info(tmp_path / "take")["model"].startswith(f"{name}-")


def test_a_busy_port_gets_one_line(earmark):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, err = earmark("replay", "a.wav", "--no-browser", "--port", port, "--out", "t")
    assert (status, err.count("\n")) == (1, 1)
    assert not Path("t").exists()


def test_a_take_is_replaced_only_by_force(earmark, tmp_path):
    earmark("analyse", "a.wav", "--out", "t", "--note", "tape=1")
    assert earmark("analyse", "a.wav", "--out", "t", "--note", "tape=2")[0] == 1
    assert info(tmp_path / "t")["notes"] == {"tape": "1"}
    assert earmark("analyse", "a.wav", "--out", "t", "--note", "tape=a=3", "--force")[0] == 0
    assert info(tmp_path / "t")["notes"] == {"tape": "a=3"}


def test_fail_on_has_a_status_of_its_own(earmark):
    tone = np.sin(np.arange(48000) * 0.1)
    soundfile.write("hot.wav", np.clip(2 * tone, -1, 1), 16000)
    status, _, err = earmark("analyse", "hot.wav", "--out", "1", "--fail-on", "overrun, Clipping")
    assert status == 3
    assert "flagged for clipping" in err
    assert earmark("analyse", "hot.wav", "--out", "2", "--fail-on", "overrun")[0] == 0


def test_channel_picks_what_is_classified(earmark):
    voice, rate = soundfile.read(DEMO, frames=10 * 48000, dtype="int16")
    soundfile.write("tracks.wav", np.stack([noise(10, rate, 1)[:, 0], voice], axis=1), rate)
    soundfile.write("voice.wav", voice, rate)
    earmark("analyse", "tracks.wav", "--out", "picked", "--channel", 2)
    earmark("analyse", "voice.wav", "--out", "alone")
    assert tables(Path("picked"))["windows.csv"] == tables(Path("alone"))["windows.csv"]


def test_a_speed_factor_gives_the_labels_of_the_true_speed_on_the_clock_of_the_file(earmark):
    samples, rate = soundfile.read(DEMO, frames=50 * 48000, dtype="int16")
    soundfile.write("true.wav", samples, rate)
    soundfile.write("double.wav", samples, 2 * rate)
    true, double = (
        json.loads(earmark("analyse", f"{name}.wav", "--out", name, "--json", *more)[1])[0]
        for name, more in [("true", []), ("double", ["--speed-factor", 2])]
    )
    assert [one["label"] for one in double["segments"]] == [
        one["label"] for one in true["segments"]
    ]
    ends = [one["end"] / 2 for one in true["segments"]]
    assert [one["end"] for one in double["segments"]] == pytest.approx(ends, abs=0.5)


def test_in_a_batch_a_bad_file_is_reported_and_the_rest_finish(earmark, tmp_path):
    Path("tapes/box 2").mkdir(parents=True)
    for name, seconds in [("tapes/side.wav", 1), ("tapes/box 2/Side.flac", 2), ("tapes/歌.wav", 3)]:
        soundfile.write(name, noise(seconds), 16000)
    Path("tapes/torn.wav").write_bytes(b"not audio")
    status, _, err = earmark("analyse", "tapes", "tapes/side.wav", "--out", "takes", "--jobs", 2)
    assert status == 1
    assert "torn.wav" in err
    assert "3 of 4" in err
    durations = {take.name: info(take)["duration"] for take in (tmp_path / "takes").iterdir()}
    assert durations == {"Side": 2, "side-2": 1, "歌": 3}


def test_equal_stems_get_folders_of_their_own():
    paths = ["a.wav", "x/A.mp3", "a-2.wav", "é.wav", "e\u0301.wav", "...wav"]
    assert take_names([Path(path).stem for path in paths]) == [
        "a",
        "A-3",
        "a-2",
        "é",
        "e\u0301-2",
        "take",
    ]


@posix_only
def test_a_batch_outlives_a_worker_and_an_interrupt_finishes_its_takes(tmp_path):
    for name, seconds in [("1", 2002), ("2", 2001), ("3", 2000)]:
        with soundfile.SoundFile(tmp_path / f"{name}.wav", "w", 4000, 1, "PCM_U8") as file:
            file.write(noise(seconds, 4000, 1))
    takes = tmp_path / "takes"
    with Earmark("analyse", tmp_path, "--out", takes, "--jobs", 1) as run:
        until((takes / "1" / "take.json").exists)
        run.children()[0].kill()
        until(lambda: (takes / "2" / "windows.csv").exists())
        run.signal_all(signal.SIGINT)
        assert run.wait() == 130
    assert "1.wav crashed" in run.err
    assert info(takes / "2")["ended_properly"]
    assert not (takes / "3").exists()
