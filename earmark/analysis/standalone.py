"""The Analyser's mono mix and loudness meters on their own, for work that needs no more."""

from collections.abc import Iterable

import numpy as np

from earmark.analysis.loudness_summary import LoudnessSummary
from earmark.dsp.arrays import Floats
from earmark.dsp.meters.channel_layout import ChannelLayout
from earmark.dsp.meters.deinterleave import Interleaved
from earmark.dsp.meters.downmix import Downmix
from earmark.dsp.meters.levels import LevelMeter
from earmark.dsp.meters.loudness import Loudness
from earmark.dsp.meters.quanta import QuantaBatch, QuantumSplitter
from earmark.errors import EarmarkError
from earmark.io.audio.bwf_chunks import BextLoudness


class MonoMixer:
    """Maps (frames, channels) to the mix of those that carry sound, or to the 1-based `channel`."""

    def __init__(self, rate: int, layout: ChannelLayout, channel: int | None = None) -> None:
        channels = len(layout.mixed)
        if channel is not None and not 1 <= channel <= channels:
            raise EarmarkError(f"there is no channel {channel}. Choose from 1 to {channels}.")
        self._channel = 1 if channels == 1 else channel
        self._splitter = QuantumSplitter(rate, channels)
        self._downmix = Downmix(layout.mixed)

    def push(self, frames: Interleaved) -> Floats:
        return self._mix(self._splitter.push(frames))

    def flush(self) -> Floats:
        return self._mix(self._splitter.flush())

    def _mix(self, batches: Iterable[QuantaBatch]) -> Floats:
        parts = [
            new.channel(self._channel - 1).copy() if self._channel else self._downmix.push(new).mono
            for new, _ in batches
        ]
        return np.concatenate([np.empty(0, np.float32), *parts])


class FileLoudness:
    """Measures (frames, channels) of one file, block by block, for its `bext` chunk."""

    def __init__(self, rate: int, layout: ChannelLayout) -> None:
        self._splitter = QuantumSplitter(rate, len(layout.weights))
        self._levels, self._loudness = LevelMeter(), Loudness(rate, layout.weights)
        self._summary = LoudnessSummary()

    def push(self, frames: Interleaved) -> None:
        self._meter(self._splitter.push(frames))

    def flush(self) -> BextLoudness:
        self._meter(self._splitter.flush())
        return self._summary.result()

    def _meter(self, batches: Iterable[QuantaBatch]) -> None:
        for new, _ in batches:
            self._summary.push(self._levels.push(new)[:, 1], self._loudness.push(new))
