"""``earmark listen --stdin``, as a process."""

import os
import random
import re
import signal
import subprocess
import threading
import time
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from earmark.analysis.events import Window
from earmark.io.audio.checksum import checksum_of
from earmark.stream import offline
from earmark.takes.lock import in_use
from earmark.takes.recovery import open_take
from testbed.rig import (
    AS_A_TERMINAL,
    SERVING,
    Earmark,
    frames_on_disk,
    info,
    noise,
    pipe_arguments,
    posix_only,
    recorded,
    tables,
    until,
)
from testbed.support import program

RATE = 16000


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_complete_take(tmp_path, number):
    samples = noise(4.2)
    with Earmark(*pipe_arguments(tmp_path), "--note", "place=Žirovnica") as run:
        run.send(samples)
        until(lambda: frames_on_disk(tmp_path) == len(samples))
        run.signal_all(number)
        assert run.wait() == 0
    assert_array_equal(recorded(tmp_path), samples)
    take = info(tmp_path)
    assert (take["ended_properly"], take["duration"]) == (True, 4.2)
    assert take["checksum"] == checksum_of(tmp_path / "audio.wav")
    assert take["notes"] == {"place": "Žirovnica"}
    master = (tmp_path / "audio.wav").read_bytes()
    assert b"place=Zirovnica" in master[:400]  # `bext` holds ASCII, and another chunk the rest
    assert "place=Žirovnica".encode() in master


def test_a_terminal_shows_the_time_a_meter_for_each_channel_and_whole_alarms(tmp_path):
    samples = noise(2) * np.array([0, 2], np.int16)
    with Earmark(*pipe_arguments(tmp_path), env=AS_A_TERMINAL) as run:
        run.send(samples)
        run.says(r"REC 0:02.*\n 1 [^█]* -120 dBFS\n 2 \S*█{23}\S*·{7}\S* +-15 dBFS")
        run.send(np.zeros_like(samples))
        run.says(r"! Only exact zeros are arriving\..*\n.*input is not muted")
        assert run.finish() == 0


def test_blas_gets_no_threads_to_spin(tmp_path):
    prelude = """
import atexit, os, threadpoolctl
for name in [name for name in os.environ if name.endswith("_THREADS")]:
    del os.environ[name]
atexit.register(lambda: print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()}))
"""
    with Earmark(*pipe_arguments(tmp_path), prelude=prelude) as run:
        run.send(noise(1))
        assert run.finish() == 0
    assert run.out.splitlines()[-1] in ("{1}", "set()")


def test_a_take_is_named_by_the_time_and_a_torn_last_frame_is_reported(tmp_path):
    arguments = ["--stdin", "--rate", RATE, "--channels", 2, "--format", "s24le", *SERVING]
    data = np.random.default_rng(0).integers(0, 256, 6 * RATE + 4, dtype=np.uint8)
    with Earmark("listen", *arguments, cwd=tmp_path) as run:
        run.send(data)
        assert run.finish() == 0
    [take] = tmp_path.iterdir()
    assert re.fullmatch(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d", take.name)
    assert (take / "audio.wav").read_bytes().endswith(data[:-4].tobytes())
    assert "middle of a frame" in run.err


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "no audio came"), (b"RIFF\0\0\0\0WAVEfmt ", "file header")]
)
def test_a_pipe_without_raw_audio_fails_and_leaves_no_take(tmp_path, data, message):
    with Earmark(*pipe_arguments(tmp_path / "take")) as run:
        run.send(np.frombuffer(data, np.uint8))
        assert run.finish() == 1
    assert message in run.err
    assert not (tmp_path / "take").exists()


@posix_only
def test_the_recorder_closes_its_file_when_the_main_process_is_killed(tmp_path):
    samples = noise(3)
    with Earmark(*pipe_arguments(tmp_path)) as run:
        run.send(samples)
        until(lambda: frames_on_disk(tmp_path))
        run.process.kill()
        run.wait()
    assert not in_use(tmp_path)
    assert_array_equal(recorded(tmp_path), samples[: frames_on_disk(tmp_path)])
    assert open_take(tmp_path).info.frames == frames_on_disk(tmp_path)


def play_like_a_device(run, take, samples, sent):
    """Much faster than one, but never far ahead of the recorder, as a pipe could be."""
    with suppress(OSError, ValueError):
        for block in np.split(samples, len(samples) // (RATE // 4)):
            while sum(sent) - frames_on_disk(take) > RATE / 2 and run.process.poll() is None:
                time.sleep(0.002)
            run.send(block)
            sent.append(len(block))
            time.sleep(0.02)


@posix_only
@pytest.mark.parametrize("seed", range(int(os.environ.get("EARMARK_KILLS", 9))))
def test_kill_9_at_any_moment_loses_at_most_a_second(tmp_path, seed):
    samples, sent = noise(240, seed=seed), []
    phase, longest = [("starting", 0.3), ("analysing", 0.5), ("finishing", 0.1)][seed % 3]
    with Earmark(*pipe_arguments(tmp_path)) as run:
        player = threading.Thread(target=play_like_a_device, args=(run, tmp_path, samples, sent))
        player.start()
        until(lambda: frames_on_disk(tmp_path))
        if phase != "starting":
            until(lambda: b'"window"' in (tmp_path / "journal.jsonl").read_bytes())
        if phase == "finishing":
            run.process.stdin.close()
        time.sleep(random.Random(seed).uniform(0, longest))
        run.signal_all(signal.SIGKILL)
        player.join()

    kept = recorded(tmp_path)
    assert sum(sent) - len(kept) <= RATE
    assert_array_equal(kept, samples[: len(kept)])
    ffmpeg = [program("ffmpeg", "ffmpeg"), "-v", "error", "-i", tmp_path / "audio.wav"]
    assert subprocess.check_output([*ffmpeg, "-f", "s16le", "-"]).startswith(kept.tobytes())

    take, frames = open_take(tmp_path), frames_on_disk(tmp_path)
    assert phase == "finishing" or not take.info.ended_properly
    assert take.info.frames == frames >= len(kept)
    assert take.info.checksum == checksum_of(tmp_path / "audio.wav")
    whole = offline.analyse(tmp_path / "audio.wav")
    rows = [row.split(",")[:2] for row in tables(tmp_path)["windows.csv"].splitlines()[1:]]
    windows = [(event.time, event.label) for event in whole if isinstance(event, Window)]
    assert [(float(time), label) for time, label in rows] == windows
    assert take.segments()[-1].end == pytest.approx(frames / RATE, abs=0.001)


def test_sixteen_bits_in_twenty_four_are_warned_of_and_the_take_says_so(tmp_path):
    padded = np.pad(noise(2).view(np.uint8).reshape(-1, 2), [(0, 0), (1, 0)])
    with Earmark(*pipe_arguments(tmp_path), "--format", "s24le") as run:
        run.send(padded)
        run.says("ALARM.*only 16 bits, where 24 were asked for")
        assert run.finish() == 0
    assert "only 16 bits" in info(tmp_path)["warnings"][0]
