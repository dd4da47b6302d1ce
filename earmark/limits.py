"""The range of audio that Earmark accepts, from a file, a device or a caller."""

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
