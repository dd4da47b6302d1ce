"""The bounded send queue of one client."""

from collections.abc import Callable

from websockets.asyncio.server import ServerConnection
from websockets.frames import Frame, Opcode
from websockets.protocol import State

from earmark.dashboard.messages import Record, encode

# About a minute of a live take. A client further behind than this is better served by a snapshot.
MAX_BYTES = 2**19


def packet(message: Record | str | bytes) -> bytes:
    """A message as it goes over the wire, which is the same for every client."""
    if isinstance(message, bytes):
        return Frame(Opcode.BINARY, message).serialize(mask=False)
    text = message if isinstance(message, str) else encode(message)
    return Frame(Opcode.TEXT, text.encode()).serialize(mask=False)


class Outbox:
    """Queues packets for one client. It starts with `snapshot()`, and again after an overflow."""

    def __init__(self, connection: ServerConnection, snapshot: Callable[[], bytes]) -> None:
        self._connection = connection
        self._snapshot = snapshot
        self.restart()

    def restart(self) -> None:
        self._waiting: bytearray | None = None  # None when a snapshot is due

    def post(self, packets: bytes) -> None:
        if self._waiting is not None:
            self._waiting += packets
            if len(self._waiting) > MAX_BYTES:
                self.restart()

    @property
    def empty(self) -> bool:
        return self._waiting == b""

    def flush(self) -> None:
        """Send everything in one write, unless the client has yet to take the last."""
        transport = self._connection.transport
        if self._connection.state is State.OPEN and not transport.get_write_buffer_size():
            transport.write(self._snapshot() if self._waiting is None else self._waiting)
            self._waiting = bytearray()
