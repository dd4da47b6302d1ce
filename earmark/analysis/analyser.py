"""The one path from samples to events."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from earmark.analysis.events import SILENCE, Event, Features, Provisional, Segment, Window
from earmark.analysis.monitor import Monitor
from earmark.analysis.outliers import OutlierDetector
from earmark.analysis.resampling import Resampler, as_frames
from earmark.analysis.tape_speed import TapeSpeed
from earmark.analysis.traces import Tracer
from earmark.dsp.arrays import Floats
from earmark.dsp.content.statistics import ContentFeatures
from earmark.dsp.frontend.pipeline import FrontEnd, FrontEndHop
from earmark.dsp.frontend.tempo import TempoMeter
from earmark.dsp.hop import HOP_SAMPLES, HOP_SECONDS
from earmark.dsp.meters.channel_layout import Layout
from earmark.dsp.style.features import StyleFeatures
from earmark.models.classifier import Classifier, WindowPrediction
from earmark.models.model import Model, load_model
from earmark.models.outliers.reference import Reference, load_reference
from earmark.models.segmentation.segmenter import DecodedSegment, Segmenter

# A long block is worked through in pieces, which bounds memory and stays in the cache.
PIECE_SECONDS = 4
# The windows whose centres lie in the 8 s that a style vector describes.
STYLE_WINDOWS = 14
WINDOW_REACH_SECONDS = 1.5


class Analyser:
    """Turns a stream of samples into events, the same ones however the stream is cut into blocks.

    `model` is "default", "marolt" or a file. `reference` is a file, "self" for the take so far, or
    None for the shipped one. `channel` picks one channel, from 1, in place of the mix.
    `layout` says what the channels are: "stereo", "ms", "ambix" or "discrete". Without one,
    `channel_mask` may name their loudspeakers, as a WAV header does.
    `speed_factor` is 2 for a tape played at double speed. `features` adds `Features` events.
    """

    def __init__(
        self,
        rate: int,
        channels: int,
        *,
        model: Model | str | Path | None = None,
        reference: Reference | str | Path | None = None,
        channel: int | None = None,
        layout: Layout | None = None,
        channel_mask: int = 0,
        speed_factor: float = 1.0,
        features: bool = False,
    ) -> None:
        self._timescale = TapeSpeed(rate, channels, speed_factor)
        self.rate, self.channels = int(rate), int(channels)
        self.model = load_model(model)
        self.reference = load_reference(reference)
        self._monitor = Monitor(self.rate, self.channels, channel, layout, channel_mask)
        self._resampler = Resampler(rate / speed_factor)
        self._front_end = FrontEnd()
        self._tracer = Tracer(speed_factor)
        self._observer = self.model.observer()
        self._classifier = Classifier(self.model)
        self._segmenter = Segmenter(self.model)
        self._tempo = TempoMeter()
        self._style = StyleFeatures()
        self._outliers = OutlierDetector(self.reference)
        self._content = ContentFeatures() if features else None
        self._was_music: deque[bool] = deque(maxlen=STYLE_WINDOWS)
        self._frames = self._hops = self._windows = 0
        self._seconds = math.inf  # the length of the take, once it has ended

    def push(self, samples: ArrayLike) -> list[Event]:
        """Take (frames, channels), or (frames,) of mono: int16, int32, or floats from -1 to 1."""
        if self._seconds < math.inf:
            raise ValueError("this Analyser has been flushed: make a new one for the next take")
        frames, piece = as_frames(samples, self.channels), PIECE_SECONDS * self.rate
        self._frames += len(frames)
        events: list[Event] = []
        for start in range(0, len(frames), piece):
            mono, measured = self._monitor.push(frames[start : start + piece])
            events += measured
            events += self._timescale.restore(self._hear(self._resampler.push(mono)))
        return events

    def flush(self) -> list[Event]:
        """End the take: give its last windows, commit its segments and close its flags."""
        if self._seconds < math.inf:
            return []
        self._seconds = self._timescale.end(self._frames)
        mono, measured = self._monitor.flush()
        return [*measured, *self._timescale.restore(self._finish(mono))]

    def _hear(self, audio: Floats) -> Iterator[Event]:
        if not len(audio):
            return
        frames = self._front_end.push(audio)
        yield from self._tracer.push(frames, until=self._timescale.seconds)
        numbered = enumerate(frames.hops, self._hops)
        hops = [heard for number, heard in numbered if number * HOP_SECONDS < self._seconds]
        verdicts = [self._classifier.push(each) for each in self._observer.push(hops)]
        # Each hop completes a window, except for the first few of a take.
        for heard in hops[: len(hops) - len(verdicts)]:
            yield from self._describe(heard)
        for heard, verdict in zip(hops[len(hops) - len(verdicts) :], verdicts, strict=True):
            yield from self._describe(heard)
            yield from self._judge(verdict)

    def _describe(self, heard: FrontEndHop) -> Iterator[Event]:
        self._tempo.push(heard.hop.onsets)
        self._style.push(heard.hop)
        if self._content:
            content = self._content.push(heard.partials, heard.pitch)
            yield Features(self._hops * HOP_SECONDS, heard.hop, content, self._style.vector())
        self._hops += 1

    def _judge(self, verdict: WindowPrediction) -> Iterator[Event]:
        time = self._windows * HOP_SECONDS
        self._windows += 1
        label = SILENCE if verdict.silent else self.model.classes[verdict.probabilities.argmax()]

        self._was_music.append(label in self.model.music)
        vector = self._style.vector() if sum(self._was_music) > STYLE_WINDOWS / 2 else None
        style, flags = self._outliers.push(min(time + WINDOW_REACH_SECONDS, self._seconds), vector)

        probabilities = dict(zip(self.model.classes, verdict.probabilities.tolist(), strict=True))
        yield Window(time, label, probabilities, verdict.observation.level, style)
        yield from flags
        committed, provisional = self._segmenter.push(verdict)
        yield from map(self._commit, committed)
        yield Provisional(tuple(Segment(*span) for span in provisional))

    def _commit(self, span: DecodedSegment) -> Segment:
        tempo = self._tempo.until(span.end)
        return Segment(*span, tempo if span.label in self.model.music else None)

    def _finish(self, mono: Floats) -> Iterator[Event]:
        yield from self._hear(self._resampler.push(mono, last=True))
        yield from self._hear(np.zeros(self._front_end.delay + 2 * HOP_SAMPLES, np.float32))
        for observation in self._observer.flush():
            yield from self._judge(self._classifier.push(observation))
        yield from self._outliers.flush()
        yield from map(self._commit, self._segmenter.flush(self._seconds))
        yield Provisional(())
