"""The pipe that carries messages from a capture process to the main process."""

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
    """Receives messages in the main process, and counts them in shared memory for the sender."""

    def __init__(self, connection: Connection, received: ctypes.c_int64) -> None:
        self.connection = connection
        self._received = received

    def receive(self) -> tuple[int | None, Message]:
        """Wait for a message and its deck. Raises EOFError or OSError once the sender has gone."""
        payload = self.connection.recv_bytes()
        self._received.value += 1
        return pickle.loads(payload)


class MessageSender:
    """Sends messages from the capture process to the main process without blocking. Thread-safe.

    An empty pipe has room for a message, so that is sent at once. Any other might wait for a main
    process that is not reading, and is left to a thread.
    """

    def __init__(self, connection: Connection, received: ctypes.c_int64) -> None:
        self._connection = connection
        self._received = received
        self._sent = 0
        self._lock = threading.Lock()
        self._backlog: SimpleQueue[bytes] = SimpleQueue()
        self._thread = threading.Thread(target=self._send_backlog, daemon=True)
        self._thread.start()

    def send(self, deck: int | None, message: Message) -> None:
        """Send a message to one deck, or to all."""
        payload = pickle.dumps((deck, message))
        with self._lock:
            if self._sent == self._received.value and len(payload) <= PIPE_BYTES:
                self._write(payload)
            else:
                self._backlog.put(payload)
            self._sent += 1

    def close(self) -> None:
        self._backlog.put(b"")
        self._thread.join()

    def _send_backlog(self) -> None:
        while payload := self._backlog.get():
            self._write(payload)

    def _write(self, payload: bytes) -> None:
        with suppress(OSError):  # the main process has gone, which ends the commands too
            self._connection.send_bytes(payload)
