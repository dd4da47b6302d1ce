"""Turns one deck's events into messages, encoded once for all the clients that watch it."""

import secrets
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import lru_cache, partial, reduce
from typing import Any

from earmark.analysis.events import Event, Levels, Trace, Window
from earmark.dashboard import messages
from earmark.dashboard.binary_frames import live_frame, live_frames
from earmark.dashboard.messages import Record
from earmark.dashboard.outbox import Outbox, packet
from earmark.dashboard.review import DeckOrReview
from earmark.errors import EarmarkError
from earmark.takes.journal import as_record
from earmark.takes.lock import reviewing
from earmark.takes.take import Take

CACHED_STYLES = 64


class MirroredList:
    """A list that clients mirror, sent as how many items to keep and what follows them."""

    def __init__(
        self, name: str, read: Callable[[], list], describe: Callable[[Any], Record]
    ) -> None:
        self._name, self._read, self._describe = name, read, describe
        self._items: list = []
        self._records: list[Record] = []

    def update(self) -> Record | None:
        """The message that brings a client up to date, if anything changed."""
        if (items := self._read()) == self._items:
            return None
        pairs = enumerate(zip(self._items, items, strict=False))
        shorter = min(len(items), len(self._items))
        keep = next((index for index, (old, new) in pairs if old != new), shorter)
        self._items = items
        self._records[keep:] = map(self._describe, items[keep:])
        return self.after(keep)

    def after(self, keep: int) -> Record:
        return {"type": self._name, "keep": keep, "items": self._records[keep:]}


class Feed:
    """The messages of one deck's current take. Used only on the server's thread."""

    def __init__(
        self, deck: DeckOrReview, number: int | None = None, listed: str | None = None
    ) -> None:
        """It has a deck's `number`, or the name under which its take is `listed`."""
        self.deck = deck
        self.listed = listed
        self.watchers: set[Outbox] = set()
        self._number = number
        self._channels = deck.take.info.channels
        self._hold: ExitStack | None = None
        self.standby_id: str | None = None  # of the standby that came just before this take
        self._begin(deck.take)

    def _begin(self, take: Take) -> None:
        self.close()
        self.take = take
        self.hold()
        self._table_problem: str | None = None
        # A page that outlives a take, or the server, must not edit the one that follows.
        self.take_id = secrets.token_hex(6)
        self._window: Window | None = None
        self._peak: float | None = None
        self._true_peak: float | None = None
        self._deferred: list[Trace] = []
        self._refreshed_at: object = None
        self._header: Record = {}
        self._details: Record = {}
        style_of = lru_cache(CACHED_STYLES)(partial(messages.typical_style, take))
        self._lists = (
            MirroredList("segments", take.segments, partial(messages.segment, style_of)),
            MirroredList("flags", partial(messages.flags, take), messages.judged_flag),
            MirroredList("resemblances", partial(messages.resemblances, take), dict),
        )

    @property
    def is_scratch(self) -> bool:
        """Whether the take is the one that a deck in standby analyses into and throws away."""
        return self.deck.status().transport and not self.take.info.recorded

    def hold(self) -> None:
        """Once the take is finished, keep other commands from replacing it until `close`."""
        with suppress(EarmarkError, OSError):
            if not (self._hold or self.take.recording or self.take.read_only or self.is_scratch):
                self._hold = ExitStack()
                self._hold.enter_context(reviewing(self.take.folder))

    def close(self) -> None:
        if self._hold:
            self._hold.close()
            self._hold = None

    def take_up_typing(self) -> None:
        """Look for changes to `segments.csv`. This alone is for another thread, as it may wait."""
        try:
            self.take.take_up_typing()
            self._table_problem = None
        except EarmarkError as error:
            self._table_problem = str(error)

    def dismiss(self, outbox: Outbox) -> None:
        self.watchers.discard(outbox)
        if not self.watchers:
            self._deferred.clear()

    def relay(self, take: Take, events: list[Event]) -> None:
        """Pass on events that `take` has already stored."""
        if take is not self.take:
            self.standby_id = self.take_id if self.is_scratch else None
            self._begin(take)
        if self.watchers and not self._header.get("classes"):
            self.refresh()
        readings: list[Levels] = []
        spectra: list[Trace] = []
        for event in events:
            if isinstance(event, Levels):
                readings.append(event)
            elif isinstance(event, Window):
                self._window = event
                if self.watchers:
                    self._post(as_record(event))
            elif isinstance(event, Trace) and self.watchers:
                (spectra if event.kind == "mel" else self._deferred).append(event)
        if readings:
            self._relay_levels(reduce(messages.joined_levels, readings))
        if spectra:
            self._post(live_frame(spectra))

    def _relay_levels(self, levels: Levels) -> None:
        self._peak, true_peak = max(levels.peak), max(levels.true_peak)
        if self._true_peak is None or true_peak > self._true_peak:
            self._true_peak = true_peak
        if self.watchers:
            self._post(messages.levels(levels))

    def refresh(self) -> None:
        """Send the traces that could wait, and whatever has changed in the take."""
        if self._deferred:
            self._post(live_frames(self._deferred))
            self._deferred.clear()
        # The take may have been discarded, or its disk unplugged. The deck's status says so.
        with suppress(EarmarkError, OSError):
            # The last segment grows with each window, though nothing new is in the journal.
            take = self.take
            moment = take.revision, self._window, len(take.notices), self._table_problem
            if moment != self._refreshed_at:
                self._send_changes()
                self._refreshed_at = moment

    def snapshot(self) -> bytes:
        self.refresh()
        records = [self._header, self._details, *(mirrored.after(0) for mirrored in self._lists)]
        return b"".join(map(packet, records)) if self._details else b""

    def status(self) -> Record:
        label = self._window.label if self._window else None
        status = messages.deck_status(self.deck, self._channels, label, self._peak)
        return status | {"take": self.take_id}

    def _send_changes(self) -> None:
        if not self._header.get("classes"):
            self._introduce()
        details = messages.take_details(self.take, self._true_peak, self._table_problem)
        if details != self._details:
            self._details = details
            self._post(details)
        for mirrored in self._lists:
            if change := mirrored.update():
                self._post(change)

    def _introduce(self) -> None:
        """Start clients on a new snapshot if the header has changed, as when the model loads."""
        header = messages.take_header(self.take, self.take_id, self._number)
        # A listed take is on no deck, so the status message leaves it out.
        header |= {"listed": self.listed, "status": self.status() if self.listed else None}
        if header != self._header:
            self._header = header
            for outbox in self.watchers:
                outbox.restart()

    def _post(self, message: Record | str | bytes) -> None:
        packed = packet(message)
        for outbox in self.watchers:
            outbox.post(packed)
