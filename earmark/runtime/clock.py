"""A fine, steady clock that keeps counting while the computer sleeps.

`time.monotonic` stops during sleep on Linux and macOS, and ticks every 15.6 ms on Windows before
Python 3.13.
"""

import sys
import time


def now() -> float:
    """Seconds since an arbitrary moment."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    return time.perf_counter()


def time_asleep() -> float:
    """Seconds that grow by the length of each sleep. Windows does not tell, so there they stay."""
    return now() - time.monotonic()
