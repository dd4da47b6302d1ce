"""The Analyser's signal features as arrays, from only the stages that the named ones need."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from earmark.analysis.feature_layout import FRAME_FEATURES, SIGNAL_ROWS, Arrays
from earmark.analysis.resampling import Resampler, as_frames
from earmark.analysis.standalone import MonoMixer
from earmark.analysis.tape_speed import TapeSpeed
from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.content.statistics import ContentFeatures
from earmark.dsp.frontend.chroma import Chroma
from earmark.dsp.frontend.mel import MelSpectrum, OnsetStrength
from earmark.dsp.frontend.partials import FineSpectrum
from earmark.dsp.frontend.pipeline import melody
from earmark.dsp.frontend.pitch import PitchTracker
from earmark.dsp.hop import FRAME_RATE, HOP_FRAMES, HOP_SAMPLES, HOP_SECONDS, MEL_BANDS, Hop
from earmark.dsp.meters.channel_layout import Layout, channel_layout
from earmark.dsp.style.features import StyleFeatures

# A long block is worked through in pieces, which stay in the processor's cache.
PIECE_SECONDS = 2
# Completes the last hop in every stage, none of which is as much as a hop late.
PADDING_SAMPLES = 2 * HOP_SAMPLES

_FROM_MEL = {"mel", "mfcc", "entropy", "onsets"}


class FeatureExtractor:
    """Maps blocks of samples to the new rows of each named array of `SIGNAL_ROWS`.

    Arrays with the same time axis get the same rows from each call. Options are the Analyser's.
    """

    def __init__(
        self,
        rate: int,
        channels: int,
        names: Collection[str],
        *,
        channel: int | None = None,
        layout: Layout | None = None,
        channel_mask: int = 0,
        speed_factor: float = 1.0,
    ) -> None:
        self._tape = TapeSpeed(rate, channels, speed_factor)
        self._rate, self._channels, self._speed = int(rate), int(channels), speed_factor
        self._names = names
        roles = channel_layout(self._channels, layout, channel_mask)
        self._mixer = MonoMixer(self._rate, roles, channel)
        self._resampler = Resampler(rate / speed_factor)
        self._stages = _Stages(names)
        self._samples, self._flushed = 0, False
        self._given = {"frame": 0, "content": 0, "style": 0}

    def push(self, samples: ArrayLike) -> Arrays:
        frames, piece = as_frames(samples, self._channels), PIECE_SECONDS * self._rate
        self._samples += len(frames)
        for start in range(0, len(frames), piece):
            self._stages.push(self._resampler.push(self._mixer.push(frames[start : start + piece])))
        return self._rows()

    def flush(self) -> Arrays:
        if not self._flushed:
            self._flushed = True
            self._stages.push(self._resampler.push(self._mixer.flush(), last=True))
            self._stages.push(np.zeros(PADDING_SAMPLES, np.float32))
        return self._rows()

    def _rows(self) -> Arrays:
        """All that is complete, up to the last frame and the last hop that start in the audio."""
        frames = math.ceil(round(self._tape.end(self._samples) * FRAME_RATE, 6))
        hops, late = math.ceil(frames / HOP_FRAMES), self._stages.hops_before_style
        wanted = [name for name in FRAME_FEATURES if name in self._names]
        numbers, arrays = self._take("frame", wanted, frames)
        arrays["frame_time"] = numbers / (FRAME_RATE * self._speed)
        for name, first in (("content", 0), ("style", late)):
            if name in self._stages.rows:
                numbers, rows = self._take(name, [name], max(hops - first, 0))
                arrays |= rows | {f"{name}_end": (numbers + first + 1) * HOP_SECONDS / self._speed}
        return {name: arrays[name] for name in self._names}

    def _take(self, axis: str, names: list[str], limit: int) -> tuple[NDArray[Any], Arrays]:
        """The numbers of the next rows on a time axis, and those rows."""
        first, pending = self._given[axis], self._stages.rows
        count = min([limit - first, *(sum(map(len, pending[name])) for name in names)])
        self._given[axis] += count
        arrays = {}
        for name in names:
            rows = np.concatenate([np.empty((0, *SIGNAL_ROWS[name]), np.float32), *pending[name]])
            arrays[name], pending[name] = rows[:count], [rows[count:].copy()]
        return np.arange(first, first + count), arrays


class _Stages:
    """Runs what `names` need on 16 kHz mono, and gathers the results in `rows`."""

    def __init__(self, names: Collection[str]) -> None:
        self.rows: dict[str, list[Floats]] = {name.removesuffix("_end"): [] for name in names}
        self._hops = self.hops_before_style = 0
        needed = {*self.rows, *(FRAME_FEATURES if "style" in self.rows else ())}
        self._mel = MelSpectrum() if needed & _FROM_MEL else None
        self._onsets = OnsetStrength(MEL_BANDS) if "onsets" in needed else None
        self._chroma = Chroma() if "chroma" in needed else None
        self._fine = (FineSpectrum(), PitchTracker()) if needed & {"pitch", "content"} else None
        self._content = ContentFeatures() if "content" in needed else None
        self._style = StyleFeatures() if "style" in needed else None
        self._hop = {name: FrameBuffer(*SIGNAL_ROWS[name]) for name in FRAME_FEATURES}

    def push(self, audio: Floats) -> None:
        for name, rows in self._measure(audio) if len(audio) else ():
            if name in self.rows:
                self.rows[name].append(rows)
            if self._style and name in self._hop:
                self._hop[name].extend(rows)
        if self._style:
            self._describe(self._style)

    def _describe(self, style: StyleFeatures) -> None:
        """Add the style of each window that the frames held so far complete."""
        hops = []
        while min(map(len, self._hop.values())) >= HOP_FRAMES:
            frames = {name: held.take(HOP_FRAMES) for name, held in self._hop.items()}
            hops.append(Hop(audio=np.empty(0, np.float32), **frames))  # style reads only frames
        style.push(hops)
        whole = list(filter(style.is_whole, range(self._hops, self._hops + len(hops))))
        self._hops += len(hops)
        self.hops_before_style += len(hops) - len(whole)
        self.rows["style"].append(style.vectors(whole))

    def _measure(self, audio: Floats) -> Iterator[tuple[str, Floats]]:
        if self._mel:
            spectrum = self._mel.push(audio)
            yield from spectrum._asdict().items()
            if self._onsets:
                yield "onsets", self._onsets.push(spectrum.mel)
        if self._chroma:
            yield "chroma", self._chroma.push(audio)
        if self._fine:
            fine_spectrum, tracker = self._fine
            for partials in fine_spectrum.push(audio):
                pitch = tracker.push(partials)
                yield "pitch", melody(pitch)
                if self._content:
                    yield "content", self._content.push(partials, pitch)[None]
