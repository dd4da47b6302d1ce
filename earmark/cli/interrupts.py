"""Ctrl-C, SIGTERM and a closed terminal, turned into a request to finish properly."""

import os
import signal
import time
from collections.abc import Callable
from typing import Any, Self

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
        self._before: dict[int, Any] = {}

    @property
    def requested(self) -> bool:
        return self._first is not None

    def __enter__(self) -> Self:
        for number in _SIGNALS:
            under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if not under_nohup:
                self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _frame: object) -> None:
        if self._first is None:
            self._first = time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._first > ECHO_SECONDS:
            if os.isatty(2):
                os.write(2, b"\x1b[?25h\n")  # the cursor, which the display has hidden
            self.before_leaving()
            os._exit(INTERRUPTED)
