"""Carries notices from a capture process to the main one, without ever making the sender wait."""

import ctypes
import pickle
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

from earmark.stream.capture.messages import Message

# No system's pipe holds less.
PIPE_BYTES = 500


class MessageReceiver:
    """The main process's end. `collected` is in shared memory, for the `MessageSender` to see."""

    def __init__(self, connection: Connection, collected: ctypes.c_int64) -> None:
        self.connection = connection
        self._collected = collected

    def collect(self) -> tuple[int | None, Message]:
        """Wait for a notice and its deck. Raises EOFError or OSError once the sender has gone."""
        letter = self.connection.recv_bytes()
        self._collected.value += 1
        return pickle.loads(letter)


class MessageSender:
    """The capture process's end, which any thread may use.

    An empty pipe has room for a notice, so that is sent at once. Any other might wait for a main
    process that is not reading, and is left to a thread.
    """

    def __init__(self, connection: Connection, collected: ctypes.c_int64) -> None:
        self._connection = connection
        self._collected = collected
        self._told = 0
        self._telling = threading.Lock()
        self._backlog: SimpleQueue[bytes] = SimpleQueue()
        self._thread = threading.Thread(target=self._send_backlog, daemon=True)
        self._thread.start()

    def tell(self, deck: int | None, notice: Message) -> None:
        """Send a notice to one deck, or to all."""
        letter = pickle.dumps((deck, notice))
        with self._telling:
            if self._told == self._collected.value and len(letter) <= PIPE_BYTES:
                self._send(letter)
            else:
                self._backlog.put(letter)
            self._told += 1

    def close(self) -> None:
        self._backlog.put(b"")
        self._thread.join()

    def _send_backlog(self) -> None:
        while letter := self._backlog.get():
            self._send(letter)

    def _send(self, letter: bytes) -> None:
        with suppress(OSError):  # the main process has gone, which ends the orders too
            self._connection.send_bytes(letter)
