"""A pool of local worker processes, in which a task that crashes takes no other with it."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any, NamedTuple

from earmark.errors import EarmarkError
from earmark.runtime.process import deaf_to_interrupts, reduce_garbage_collection

POLL_SECONDS = 0.2
MAX_WINDOWS_WORKERS = 61  # Windows cannot wait on more pipes at once
_IGNORED_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_STOP = b""


class Failure(NamedTuple):
    """Stands for the result of a task that raised or crashed."""

    cause: str


CRASHED = Failure("it crashed the process that read it.")


class _Report(NamedTuple):
    news: Any


class ProcessPool:
    """Processes that start when there is work, and never outlive their parent."""

    def __init__(self, size: int) -> None:
        self.size = min(size, MAX_WINDOWS_WORKERS) if sys.platform == "win32" else size
        self._idle: list[Connection] = []
        self._processes: dict[Connection, multiprocessing.process.BaseProcess] = {}

    def run(
        self,
        function: Callable[[Any], Any],
        items: Iterable[Any],
        on_report: Callable[[Any, Any], None] = lambda item, news: None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result or its `Failure`, in the order in which they finish.

        `on_report` gets whatever a task passes to `report`. Once `should_stop` is true no task is
        started, and `stop_requested` is true in those under way.
        """
        waiting, running = deque(items), dict[Connection, Any]()
        finished: list[tuple[Any, Any]] = []
        stopping = False
        while waiting or running or finished:
            if not stopping and (stopping := should_stop()):
                waiting.clear()
                for worker in running:
                    _send(worker, _STOP)
            while waiting and len(running) < self.size:
                worker = self._idle.pop() if self._idle else self._start_worker()
                running[worker] = waiting.popleft()
                _send(worker, pickle.dumps((function, running[worker])))
            # Only now, so that the workers are busy while the caller is.
            yield from finished
            finished = list(self._collect(running, on_report)) if running else []

    def close(self) -> None:
        """End the workers, and any task that is still under way."""
        for worker in self._processes:
            worker.close()
        for process in self._processes.values():
            process.join()

    def _collect(
        self, running: dict[Connection, Any], on_report: Callable[[Any, Any], None]
    ) -> Iterator[tuple[Any, Any]]:
        ready = wait(list(running), POLL_SECONDS)
        for worker in [worker for worker in running if worker in ready]:
            try:
                message = worker.recv()
            except (EOFError, OSError):
                worker.close()
                self._processes.pop(worker).join()
                yield running.pop(worker), CRASHED
                continue
            if isinstance(message, _Report):
                on_report(running[worker], message.news)
            else:
                self._idle.append(worker)
                yield running.pop(worker), message

    def _start_worker(self) -> Connection:
        spawn = multiprocessing.get_context("spawn")
        ours, theirs = spawn.Pipe()
        process = spawn.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs, deaf_to_interrupts():
            process.start()
        self._processes[ours] = process
        return ours


def _send(worker: Connection, message: bytes) -> None:
    with suppress(OSError):  # its death is noticed when it is next read from
        worker.send_bytes(message)


# The rest runs in the workers.

_reports: list[Callable[[Any], None]] = []
_stop = threading.Event()


def report(news: Any) -> None:
    """Send progress from a task to its pool's `on_report`. Outside a pool it does nothing."""
    for send in _reports:
        send(_Report(news))


def stop_requested() -> bool:
    """Whether the task that asks should finish early."""
    return _stop.is_set()


def attempt(function: Callable[[Any], Any], item: Any) -> Any:
    """Run one task on one thread, and give a `Failure` in place of any exception."""
    _use_one_thread()
    try:
        return function(item)
    except EarmarkError as error:
        return Failure(str(error))
    except Exception as error:  # one odd file must not end a run of days
        return Failure(f"{type(error).__name__}: {error}")


def _serve(parent: Connection) -> None:
    # The parent gets these signals too, and says when to stop. Windows inherits no disposition.
    for name in _IGNORED_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    reduce_garbage_collection()
    tasks = SimpleQueue[bytes]()
    threading.Thread(target=_follow_parent, args=(parent, tasks), daemon=True).start()
    send = partial(_send_in_turn, parent, threading.Lock())
    _reports.append(send)
    while True:
        send(attempt(*pickle.loads(tasks.get())))


def _send_in_turn(parent: Connection, turn: "threading.Lock", message: Any) -> None:
    with turn, suppress(OSError):
        parent.send(message)


def _follow_parent(parent: Connection, tasks: SimpleQueue[bytes]) -> None:
    with suppress(EOFError, OSError):
        while True:
            if (message := parent.recv_bytes()) == _STOP:
                _stop.set()
            else:
                _stop.clear()
                tasks.put(message)
    os._exit(0)


@cache
def _use_one_thread() -> None:
    """The cores are already shared out, and sums must not depend on how many there are."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
