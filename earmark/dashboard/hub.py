"""Joins the decks to the websocket clients. Other threads may `add`, `notify` and `close`.

Waking the thread costs more than most messages do. So a batch of events is one callback and one
write to each client, the status goes along with it, and a deck that nobody watches wakes nothing.
"""

import asyncio
import socket
from collections import deque
from contextlib import suppress
from itertools import groupby
from typing import Any

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from earmark.analysis.events import Event
from earmark.dashboard import commands, messages
from earmark.dashboard.feed import Feed
from earmark.dashboard.messages import Record, encode
from earmark.dashboard.outbox import Outbox, packet
from earmark.errors import EarmarkError
from earmark.takes.take import Take

STATUS_SECONDS = 0.25
# A status goes with any batch that is this near its time, and otherwise alone.
STATUS_LEEWAY_SECONDS = 0.03
# With no client there is no status to collect the events, so it is relayed when this much waits.
MAX_BATCHES_WAITING = 50
# A fast replay is relayed in batches, at about the rate at which a screen can show it.
RELAY_PAUSE_SECONDS = 0.02
CLOSE_SECONDS = 1
MAX_CLIENTS = 200
SEND_BUFFER_BYTES = 2**15


class Hub:
    """Holds the feeds and the clients, and relays between them on the server's event loop."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.feeds: list[Feed] = []
        self._loop = loop
        self._clients: dict[Outbox, int] = {}  # the number of the deck that each watches
        self._pending: deque[tuple[Feed, Take, list[Event]]] = deque()
        self._woken = False
        self._relay_due = self._status_due = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._closing = asyncio.Event()

    def add(self, feed: Feed) -> None:
        self._call_soon(self._add, feed)

    def notify(self, feed: Feed, take: Take, events: list[Event]) -> None:
        """Queue a deck's events. It never makes the deck wait."""
        self._pending.append((feed, take, events))
        if not self._woken and (feed.watchers or len(self._pending) > MAX_BATCHES_WAITING):
            self._woken = True
            self._call_soon(self._wake)

    def close(self) -> None:
        self._call_soon(self._closing.set)

    def _call_soon(self, *call: Any) -> None:
        with suppress(RuntimeError):  # The server has ended, which must not disturb a deck.
            self._loop.call_soon_threadsafe(*call)

    def find(self, take_id: str) -> Feed:
        for feed in self.feeds:
            if feed.take_id == take_id:
                return feed
        raise EarmarkError('that take is no longer open here. Use "earmark open" to review it.')

    async def run(self) -> None:
        """Relay until closed, and then wait briefly for clients to take their last messages."""
        await self._closing.wait()
        self._update(report=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSE_SECONDS):
                while not all(outbox.empty for outbox in self._clients):
                    await asyncio.sleep(RELAY_PAUSE_SECONDS)
                    self._flush()

    def _add(self, feed: Feed) -> None:
        self.feeds.append(feed)
        for outbox, number in self._clients.items():
            self._watch(outbox, number)

    def _wake(self) -> None:
        now = self._loop.time()
        if now < self._relay_due:
            self._loop.call_at(self._relay_due, self._wake)
            return
        self._woken = False
        self._relay_due = now + RELAY_PAUSE_SECONDS
        self._update(report=now >= self._status_due)

    def _update(self, report: bool) -> None:
        # Taken first, so that no client hears that a take has ended before it has all of it.
        status = self._status() if report and self._clients else None
        self._relay()
        if status:
            self._report(status)
        self._flush()

    def _relay(self) -> None:
        pending = [self._pending.popleft() for _ in range(len(self._pending))]
        for feed in self.feeds:
            own = (item for item in pending if item[0] is feed)
            for take, batches in groupby(own, key=lambda item: item[1]):
                feed.relay(take, [event for *_, events in batches for event in events])

    def _report(self, status: bytes) -> None:
        if self._timer:
            self._timer.cancel()
        due = self._loop.time() + STATUS_SECONDS
        self._status_due = due - STATUS_LEEWAY_SECONDS
        self._timer = self._loop.call_at(due + STATUS_LEEWAY_SECONDS, self._update, True)
        for feed in self.feeds:
            if feed.watchers:
                feed.refresh()
        for outbox in self._clients:
            outbox.post(status)

    def _flush(self) -> None:
        for outbox in self._clients:
            outbox.flush()

    def _status(self) -> bytes:
        decks = [feed.status() for feed in self.feeds]
        return packet({"type": "status", "clock": round(self._loop.time(), 3), "decks": decks})

    async def serve(self, connection: ServerConnection) -> None:
        """Serve one client until it leaves."""
        if len(self._clients) >= MAX_CLIENTS:
            await connection.close(CloseCode.TRY_AGAIN_LATER, "too many clients")
            return
        # Left alone, the system would queue minutes of old messages for a slow client.
        link = connection.transport.get_extra_info("socket")
        link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        outbox: Outbox = Outbox(connection, lambda: self._snapshot(outbox))
        self._relay()
        self._watch(outbox, 0)
        try:
            with suppress(ConnectionClosed):
                await connection.send(encode(messages.hello()))
                self._update(report=True)
                await self._receive(connection, outbox)
        finally:
            del self._clients[outbox]
            for feed in self.feeds:
                feed.dismiss(outbox)

    def _watch(self, outbox: Outbox, number: int) -> None:
        self._clients[outbox] = number
        for index, feed in enumerate(self.feeds):
            (feed.watchers.add if index == number else feed.dismiss)(outbox)
        outbox.restart()

    def _snapshot(self, outbox: Outbox) -> bytes:
        take = self.feeds[self._clients[outbox]].snapshot() if self.feeds else b""
        return take + self._status()

    async def _receive(self, connection: ServerConnection, outbox: Outbox) -> None:
        bucket = commands.TokenBucket()
        async for message in connection:
            if not bucket.spend():
                await connection.close(CloseCode.POLICY_VIOLATION, "too many commands")
                return
            try:
                await self._execute(commands.parse(message), outbox)
            except (EarmarkError, OSError) as error:
                await connection.send(encode(messages.error(str(error))))

    async def _execute(self, command: Record, outbox: Outbox) -> None:
        if "take" in commands.FIELDS[command["type"]]:
            feed = self.find(command["take"])
        elif command["deck"] < len(self.feeds):
            feed = self.feeds[command["deck"]]
        else:
            raise EarmarkError(f"there is no deck {command['deck']}. They count from 0.")
        if command["type"] == "watch":
            self._watch(outbox, command["deck"])
        else:
            await asyncio.to_thread(commands.action(command, feed))
        self._update(report=True)
