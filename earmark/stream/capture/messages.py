"""Commands to a capture process and messages from it, each sent as (deck, object)."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Begin:
    """A command to start a take, and end any before it at the same sample.

    From standby the take reaches back to the ring's position `asked_at`, less the pre-roll.
    """

    audio: Path | None
    description: str
    asked_at: int


@dataclass(frozen=True)
class EnterStandby:
    """A command to end any take, and listen without recording."""


@dataclass(frozen=True)
class Stop:
    """A command to end the deck with what has arrived. `error` says why, if it is a failure."""

    error: str | None = None


@dataclass(frozen=True)
class Opened:
    """The first message: the input is running, unless there is an `error`."""

    error: str | None = None


@dataclass(frozen=True)
class TakeWanted:
    """The recorder has paused, and waits for a `Begin` or for any other command."""

    reason: Literal["sound", "size_limit"]


@dataclass(frozen=True)
class Began:
    """A `Begin` has been carried out, and any pre-roll is on disk."""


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
    """The take goes on with zeros, in place of audio that was lost.

    `unfilled` is the seconds of a very long loss that get no zeros.
    """

    frames: int
    cause: str
    unfilled: float = 0.0


@dataclass(frozen=True)
class AlarmMessage:
    """An alarm, or its end when there is no `text`."""

    kind: str
    text: str | None = None


@dataclass(frozen=True)
class TakeEnded:
    """A take or a standby is over. Unless it is the `last`, another follows at once."""

    frames: int
    last: bool = True
    started: datetime | None = None
    checksum: str | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    standby_follows: bool = False


Command = Begin | EnterStandby | Stop
Message = Opened | TakeWanted | Began | Audio | Gap | AlarmMessage | TakeEnded
