"""Commands to a capture process and messages from it, each sent as (deck, object)."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path


@dataclass(frozen=True)
class Begin:
    """A command to start a take, and end any before it at the same sample."""

    folder: Path
    audio: Path | None
    description: str


@dataclass(frozen=True)
class Stop:
    """A command to end the take with what has arrived."""


@dataclass(frozen=True)
class Opened:
    """The first message: the input is running, unless there is an `error`."""

    error: str | None = None


@dataclass(frozen=True)
class Audio:
    """The take goes on with the frames at these positions of the ring, which are now on disk."""

    start: int
    end: int

    @property
    def frames(self) -> int:
        return self.end - self.start


@dataclass(frozen=True)
class Gap:
    """The take goes on with zeros, in place of audio that was lost."""

    frames: int
    cause: str


@dataclass(frozen=True)
class AlarmMessage:
    """An alarm, or its end when there is no `text`."""

    kind: str
    text: str | None = None


@dataclass(frozen=True)
class TakeEnded:
    """A take is over. Unless it is the `last`, the next starts with the following sample."""

    frames: int
    last: bool = True
    started: datetime | None = None
    checksum: str | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()


Command = Begin | Stop
Message = Opened | Audio | Gap | AlarmMessage | TakeEnded
