"""Ctrl-C, SIGTERM and a closed terminal, turned into a request to finish properly."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from earmark.runtime.console import CLOSE_SECONDS, on_console_close

INTERRUPTED = 130
# `timeout`, `make` and `uv run` pass on a signal that the whole process group has had already.
ECHO_SECONDS = 1.0
_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class Interrupts:
    """A second Ctrl-C leaves at once. The recording is still closed, and its take rebuilt later."""

    def __init__(self) -> None:
        self.before_leaving: Callable[[], None] = lambda: None
        self._first: float | None = None
        self._finished = threading.Event()
        self._undo = ExitStack()

    @property
    def requested(self) -> bool:
        return self._first is not None

    def __enter__(self) -> Self:
        for number in _SIGNALS:
            under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if not under_nohup:
                self._undo.callback(signal.signal, number, signal.signal(number, self._handle))
        self._undo.enter_context(on_console_close(self._finish_first))
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._undo.close()

    def _finish_first(self) -> None:
        self._first = self._first or time.monotonic()
        self._finished.wait(CLOSE_SECONDS)

    def _handle(self, number: int, _frame: object) -> None:
        if self._first is None:
            self._first = time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._first > ECHO_SECONDS:
            if os.isatty(2):
                os.write(2, b"\x1b[?25h\n")  # the cursor, which the display has hidden
            self.before_leaving()
            os._exit(INTERRUPTED)
