"""Settings for a process that is Earmark's own. A library must leave them to its caller."""

import atexit
import gc
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# At Python's usual 700, the collector goes through numba's modules again and again as they load.
YOUNG_OBJECTS = 10_000
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def reduce_garbage_collection() -> None:
    """Save about a third of a short run, in starting and in leaving."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def multiply_on_one_thread() -> None:
    """A stream's matrices are small, and idle BLAS threads spin. Call this before numpy loads."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


@contextmanager
def deaf_to_interrupts() -> Iterator[None]:
    """A process started now inherits this, so Ctrl-C cannot kill it while it is still loading."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
