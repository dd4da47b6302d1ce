"""The format of raw interleaved samples, as devices, pipes and WAV files hold them."""

from dataclasses import dataclass
from functools import cached_property

from earmark.errors import EarmarkError
from earmark.io.audio.samples import SAMPLE_BYTES, Samples, pack, unpack
from earmark.limits import CHANNELS, RATES_HZ


def check_limits(name: str, rate: int, channels: int) -> None:
    if not RATES_HZ.allow(rate):
        raise EarmarkError(f"{name} has a sample rate of {rate} Hz. It must be from {RATES_HZ} Hz.")
    if not CHANNELS.allow(channels):
        raise EarmarkError(f"{name} has {channels} channels. It must have {CHANNELS}.")


@dataclass(frozen=True)
class PcmFormat:
    """`encoding` is a sample format, such as s24, with or without FFmpeg's ending "le"."""

    rate: int
    channels: int
    encoding: str

    @cached_property
    def sample_format(self) -> str:
        return self.encoding.removesuffix("le")

    @property
    def is_float(self) -> bool:
        return self.sample_format.startswith("f")

    @property
    def sample_bytes(self) -> int:
        return SAMPLE_BYTES[self.sample_format]

    @property
    def bits(self) -> int:
        return 8 * self.sample_bytes

    @cached_property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes

    def decode(self, data: bytes) -> Samples:
        return unpack(data, self.sample_format, self.channels)

    def encode(self, samples: Samples) -> bytes:
        return pack(samples, self.sample_format)

    def __str__(self) -> str:
        depth = f"{self.bits}-bit float" if self.is_float else f"{self.bits}-bit"
        layout = {1: "mono", 2: "stereo"}.get(self.channels, f"{self.channels} channels")
        return f"{self.rate / 1000:g} kHz, {depth}, {layout}"
