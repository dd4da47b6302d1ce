"""``earmark listen`` on a real PortAudio input."""

import csv
import json
import signal
import socket
import tempfile
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.io.audio.checksum import checksum_of
from testbed.rig import SERVING, Earmark, SoundServer, frames_on_disk, info, recorded, tables, until

RATE = 48000
BREAK_THE_ANALYSIS = """
from earmark.stream.deck import Deck
publish = Deck._publish
def explode(self, writer, events):
    publish(self, writer, events)
    assert not events
Deck._publish = explode
"""


@pytest.fixture
def server():
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as folder, SoundServer(folder) as running:
        yield running


def listen(server, take, *more, **options):
    arguments = ["--device", "pulse", "--rate", RATE, "--out", take, *SERVING, *more]
    return Earmark("listen", *arguments, env=server.env, **options)


def tape(path, bits, seconds=2):
    """Noise that uses every bit, after a leader, since the start of a playback can be cut."""
    top = 2 ** (bits - 1)
    programme = np.random.default_rng(bits).integers(-top, top, (seconds * RATE, 2)) / top
    programme = programme.astype(np.float32)
    padded = np.pad(programme, [(RATE, RATE // 2), (0, 0)])
    soundfile.write(path, padded, RATE, "FLOAT")
    return programme


def play_through(server, take, path):
    with server.playing(path) as player:
        player.wait()
    heard = frames_on_disk(take)
    until(lambda: frames_on_disk(take) > heard + RATE // 2)


def assert_holds(take, programme):
    audio = recorded(take, "float32")
    start = np.flatnonzero(audio.any(axis=1))[0]
    assert_array_equal(audio[start : start + len(programme)], programme)
    assert not audio[start + len(programme) :].any()


def overruns(take):
    rows = csv.DictReader(tables(take)["flags.csv"].splitlines())
    return [(float(row["start"]), float(row["end"])) for row in rows if row["kind"] == "overrun"]


def stop_reading(url):
    """A browser that has opened the socket and frozen."""
    address = urlsplit(url)
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    client.connect((address.hostname, address.port))
    client.sendall(
        f"GET / HTTP/1.1\r\nHost: {address.netloc}\r\nUpgrade: websocket\r\n"
        "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
    )
    assert client.recv(12, socket.MSG_WAITALL) == b"HTTP/1.1 101"
    return client


def test_the_recording_is_exact_while_the_main_process_is_frozen(server, tmp_path):
    take, programme = tmp_path / "take", tape(tmp_path / "tape.wav", bits=24)
    with listen(server, take) as run:
        until(lambda: frames_on_disk(take))
        run.process.send_signal(signal.SIGSTOP)
        play_through(server, take, tmp_path / "tape.wav")
        run.process.send_signal(signal.SIGCONT)
        run.signal_all(signal.SIGINT)
        assert run.wait() == 0
    assert soundfile.info(take / "audio.wav").subtype == "PCM_24"
    assert_holds(take, programme)
    assert info(take)["checksum"] == checksum_of(take / "audio.wav")


def test_the_recording_is_exact_after_the_analysis_has_raised(server, tmp_path):
    take, programme = tmp_path / "take", tape(tmp_path / "tape.wav", bits=16)
    with listen(server, take, "--bits", 16, prelude=BREAK_THE_ANALYSIS) as run:
        run.says("ALARM.*Still recording")
        play_through(server, take, tmp_path / "tape.wav")
        run.signal_all(signal.SIGINT)
        assert run.wait() == 1
    assert soundfile.info(take / "audio.wav").subtype == "PCM_16"
    assert_holds(take, programme)


def test_the_recording_is_exact_while_a_browser_is_not_reading(server, tmp_path):
    take, programme = tmp_path / "take", tape(tmp_path / "tape.wav", bits=32)
    with listen(server, take, "--bits", 32) as run, stop_reading(run.url):
        run.says("ALARM.*exact zeros")
        play_through(server, take, tmp_path / "tape.wav")
        run.signal_all(signal.SIGTERM)
        assert run.wait() == 0
    assert soundfile.info(take / "audio.wav").subtype == "FLOAT"
    assert_holds(take, programme)


def test_a_lost_device_is_reopened_and_the_gap_flagged(server, tmp_path):
    take, programme = tmp_path / "take", tape(tmp_path / "tape.wav", bits=24)
    with listen(server, take, "--wait-for-device", 120) as run:
        until(lambda: frames_on_disk(take) > RATE)
        server.unplug()
        run.says("ALARM.*was lost")
        before = frames_on_disk(take)
        server.start()
        until(lambda: frames_on_disk(take) > before + RATE)
        play_through(server, take, tmp_path / "tape.wav")
        run.signal_all(signal.SIGINT)
        assert run.wait() == 0
    start, end = overruns(take)[-1]
    assert start == pytest.approx(before / RATE, abs=1)
    assert end > start + 0.2
    assert_holds(take, programme)


def test_a_device_that_stalls_and_never_returns_fails_with_a_valid_take(server, tmp_path):
    with listen(server, tmp_path, "--wait-for-device", 0.5) as run:
        until(lambda: frames_on_disk(tmp_path) > RATE)
        server.process.send_signal(signal.SIGSTOP)
        run.says("ALARM.*No audio is arriving")
        server.unplug()
        assert run.wait() == 1
    assert "did not come back" in run.err
    assert info(tmp_path)["frames"] == frames_on_disk(tmp_path)
    assert info(tmp_path)["checksum"] == checksum_of(tmp_path / "audio.wav")


def test_each_device_is_a_deck_with_a_take_of_the_exact_duration(server, tmp_path):
    with listen(server, tmp_path, "--device", "pulse", "--duration", 1.5) as run:
        assert run.wait() == 0
    assert [frames_on_disk(take) for take in sorted(tmp_path.iterdir())] == [1.5 * RATE] * 2


def test_devices_are_listed_and_impossible_requests_refused(server, tmp_path):
    with Earmark("devices", "--json", env=server.env) as run:
        assert run.wait() == 0
    assert "pulse" in [device["name"] for device in json.loads(run.out)]
    for more, message in [
        (["--device", "scarlet"], 'no input matches "scarlet". Inputs:'),
        (["--channels", 40], "pulse has 32 channels, not 40"),
        (["--rate", 700_000], "pulse cannot record 700 kHz, 24-bit, stereo"),
    ]:
        with listen(server, tmp_path / "take", *more) as run:
            assert run.wait() == 1
        assert message in run.err
        assert run.err.count("\n") == 1
        assert not (tmp_path / "take").exists()


def test_absent_portaudio_gets_one_line():
    hide = "import ctypes.util; ctypes.util.find_library = lambda name: None"
    with Earmark("listen", *SERVING, prelude=hide) as run:
        assert run.wait() == 1
    assert "libportaudio2" in run.err
    assert run.err.count("\n") == 1
