"""Alarms for the operator. An alarm stays until it has ended and been acknowledged."""

import itertools
import threading
from dataclasses import dataclass, replace

from earmark.analysis.events import Flag

# Clicks belong to the carrier and are no reason to call anyone. The recorder watches for zeros.
FAULT_ALARMS = {
    "clipping": "Clipping",
    "dropout": "Dropout",
    "hum": "Hum",
    "dc_offset": "DC offset",
    "dead_channel": "No sound",
    "out_of_phase": "Channels out of phase",
    "overrun": "Audio was lost",
}


@dataclass(frozen=True, slots=True)
class Alarm:
    """`kind` is a flag kind, or one of the other alarms that docs/digitisation.md lists."""

    id: int
    kind: str
    channel: int | None
    text: str
    time: float
    active: bool = True
    acknowledged: bool = False


class Alarms:
    """A deck's alarms, at most one for each kind and channel. Any thread may use it."""

    def __init__(self) -> None:
        self._alarms: dict[tuple[str, int | None], Alarm] = {}
        self._ids = itertools.count(1)
        self._lock = threading.Lock()

    def sound(self, kind: str, text: str, time: float, channel: int | None = None) -> None:
        """Raise an alarm, or update its text. A fault that comes back is a new alarm."""
        with self._lock:
            standing = self._alarms.get((kind, channel))
            if standing and standing.active:
                self._alarms[kind, channel] = replace(standing, text=text)
            else:
                self._alarms[kind, channel] = Alarm(next(self._ids), kind, channel, text, time)

    def clear(self, kind: str, channel: int | None = None) -> None:
        with self._lock:
            if standing := self._alarms.get((kind, channel)):
                self._alarms[kind, channel] = replace(standing, active=False)

    def withdraw(self, kind: str, channel: int | None = None) -> None:
        """Remove an alarm that needs no acknowledging."""
        with self._lock:
            self._alarms.pop((kind, channel), None)

    def clear_all(self) -> None:
        for alarm in self.standing():
            self.clear(alarm.kind, alarm.channel)

    def follow(self, flag: Flag) -> None:
        """Sound the alarm for a fault, for as long as its flag is ongoing."""
        if text := FAULT_ALARMS.get(flag.kind):
            where = f" on channel {flag.channel}" if flag.channel else ""
            detail = f" ({flag.detail})" if flag.detail else ""
            self.sound(flag.kind, f"{text}{where}{detail}.", flag.start, flag.channel)
            if not flag.ongoing:
                self.clear(flag.kind, flag.channel)

    def is_active(self, kind: str) -> bool:
        return any(alarm.kind == kind and alarm.active for alarm in self.standing())

    def acknowledge(self, alarm_id: int) -> None:
        with self._lock:
            for key, alarm in self._alarms.items():
                if alarm.id == alarm_id:
                    self._alarms[key] = replace(alarm, acknowledged=True)

    def standing(self) -> tuple[Alarm, ...]:
        with self._lock:
            alarms = sorted(self._alarms.values(), key=lambda alarm: alarm.id)
        return tuple(alarm for alarm in alarms if alarm.active or not alarm.acknowledged)
