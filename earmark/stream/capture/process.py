"""The capture process: an input and its recorders, out of reach of anything that could stall them.

It must start quickly and stay small, so nothing here may import numba.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import NoReturn

from earmark.errors import EarmarkError
from earmark.runtime.console import CLOSE_SECONDS, on_console_close
from earmark.stream.capture.channel import MessageSender
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.capture.intake import Input, Intake
from earmark.stream.capture.messages import Opened, Stop
from earmark.stream.capture.recorder import Recorder
from earmark.stream.capture.ring import Ring

SYNC_SECONDS = 1.0
# The terminal sends these to every process. Only the main one is to act on them.
_TERMINAL_SIGNALS = ("SIGINT", "SIGBREAK", "SIGHUP", "SIGTSTP")


def capture(
    source: Input,
    ring: Ring,
    specs: list[DeckSpec],
    commands: Connection,
    messages: Connection,
    received: ctypes.c_int64,
) -> None:
    for name in _TERMINAL_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    _mute_libraries()
    sender = MessageSender(messages, received)
    intake = Intake(ring, partial(sender.send, None))
    recorders = [
        Recorder(deck, spec, source.name, intake, partial(sender.send, deck))
        for deck, spec in enumerate(specs)
    ]
    signal.signal(signal.SIGTERM, lambda *_: _stop(recorders))
    try:
        source.open(intake)
    except EarmarkError as error:
        sender.send(None, Opened(str(error)))
        _leave(sender)
    with on_console_close(partial(_stop_and_wait, recorders)):
        sender.send(None, Opened())
        _start(partial(_feed, source, intake))
        _start(partial(_pass_on_commands, commands, recorders))
        _record(recorders)
        _leave(sender)


def _leave(sender: MessageSender) -> NoReturn:
    sender.close()
    # The files are closed, and PortAudio's own clean-up can hang on a device that has gone.
    os._exit(0)


def _record(recorders: list[Recorder]) -> None:
    for thread in [_start(recorder.run) for recorder in recorders]:
        while thread.is_alive():
            thread.join(SYNC_SECONDS)
            for recorder in recorders:
                recorder.sync()


def _feed(source: Input, intake: Intake) -> None:
    try:
        source.run(intake)
    except EarmarkError as error:
        intake.end(str(error))
    except Exception as error:
        intake.end(f"{source.name} failed: {error}. The take holds all that came before.")
    else:
        intake.end()


def _pass_on_commands(commands: Connection, recorders: list[Recorder]) -> None:
    """Give each recorder its commands. When the main process dies, stop them all."""
    with suppress(EOFError, OSError):
        while True:
            deck, command = commands.recv()
            recorders[deck].submit(command)
    _stop(recorders)


def _stop(recorders: list[Recorder]) -> None:
    for recorder in recorders:
        recorder.submit(Stop())


def _stop_and_wait(recorders: list[Recorder]) -> None:
    """The process leaves by itself once its files are closed."""
    _stop(recorders)
    time.sleep(CLOSE_SECONDS)


def _start(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def _mute_libraries() -> None:
    """ALSA and PortAudio print their innards at every failure. Python's own errors still show."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, encoding="utf-8", errors="replace")
        os.dup2(nowhere.fileno(), 2)
