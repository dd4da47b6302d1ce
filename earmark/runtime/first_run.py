"""Detects a first run, in which numba compiles the kernels."""

from collections.abc import Callable


def when_compiling(announce: Callable[[], None]) -> None:
    """Call `announce` once, if this process ever finds a kernel missing from the cache."""
    from numba.core import event

    class FirstCompilation(event.Listener):
        announced = False

        def on_start(self, _: event.Event) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: event.Event) -> None:
            pass

    event.register("numba:compile", FirstCompilation())
