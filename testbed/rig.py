"""Real parts for tests of the live path: the command as a process, pipes and a sound server."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile

from testbed.support import program

PATIENCE_SECONDS = 180
TABLES = ("windows.csv", "segments.csv", "flags.csv")
SERVING = ("--no-browser", "--port", "0")
AS_A_TERMINAL = {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "60"}

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def until(condition):
    """Wait for a condition, and return its value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def noise(seconds, rate=16000, channels=2, seed=0):
    """16-bit samples, none of them zero, in which any slip or loss shows."""
    samples = np.random.default_rng(seed).integers(-3000, 3000, (round(seconds * rate), channels))
    return (samples | 1).astype(np.int16)


def info(take):
    return json.loads((take / "take.json").read_text(encoding="utf-8"))


def tables(take):
    return {name: (take / name).read_text(encoding="utf-8") for name in TABLES}


def recorded(take, dtype="int16"):
    return soundfile.read(take / "audio.wav", dtype=dtype, always_2d=True)[0]


def frames_on_disk(take):
    with suppress(soundfile.SoundFileError):
        return soundfile.info(take / "audio.wav").frames
    return 0


class Earmark:
    """The command, running. `prelude` is Python that runs first, to break something."""

    def __init__(self, *arguments, prelude="", env=None, stdin=subprocess.PIPE, cwd=None):
        code = f"{prelude}\nfrom earmark.cli.main import main\nmain()"
        # Neither the desktop's session nor its sound server is any business of a test.
        apart = {"DBUS_SESSION_BUS_ADDRESS": "", "PULSE_SERVER": f"unix:{os.devnull}"}
        self.process = subprocess.Popen(
            [sys.executable, "-c", code, *map(str, arguments)],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | apart | {"PYTHONUTF8": "1"} | (env or {}),
            cwd=cwd,
            start_new_session=True,
        )
        self.out, self.err = "", ""
        self._readers = [
            threading.Thread(target=self._collect, args=pair, daemon=True)
            for pair in [("out", self.process.stdout), ("err", self.process.stderr)]
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.kill_all()
        self.finish()

    def _collect(self, name, pipe):
        with pipe:
            for line in pipe:
                setattr(self, name, getattr(self, name) + line.decode())

    def says(self, pattern):
        """Wait for something to be printed."""

        def found():
            running = any(reader.is_alive() for reader in self._readers)
            match = re.search(pattern, self.out + self.err)
            assert match or running, f"never said {pattern}:\n{self.out}{self.err}"
            return match

        return until(found)

    @property
    def url(self):
        return self.says(r"http://\S+")[0]

    def send(self, samples):
        self.process.stdin.write(samples.tobytes())
        self.process.stdin.flush()

    def signal_all(self, number):
        """As a terminal does: to the command and to every process that it started."""
        os.killpg(self.process.pid, number)

    def children(self):
        family = psutil.Process(self.process.pid).children()
        return [child for child in family if "spawn_main" in " ".join(child.cmdline())]

    def kill_all(self):
        parent = psutil.Process(self.process.pid)
        for process in [*parent.children(recursive=True), parent]:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def wait(self):
        """The exit status, once the command and its children have gone."""
        self.process.wait(PATIENCE_SECONDS)
        for reader in self._readers:
            reader.join(PATIENCE_SECONDS)
        assert "Traceback" not in self.err, self.err
        return self.process.returncode

    def finish(self):
        if self.process.stdin:
            with suppress(BrokenPipeError):
                self.process.stdin.close()
        return self.wait()


def pipe_arguments(take, rate=16000, channels=2):
    return ("listen", "--stdin", "--rate", rate, "--channels", channels, "--out", take, *SERVING)


class SoundServer:
    """A private PulseAudio whose output comes back, bit for bit, as the input named "pulse"."""

    def __init__(self, folder, rate=48000, channels=2):
        self.folder, self.rate, self.channels = Path(folder), rate, channels
        self.env = {"PULSE_SERVER": f"unix:{self.folder / 'native'}"}
        self._env = os.environ | self.env | {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.unplug()

    def start(self):
        layout = f"rate={self.rate} channels={self.channels} format=float32le"
        modules = [
            f"module-null-sink sink_name=deck {layout}",
            f"module-native-protocol-unix socket={self.folder / 'native'} auth-anonymous=1",
        ]
        options = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm=yes"]
        self.process = subprocess.Popen(
            [program("pulseaudio", "pulseaudio"), *options, *(f"-L{one}" for one in modules)],
            env=self._env,
            stderr=subprocess.DEVNULL,
        )
        command = [program("pactl", "pulseaudio-utils"), "set-default-source", "deck.monitor"]
        until(lambda: subprocess.run(command, env=self._env, capture_output=True).returncode == 0)

    def unplug(self):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def playing(self, path):
        player = [program("paplay", "pulseaudio-utils"), "-d", "deck", path]
        with subprocess.Popen(player, env=self._env, stderr=subprocess.DEVNULL) as process:
            try:
                yield process
            finally:
                process.kill()
