"""Windows' console events, which Python's signals do not cover. Elsewhere these do nothing."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Windows ends a process this long after its console was closed.
CLOSE_SECONDS = 5
_CLOSE_LOGOFF_AND_SHUTDOWN = (2, 5, 6)


@contextmanager
def on_console_close(finish: Callable[[], object]) -> Iterator[None]:
    """Call `finish`, on a thread of its own, when the console closes. Its return ends the process.

    Enter this after setting any signal handler, since the latest handler is asked first.
    """
    if sys.platform != "win32":
        yield
        return

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if closing := event in _CLOSE_LOGOFF_AND_SHUTDOWN:
            finish()
        return closing

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)


def ignore_ctrl_c(ignore: bool) -> None:
    """A new process inherits this on Windows, as it does not inherit an ignored signal."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, ignore)
