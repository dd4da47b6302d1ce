"""Runs a function over many files, on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from functools import cache, partial
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, Protocol

from earmark.errors import EarmarkError, missing_extra
from earmark.runtime.process import deaf_to_interrupts, usable_cores

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
TASKS_PER_THREAD = 2


class Failure(NamedTuple):
    cause: str


CRASHED = Failure("it crashed the process that read it.")


class Workers(Protocol):
    def run(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result or its `Failure`, in the order in which they finish."""

    def close(self) -> None: ...


def open_workers(jobs: int | None = None, scheduler: str | None = None) -> closing[Workers]:
    return closing(Cluster(scheduler) if scheduler else Local(jobs or usable_cores()))


def attempt(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except EarmarkError as error:
        return Failure(str(error))
    except Exception as error:  # one odd file must not end a run of days
        return Failure(f"{type(error).__name__}: {error}")


class Local:
    """Processes that start when there is work, and never outlive their parent."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._open()

    def run(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        waiting = deque(items)
        while waiting:
            suspects = yield from self._until_a_crash(function, waiting, self._count + 1)
            # A crash takes down every task under way. Alone, only the guilty one crashes again.
            while suspects:
                for item in (yield from self._until_a_crash(function, suspects, 1)):
                    yield item, CRASHED

    def close(self) -> None:
        self._lifeline.close()
        self._pool.shutdown(cancel_futures=True)

    def _open(self) -> None:
        spawn = multiprocessing.get_context("spawn")
        theirs, self._lifeline = spawn.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(self._count, spawn, _hold_on, (theirs,))

    def _until_a_crash(self, function: Callable[[Any], Any], waiting: deque[Any], most: int) -> Any:
        """Yield results, and return the items that were under way if a process dies."""
        running: dict[Future[Any], Any] = {}
        try:
            while waiting or running:
                while waiting and len(running) < most:
                    with deaf_to_interrupts():
                        running[self._pool.submit(_work, function, waiting[0])] = waiting[0]
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    result = future.result()
                    yield running.pop(future), result
        except BrokenProcessPool:
            self.close()
            self._open()
        return deque(running.values())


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
                    task = partial(_work, function, item)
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


def _hold_on(lifeline: Connection) -> None:
    def exit_when_cut() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_cut, daemon=True).start()


def _work(function: Callable[[Any], Any], item: Any) -> Any:
    _use_one_thread()
    return attempt(function, item)


@cache
def _use_one_thread() -> None:
    """The cores are already shared out, and sums must not depend on how many there are."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
