"""The state that an input shares with its recorders, inside the capture process."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from queue import Empty, SimpleQueue
from typing import Literal, Protocol

from earmark.stream.capture.messages import AlarmMessage, Gap
from earmark.stream.capture.ring import Ring


class Wakeup:
    """Wakes a recorder when the frames up to `due` are released. Ringing it never blocks."""

    def __init__(self) -> None:
        self.due = math.inf
        self._rings: SimpleQueue[None] = SimpleQueue()

    def ring(self) -> None:
        self.due = math.inf
        self._rings.put(None)

    def wait(self, seconds: float) -> None:
        with suppress(Empty):
            self._rings.get(timeout=seconds)


class Intake:
    """The ring, how much of it the recorders may take, and the gaps between its frames."""

    def __init__(self, ring: Ring, report: Callable[[AlarmMessage], None]) -> None:
        self.ring = ring
        self.report = report
        self.released = 0
        self.gaps: list[tuple[int, Gap]] = []
        self.ended = False
        self.error: str | None = None
        self.warnings: list[str] = []
        self._wakeups: list[Wakeup] = []
        self._origin: datetime | None = None

    def wakeup(self) -> Wakeup:
        self._wakeups.append(wakeup := Wakeup())
        return wakeup

    def release(self) -> None:
        """Let the recorders have all that is in the ring."""
        written = self.ring.written
        if self._origin is None and written:
            self._origin = datetime.now().astimezone() - self._span(written)
        self.released = written
        for wakeup in self._wakeups:
            if written >= wakeup.due:
                wakeup.ring()

    def lose(self, gap: Gap) -> None:
        """Put a gap between what has been released and what has not."""
        self.gaps.append((self.released, gap))

    def end(self, error: str | None = None) -> None:
        self.release()
        self.error, self.ended = error, True
        for wakeup in self._wakeups:
            wakeup.ring()

    def time_of(self, frame: int) -> datetime:
        """When a frame arrived, gaps counted. Decks that share an input share this clock."""
        time, filled = (self._origin or datetime.now().astimezone()) + self._span(frame), 0
        for position, gap in self.gaps:
            filled += gap.frames
            if position + filled <= frame:
                time += timedelta(seconds=gap.unfilled)
        return time

    def _span(self, frames: int) -> timedelta:
        return timedelta(seconds=frames / self.ring.pcm.rate)


class Input(Protocol):
    """A device or a pipe. It is made in the main process and used in the capture process."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> Literal["device", "pipe"]: ...

    def open(self, intake: Intake) -> None:
        """Start, or raise EarmarkError."""

    def run(self, intake: Intake) -> None:
        """Fill the ring until the input ends, or raise EarmarkError if it fails."""
