"""Earmark's main flows, and Windows' own rules, on the Windows builds. `.ci/wine` runs these.

The default input must carry 24-bit noise. Nothing here depends on how fast the machine is.
"""

import json
import os
import shutil
from contextlib import ExitStack
from functools import partial
from importlib.resources import files
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
import soundfile
from websockets.sync.client import connect

from earmark.cli.export import FormatName
from earmark.io.atomic import patiently
from earmark.io.audio.checksum import checksum_of
from earmark.takes.recovery import open_take
from testbed.rig import SERVING, Earmark, info, noise, pipe_arguments, recorded, tables, until
from tests.cli.conftest import earmark  # noqa: F401

INPUT = {"PULSE_SERVER": os.environ.get("PULSE_SERVER", "")}
NAME = "Čaj 茶 [1]"
# What Windows does when the window closes: a thread runs the handlers, and then the process ends.
CLOSE_THE_CONSOLE = """
import ctypes, os, pathlib, threading, time
from earmark.cli import interrupts
interrupts.CLOSE_SECONDS = 150
def close():
    while not pathlib.Path("close").exists():
        time.sleep(0.1)
    ctypes.windll.kernel32.CtrlRoutine(2)
    os._exit(9)
threading.Thread(target=close, daemon=True).start()
"""


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    """Three stretches of the demo, of which one has a name that is a pattern for another."""
    folder = tmp_path_factory.mktemp("songs")
    demo, rate = soundfile.read(files("earmark") / "demo.opus")
    for at, name in enumerate([NAME, "Čaj 茶 1", "third"]):
        soundfile.write(folder / f"{name}.wav", demo[at * 15 * rate :][: (20 + at) * rate], rate)
    return folder


@pytest.fixture
def run(earmark):  # noqa: F811
    def succeed(*arguments):
        status, out, err = earmark(*arguments)
        assert status == 0, err
        return out

    return succeed


def test_analyse_verify_and_every_export(run, songs, tmp_path):
    run("analyse", songs / f"{NAME}.wav", "--out", "take")
    assert info(tmp_path / "take")["duration"] == 20
    assert tables(tmp_path / "take")["windows.csv"].count("\n") == 41
    run("verify", "take")
    for kind in FormatName:
        suffix = {"features": ".npz", "summary": ".csv", "report": ".html"}.get(kind.value, "")
        out = tmp_path / f"{kind.value}{suffix}"
        run("export", "take", "--format", kind.value, "--out", out)
        assert any(out.iterdir()) if out.is_dir() else out.stat().st_size


def test_an_archive_with_two_workers_and_names_in_redirected_output(run, songs):
    run("archive", "add", "songs", songs / "*.wav", "--jobs", 2)
    assert json.loads(run("archive", "similar", "songs", songs / "third.wav", "--json"))
    with Earmark("archive", "list", "songs", env={"PYTHONUTF8": "0", "COLUMNS": "400"}) as listing:
        assert listing.finish() == 0
    assert NAME in listing.out


def test_the_dashboards_server(run, songs, tmp_path):
    run("analyse", shutil.copy(songs / "third.wav", tmp_path), "--out", "take")
    with Earmark("open", "take", *SERVING) as review:
        fetch = build_opener(ProxyHandler({})).open
        assert b"<html" in fetch(review.url, timeout=120).read()
        with connect(review.url.replace("http", "ws"), proxy=None, open_timeout=120) as socket:
            texts = (json.loads(message) for message in socket if isinstance(message, str))
            take = next(message for message in texts if message["type"] == "take")
        audio = fetch(f"{review.url}audio?take={take['id']}&start=0&end=1", timeout=120).read()
        assert audio.startswith(b"RIFF")


def test_listen_with_default_options_records_all_24_bits(tmp_path):
    with Earmark("devices", "--json", env=INPUT) as listing:
        assert listing.finish() == 0
    assert {device["host"] for device in json.loads(listing.out)} == {"Windows WASAPI"}
    with Earmark("listen", "--duration", 6, "--out", tmp_path, *SERVING, env=INPUT) as listening:
        assert listening.finish() == 0, listening.err
    assert soundfile.info(tmp_path / "audio.wav").subtype == "PCM_24"
    assert info(tmp_path)["checksum"] == checksum_of(tmp_path / "audio.wav")
    samples = recorded(tmp_path, "int32") >> 8
    # A busy machine may lose some audio, for which zeros stand.
    sound = samples[samples != 0]
    assert len(sound) > 10_000
    assert np.mean(sound & 0xFF != 0) > 0.98
    assert not [warning for warning in info(tmp_path)["warnings"] if "bits" in warning]


def test_files_held_open_and_a_closed_console_still_leave_a_finished_take(tmp_path):
    take, samples = tmp_path / "take", noise(3)
    with Earmark(*pipe_arguments(take), prelude=CLOSE_THE_CONSOLE, cwd=tmp_path) as listening:
        listening.says("Dashboard")
        with ExitStack() as held:
            for name in ("take.json", "segments.csv", "flags.csv"):
                held.enter_context(patiently(partial((take / name).open, "rb")))
            listening.send(samples)
            until(lambda: b'"window"' in (take / "journal.jsonl").read_bytes())
            until(lambda: len(recorded(take)) == len(samples))
            (tmp_path / "close").touch()
            assert listening.wait() in (0, 9), listening.err
    ended = open_take(take).info
    assert (ended.state, ended.ended_properly) == ("finished", True)
    np.testing.assert_array_equal(recorded(take), samples)
