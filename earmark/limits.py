"""The ranges that Earmark accepts, of audio and of its options."""

from typing import NamedTuple


class Limits(NamedTuple):
    lowest: float
    highest: float

    def allow(self, value: float) -> bool:
        return self.lowest <= value <= self.highest

    def __str__(self) -> str:
        return f"{self.lowest:g} to {self.highest:g}"


RATES_HZ = Limits(4000, 768_000)
CHANNELS = Limits(1, 64)
SPEED_FACTORS = Limits(0.125, 8)
MAX_MIN_SEGMENT_SECONDS = 300
MAX_MIN_PAUSE_SECONDS = 60
