"""What a deck records, and when it starts and stops by itself."""

from dataclasses import dataclass, replace

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.step_power import SILENCE_DBFS

# How long the main process has to make a take's folder after Record, with the pre-roll intact.
REACTION_SECONDS = 10


@dataclass(frozen=True, slots=True)
class StandbySpec:
    """How a deck with a transport leaves standby. `pre_roll` is in seconds."""

    pre_roll: float = 0.0
    start_on_sound: bool = False

    def reach_frames(self, rate: int) -> int:
        """How much of the standby the ring must keep."""
        return round((self.pre_roll + REACTION_SECONDS) * rate)


@dataclass(frozen=True, slots=True)
class DeckSpec:
    """`channels` count from 0, and times are seconds. `duration` spans all takes and standby."""

    channels: range
    duration: float | None = None
    stop_after_silence: float | None = None
    silence_dbfs: float = SILENCE_DBFS
    standby: StandbySpec | None = None

    def format_from(self, pcm: PcmFormat) -> PcmFormat:
        return replace(pcm, channels=len(self.channels))
