"""Single keys from the terminal, read without waiting for Enter."""

import os
import sys
from contextlib import suppress
from typing import Any, Self

if sys.platform == "win32":
    import msvcrt
else:
    import select
    import termios
    import tty

STANDARD_INPUT = 0
_READ_BYTES = 4096


class Keys:
    """Does nothing unless it is `wanted` and standard input is this program's terminal."""

    def __init__(self, wanted: bool) -> None:
        self.available = wanted and os.isatty(STANDARD_INPUT) and _in_foreground()
        self._mode: Any = None

    def __enter__(self) -> Self:
        if sys.platform != "win32" and self.available:
            self._mode = termios.tcgetattr(STANDARD_INPUT)
            tty.setcbreak(STANDARD_INPUT)
        return self

    def __exit__(self, *_: object) -> None:
        self.restore()

    def restore(self) -> None:
        if sys.platform != "win32" and self._mode and _in_foreground():
            with suppress(termios.error):
                termios.tcsetattr(STANDARD_INPUT, termios.TCSAFLUSH, self._mode)

    def pressed(self) -> str:
        """What was typed since the last call, in lower case.

        A paste or a function key arrives as several characters, and must not stop a take, so only
        one key counts, or a digit and a key.
        """
        typed = _typed().rstrip("\r\n") if self.available and _in_foreground() else ""
        return typed.lower() if len(typed) == 1 or (len(typed) == 2 and typed[0].isdigit()) else ""


def _typed() -> str:
    if sys.platform == "win32":
        return b"".join(msvcrt.getch() for _ in iter(msvcrt.kbhit, False)).decode(errors="replace")
    with suppress(OSError):
        if select.select([STANDARD_INPUT], [], [], 0)[0]:
            return os.read(STANDARD_INPUT, _READ_BYTES).decode(errors="replace")
    return ""


def _in_foreground() -> bool:
    """A background job that touches its terminal is stopped."""
    if sys.platform == "win32":
        return True
    try:
        return os.tcgetpgrp(STANDARD_INPUT) == os.getpgrp()
    except OSError:
        return False
