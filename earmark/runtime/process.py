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
    """Collect less often, and skip the collection at exit. It saves a third of a short run."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def multiply_on_one_thread() -> None:
    """Limit BLAS to one thread, since idle ones spin. Call this before numpy loads."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


@contextmanager
def deaf_to_interrupts() -> Iterator[None]:
    """Ignore SIGINT. On POSIX a new process inherits that, so Ctrl-C spares it as it loads."""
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
