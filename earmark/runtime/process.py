"""Settings for a process that is Earmark's own. A library must leave them to its caller."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from earmark.runtime.console import ignore_ctrl_c

# At Python's usual 700, the collector goes through numba's modules again and again as they load.
YOUNG_OBJECTS = 10_000
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def reduce_garbage_collection() -> None:
    """Collect less often, and skip the collection at exit. It saves a third of a short run."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def multiply_on_one_thread() -> None:
    """Limit BLAS to one thread, since idle ones spin. Call this before numpy loads."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


@contextmanager
def deaf_to_interrupts() -> Iterator[None]:
    """Ignore SIGINT. A new process inherits that, so Ctrl-C spares it while it loads."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    ignore_ctrl_c(True)
    try:
        yield
    finally:
        ignore_ctrl_c(False)
        signal.signal(signal.SIGINT, handler)


def accept_any_text() -> None:
    """Let no name, in whatever script, make printing fail.

    Output that is redirected becomes UTF-8, unless PYTHONIOENCODING says otherwise: Windows would
    give it a code page that holds only one alphabet.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
