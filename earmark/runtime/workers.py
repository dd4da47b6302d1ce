"""Runs a function over many files, on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any, Protocol

from earmark.errors import EarmarkError, missing_extra
from earmark.runtime.pool import CRASHED, Failure, ProcessPool, attempt
from earmark.runtime.process import usable_cores

__all__ = ["CRASHED", "Failure", "Workers", "attempt", "open_workers"]

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
TASKS_PER_THREAD = 2


class Workers(Protocol):
    def run(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result or its `Failure`, in the order in which they finish."""

    def close(self) -> None: ...


def open_workers(jobs: int | None = None, scheduler: str | None = None) -> closing[Workers]:
    return closing(Cluster(scheduler) if scheduler else ProcessPool(jobs or usable_cores()))


class Cluster:
    """Dask's workers, which must see the audio under the same paths. Only we write the archive."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise missing_extra("--scheduler needs Dask", "cluster") from error
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise EarmarkError(
                f"no Dask scheduler answers at {address}. Start one with `dask scheduler`."
            ) from error
        try:
            self._client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            self.close()
            raise EarmarkError(f"{address} has no workers. Run `dask worker {address}`.") from error

    def run(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        from distributed import KilledWorker, wait

        waiting, running = iter(items), dict[Any, Any]()
        try:
            while True:
                room = TASKS_PER_THREAD * max(sum(self._client.nthreads().values()), 1)
                for item in islice(waiting, max(room - len(running), 0)):
                    # Bound beforehand, or Dask would search the item for keys of its own.
                    task = partial(attempt, function, item)
                    running[self._client.submit(task, pure=False)] = item
                if not running:
                    return
                for future in wait(list(running), return_when=FIRST_COMPLETED).done:
                    try:
                        result = future.result()
                    except KilledWorker:
                        result = CRASHED
                    yield running.pop(future), result
        except (OSError, CancelledError) as error:
            raise EarmarkError("lost the Dask scheduler. Run this again to carry on.") from error

    def close(self) -> None:
        self._client.close()
