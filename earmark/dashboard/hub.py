"""Joins the decks to the websocket clients. Other threads may `add`, `notify` and `close`.

Waking the thread costs more than most messages do. So a batch of events is one callback and one
write to each client, the status goes along with it, and a deck that nobody watches wakes nothing.
"""

import asyncio
import socket
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import Any

from websockets.asyncio.server import ServerConnection

from earmark.analysis.events import Event
from earmark.dashboard.feed import Feed
from earmark.dashboard.outbox import Outbox, packet
from earmark.dashboard.review import Review
from earmark.dashboard.take_list import TakeList
from earmark.errors import EarmarkError
from earmark.takes.take import Take

STATUS_SECONDS = 0.25
# A status goes with any batch that is this near its time, and otherwise alone.
STATUS_LEEWAY_SECONDS = 0.03
# With no client there is no status to collect the events, so it is relayed when this much waits.
MAX_BATCHES_WAITING = 50
# A fast replay is relayed in batches, at about the rate at which a screen can show it.
RELAY_PAUSE_SECONDS = 0.02
TABLE_POLL_SECONDS = 1
CLOSE_SECONDS = 1
MAX_CLIENTS = 200
SEND_BUFFER_BYTES = 2**15


class Hub:
    """Holds the feeds and the clients, and relays between them on the server's event loop."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.take_list: TakeList | None = None
        self._decks: list[Feed] = []
        self._opened: dict[str, Feed] = {}  # by their names in the list
        self._loop = loop
        self._clients: dict[Outbox, Feed | None] = {}  # with what each watches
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

    @property
    def is_full(self) -> bool:
        return len(self._clients) >= MAX_CLIENTS

    @contextmanager
    def client(self, connection: ServerConnection) -> Iterator[Outbox]:
        """Send a connection the messages of deck 0, or of whatever it goes on to watch."""
        # Left alone, the system would queue minutes of old messages for a slow client.
        link = connection.transport.get_extra_info("socket")
        link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        outbox: Outbox = Outbox(connection, lambda: self._snapshot(outbox))
        self._relay()
        self.watch(outbox, self._decks[0] if self._decks else None)
        try:
            yield outbox
        finally:
            self.watch(outbox, None)
            del self._clients[outbox]

    def watch(self, outbox: Outbox, feed: Feed | None) -> None:
        """Start a client on a feed's snapshot. A listed take closes when its last client leaves."""
        before = self._clients.get(outbox)
        self._clients[outbox] = feed
        outbox.restart()
        if feed:
            feed.watchers.add(outbox)
        if before and before is not feed:
            before.dismiss(outbox)
            if before.listed is not None and not before.watchers:
                self._opened.pop(before.listed).close()

    def watch_listed(self, outbox: Outbox, name: str, take: Take) -> None:
        """Start a client on a listed take, sharing the feed of any other that has it open."""
        if name not in self._opened:
            self._opened[name] = Feed(Review(take), listed=name)
        self.watch(outbox, self._opened[name])

    def takes(self) -> TakeList:
        if self.take_list is None:
            raise EarmarkError("there is no list of takes here.")
        return self.take_list

    def deck(self, number: int) -> Feed:
        if number >= len(self._decks):
            raise EarmarkError(f"there is no deck {number}. They count from 0.")
        return self._decks[number]

    def find(self, take_id: str) -> Feed:
        for feed in self._feeds:
            if feed.take_id == take_id:
                return feed
        raise EarmarkError('that take is no longer open here. Use "earmark open" to review it.')

    def controlled(self, take_id: str) -> Feed:
        """A take goes by its standby's id until the analysis reaches it, so Stop may name that."""
        followed = (feed for feed in self._decks if feed.standby_id == take_id)
        return next(followed, None) or self.find(take_id)

    def kept(self, take_id: str) -> Take:
        """A take to edit or export, which the scratch take of a deck in standby is not."""
        feed = self.find(take_id)
        if feed.is_scratch and feed.deck.status().recording:
            raise EarmarkError("the analysis has not reached this take yet. Try again in a moment.")
        if feed.is_scratch:
            raise EarmarkError("nothing is kept in standby. Press Record first.")
        return feed.take

    @property
    def _feeds(self) -> list[Feed]:
        return [*self._decks, *self._opened.values()]

    async def run(self) -> None:
        """Relay until closed, and then wait briefly for clients to take their last messages."""
        watching = asyncio.create_task(self._watch_tables())
        await self._closing.wait()
        watching.cancel()
        self.update()
        for feed in self._feeds:
            feed.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSE_SECONDS):
                while not all(outbox.empty for outbox in self._clients):
                    await asyncio.sleep(RELAY_PAUSE_SECONDS)
                    self._flush()

    async def _watch_tables(self) -> None:
        """Show what is typed in the table of an open take, before an edit can clash with it."""
        while True:
            await asyncio.sleep(TABLE_POLL_SECONDS)
            for feed in self._feeds:
                if feed.watchers:
                    feed.hold()
                    await asyncio.to_thread(feed.take_up_typing)

    def _add(self, feed: Feed) -> None:
        self._decks.append(feed)
        for outbox, watched in self._clients.items():
            self.watch(outbox, watched or self._decks[0])

    def _wake(self) -> None:
        now = self._loop.time()
        if now < self._relay_due:
            self._loop.call_at(self._relay_due, self._wake)
            return
        self._woken = False
        self._relay_due = now + RELAY_PAUSE_SECONDS
        self.update(report=now >= self._status_due)

    def update(self, report: bool = True) -> None:
        """Send every client what is waiting, and with `report` the status and the changes."""
        # Taken first, so that no client hears that a take has ended before it has all of it.
        status = self._status() if report and self._clients else None
        self._relay()
        if status:
            self._report(status)
        self._flush()

    def _relay(self) -> None:
        pending = [self._pending.popleft() for _ in range(len(self._pending))]
        for feed in self._decks:
            own = (item for item in pending if item[0] is feed)
            for take, batches in groupby(own, key=lambda item: item[1]):
                feed.relay(take, [event for *_, events in batches for event in events])

    def _report(self, status: bytes) -> None:
        if self._timer:
            self._timer.cancel()
        due = self._loop.time() + STATUS_SECONDS
        self._status_due = due - STATUS_LEEWAY_SECONDS
        self._timer = self._loop.call_at(due + STATUS_LEEWAY_SECONDS, self.update)
        for feed in self._feeds:
            if feed.watchers:
                feed.refresh()
        for outbox in self._clients:
            outbox.post(status)

    def _flush(self) -> None:
        for outbox in self._clients:
            outbox.flush()

    def _status(self) -> bytes:
        return packet(
            {
                "type": "status",
                "clock": round(self._loop.time(), 3),
                "decks": [feed.status() for feed in self._decks],
                "folder": self.take_list.status() if self.take_list else None,
            }
        )

    def _snapshot(self, outbox: Outbox) -> bytes:
        feed = self._clients[outbox]
        return (feed.snapshot() if feed else b"") + self._status()
