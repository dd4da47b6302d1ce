"""A deck's state at one moment, as the terminal and the dashboard show it."""

from dataclasses import dataclass
from typing import Literal

from earmark.stream.alarms import Alarm

State = Literal["standby", "starting", "running", "paused", "finishing", "ended", "failed"]


@dataclass(frozen=True, slots=True)
class Status:
    """Times are seconds of the current take. A live input is recorded while `starting` too.

    The fields after `transport` apply only where it is true, which is under `--standby`.
    """

    state: State
    live: bool
    recording: bool
    elapsed: float
    analysed: float
    length: float | None
    speed: float | None
    disk_seconds: float | None
    alarms: tuple[Alarm, ...]
    error: str | None
    transport: bool = False
    next_name: str | None = None
    next_notes: dict[str, str] | None = None
    pre_roll: float = 0.0
    start_on_sound: bool = False
