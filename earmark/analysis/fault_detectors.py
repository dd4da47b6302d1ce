"""The one list of fault detectors."""

from earmark.dsp.faults import spikes
from earmark.dsp.faults.clicks import ClickDetector
from earmark.dsp.faults.clipping import find_clipping
from earmark.dsp.faults.detection import Detection
from earmark.dsp.faults.dips import DipDetector
from earmark.dsp.faults.gaps import GapDetector, find_invalid
from earmark.dsp.faults.hum import HumDetector
from earmark.dsp.faults.narrowband import NarrowbandStage
from earmark.dsp.faults.repeats import RepeatDetector
from earmark.dsp.faults.steady import (
    DeadChannelDetector,
    OffsetDetector,
    PolarityDetector,
    SilenceDetector,
)
from earmark.dsp.meters.channel_layout import ChannelLayout
from earmark.dsp.meters.downmix import Mix
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta
from earmark.models.fault_trees import shipped_trees


class FaultDetectors:
    """Runs every detector. Where one channel is picked, the others are not compared with it."""

    def __init__(self, rate: int, layout: ChannelLayout, picked: int | None) -> None:
        channels = len(layout.weights)
        self._length = length = rate // QUANTA_PER_SECOND
        compare = channels > 1 and picked is None
        self._on_any_length = [
            find_invalid,
            find_clipping,
            GapDetector(rate, channels).push,
            SilenceDetector(picked).push,
            OffsetDetector(channels).push,
            *([DeadChannelDetector(layout.optional).push] if compare else []),
        ]
        self._polarity = PolarityDetector(layout.mixed) if compare and layout.in_phase else None
        self._spikes = (
            spikes.SpikeDetector(rate, channels, length) if rate >= spikes.LOWEST_RATE else None
        )
        self._repeats = RepeatDetector(rate, channels, length)
        self._narrowband = NarrowbandStage(channels, length)
        self._on_narrowband = [
            ClickDetector(shipped_trees("click")).push,
            DipDetector(shipped_trees("dip")).push,
            HumDetector(shipped_trees("hum"), rate, channels, length).push,
        ]

    def check_mix(self, quanta: Quanta, mix: Mix) -> list[Detection]:
        return self._polarity.push(quanta, mix) if self._polarity and quanta.count else []

    def push(self, quanta: Quanta) -> list[Detection]:
        found = [detection for detect in self._on_any_length for detection in detect(quanta)]
        if quanta.length == self._length:
            found += self._repeats.push(quanta)
            if self._spikes:
                found += self._spikes.push(quanta)
            narrow = self._narrowband.push(quanta)
            found += [each for detect in self._on_narrowband for each in detect(quanta, narrow)]
        return found
