"""Shortens a first run, by compiling the Analyser's second half in another process.

The first process starts with the meters and the fault detectors, and then finds the rest cached.
"""

import atexit
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.resources import files

from earmark.runtime.process import usable_cores


def compile_ahead() -> None:
    """Nothing depends on the other process, so it may fail in any way."""
    if usable_cores() > 1:
        with suppress(OSError):
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            atexit.register(helper.kill)
            threading.Thread(target=helper.wait, daemon=True).start()  # or it would stay a zombie


def _interpret_the_demo() -> None:
    import soundfile

    from earmark.analysis.analyser import Measured, StagedAnalyser
    from earmark.analysis.resampling import Resampler

    sound, rate = soundfile.read(files("earmark") / "demo.opus", dtype="float32")
    StagedAnalyser(rate, 1).interpret(Measured(len(sound), [], Resampler(rate).push(sound)))


if __name__ == "__main__":
    _interpret_the_demo()
