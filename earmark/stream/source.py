"""A deck's source of audio: a file, or some channels of a live input."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from earmark.analysis.events import Flag
from earmark.errors import EarmarkError
from earmark.io.audio.samples import Samples
from earmark.stream.alarms import Alarms
from earmark.stream.capture.messages import TakeEnded, TakeWanted
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter

Blocks = Iterator[Samples | Flag]


class Source(ABC):
    """One thread reads `blocks`. Any thread may use the rest."""

    live = False
    recorded = False
    paused = False
    in_standby = False
    length: float | None = None
    speed: float | None = None
    disk_seconds: float | None = None
    on_take_wanted: Callable[[TakeWanted], None] | None = None

    def __init__(self, name: str, rate: int, channels: int) -> None:
        self.name = name
        self.rate = rate
        self.channels = channels
        self.alarms = Alarms()
        self.frames = 0  # that have arrived in the latest take, read or not
        self.ended = False
        self.ending = TakeEnded(0)  # of the take whose blocks were last read to their end

    @property
    def elapsed(self) -> float:
        return self.frames / self.rate

    @property
    def beginning(self) -> bool:
        """Whether a take has been asked for, and has yet to begin."""
        return False

    @abstractmethod
    def describe(self) -> TakeInfo:
        """The source and format of a take that starts now."""

    @abstractmethod
    def begin(self, writer: TakeWriter) -> None:
        """Send what follows to this take."""

    @abstractmethod
    def blocks(self, writer: TakeWriter) -> Blocks:
        """Every sample of a take in order, with a flag wherever zeros stand in for lost ones."""

    @abstractmethod
    def stop(self) -> None:
        """End the take with what has arrived."""

    def fail(self, error: str) -> None:
        """End the take with what has arrived, as a failure."""
        self.stop()

    def pause(self, paused: bool) -> None:
        raise EarmarkError("a live input cannot be paused.")

    def set_speed(self, speed: float) -> None:
        raise EarmarkError("a live input has no speed to set.")
