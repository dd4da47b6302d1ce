"""The native-rate half of the Analyser: meters, fault flags and the mono mix."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter

import numpy as np

from earmark.analysis.events import Flag
from earmark.analysis.fault_detectors import FaultDetectors
from earmark.analysis.flag_merger import FlagMerger
from earmark.analysis.level_run import LevelRun
from earmark.dsp.arrays import Floats
from earmark.dsp.faults.detection import Detection
from earmark.dsp.meters.channel_layout import Layout, channel_layout
from earmark.dsp.meters.deinterleave import Interleaved
from earmark.dsp.meters.downmix import Downmix, Mix
from earmark.dsp.meters.levels import CorrelationMeter, LevelMeter
from earmark.dsp.meters.loudness import Loudness
from earmark.dsp.meters.quanta import ROUND_QUANTA, Quanta, QuantaBatch, QuantumSplitter
from earmark.errors import EarmarkError

NOTHING = np.empty(0, np.float32)


class Monitor:
    """Meters and checks every channel, and mixes them to one, or picks the 1-based `channel`.

    Levels and the mix come every 50 ms and flags every 250 ms, with the same bits however the
    input is cut.
    """

    def __init__(
        self,
        rate: int,
        channels: int,
        channel: int | None = None,
        layout: Layout | None = None,
        channel_mask: int = 0,
    ) -> None:
        if channel is not None and not 1 <= channel <= channels:
            raise EarmarkError(f"there is no channel {channel}. Choose from 1 to {channels}.")
        roles = channel_layout(channels, layout, channel_mask)
        self._rate = rate
        self._picked = None if channel is None else channel - 1
        self._heard: Callable[[list[float]], float] = itemgetter(channel - 1) if channel else max
        self._splitter = QuantumSplitter(rate, channels)
        self._downmix = Downmix(roles.mixed)
        self._levels = LevelMeter()
        self._loudness = Loudness(rate, roles.weights)
        self._correlation = CorrelationMeter(roles.pair == "ms") if roles.pair else None
        self._detectors = FaultDetectors(rate, roles, self._picked)
        self._merger = FlagMerger(rate)
        self._round = ROUND_QUANTA * self._splitter.length
        self._seen: defaultdict[int, list[Detection]] = defaultdict(list)  # by the round's end

    def push(self, samples: Interleaved) -> tuple[Floats, list[LevelRun | Flag]]:
        """Map (frames, channels) at full scale 1 to the mono mix so far, and what was found."""
        return self._examine(self._splitter.push(samples))

    def flush(self) -> tuple[Floats, list[LevelRun | Flag]]:
        """Return what was held back, and close every flag."""
        mono, events = self._examine(self._splitter.flush())
        last = self._seen.popitem()[1] if self._seen else []
        return mono, [*events, *self._merger.flush(last)]

    def _examine(self, batches: Iterable[QuantaBatch]) -> tuple[Floats, list[LevelRun | Flag]]:
        mono: list[Floats] = []
        events: list[LevelRun | Flag] = []
        for new, rounds in batches:
            mix = self._downmix.push(new)
            mono.append(mix.mono if self._picked is None else new.channel(self._picked).copy())
            found = self._detectors.check_mix(new, mix)
            if rounds:
                found += self._detectors.push(rounds)
            for detection in found:
                self._seen[detection.seen + -detection.seen % self._round].append(detection)
            events += self._with_flags(self._meter(new, mix), new.ends)
        return mono[0] if len(mono) == 1 else np.concatenate([NOTHING, *mono]), events

    def _with_flags(self, levels: LevelRun, ends: range) -> Iterator[LevelRun | Flag]:
        """The readings, with each round's flags just after its last."""
        given = 0
        for count, end in enumerate(ends, 1):
            if end % self._round:
                continue
            if flags := self._merger.advance(end, self._seen.pop(end, [])):
                yield levels.part(given, count)
                yield from flags
                given = count
        if given < len(ends):
            yield levels.part(given, len(ends))

    def _meter(self, quanta: Quanta, mix: Mix) -> LevelRun:
        channels = len(quanta.samples)
        rows = np.empty((quanta.count, 3 * channels + 4))
        rows[:, :-4] = self._levels.push(quanta).reshape(-1, 3 * channels)
        rows[:, -4:-1] = self._loudness.push(quanta)
        rows[:, -1] = (
            self._correlation.push(quanta, mix.covariance) if self._correlation else np.nan
        )
        powers = list(map(self._heard, quanta.variance.tolist()))
        return LevelRun([end / self._rate for end in quanta.ends], rows, powers)
