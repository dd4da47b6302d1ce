"""The one path from samples to events."""

import math
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from earmark.analysis.events import (
    SILENCE,
    Event,
    Features,
    Flag,
    Provisional,
    Segment,
    Style,
    Window,
)
from earmark.analysis.level_run import LevelRun, Result, as_events
from earmark.analysis.monitor import Monitor
from earmark.analysis.outlier_flags import OutlierFlagger
from earmark.analysis.outliers import StyleStage
from earmark.analysis.resampling import Resampler, as_frames
from earmark.analysis.tape_speed import TapeSpeed
from earmark.analysis.traces import Tracer
from earmark.analysis.wideband import WidebandLevels
from earmark.analysis.window_stage import Run, WindowStage
from earmark.dsp.arrays import Floats
from earmark.dsp.content.statistics import ContentFeatures
from earmark.dsp.frontend.pipeline import FrontEndHop
from earmark.dsp.frontend.tempo import TempoMeter
from earmark.dsp.hop import HOP_SECONDS
from earmark.dsp.meters.channel_layout import Layout
from earmark.dsp.meters.deinterleave import Interleaved
from earmark.models.classifier import Classifier, WindowPrediction
from earmark.models.model import Model, load_model
from earmark.models.outliers.reference import Reference, load_reference
from earmark.models.segmentation.limits import segment_limits
from earmark.models.segmentation.segmenter import DecodedSegment, Segmenter

# A long block is worked through in pieces, which bounds memory.
PIECE_SECONDS = 16
WINDOW_REACH_SECONDS = 1.5


class Measured(NamedTuple):
    """A block that has been through the meters and the fault detectors."""

    frames: int
    results: list[LevelRun | Flag]
    audio: Floats  # mono at 16 kHz


class Analyser:
    """Turns a stream of samples into events, the same ones however the stream is cut into blocks.

    `model` is "default", "large", "marolt" or a file. `reference` is a file, "self" for the take so
    far, or None for the shipped one. `channel` picks one channel, from 1, in place of the mix.
    `layout` says what the channels are: "stereo", "ms", "ambix" or "discrete". Without one,
    `channel_mask` may name their loudspeakers, as a WAV header does.
    `speed_factor` is 2 for a tape played at double speed. `features` adds `Features` events.
    `min_segment` is the shortest segment, and `min_pause` the shortest pause that may part two
    pieces of one class, in seconds. `warnings` says so if the reference does not suit the model.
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
        min_segment: float | None = None,
        min_pause: float | None = None,
        features: bool = False,
    ) -> None:
        self._tape_speed = TapeSpeed(rate, channels, speed_factor)
        self.rate, self.channels = int(rate), int(channels)
        self.model = load_model(model)
        reference = load_reference(reference, self.model.embedding_id)
        self.reference = reference.suited_to(self.model.embedding_id)
        self.warnings = list(filter(None, [reference.mismatch(self.model.embedding_id)]))
        self._monitor = Monitor(self.rate, self.channels, channel, layout, channel_mask)
        self._resampler = Resampler(rate / speed_factor)
        self._windowing = WindowStage(self.model)
        self._tracer = Tracer(speed_factor)
        self._wideband = WidebandLevels(speed_factor)
        self._classifier = Classifier(self.model)
        self._segmenter = Segmenter(
            self.model, segment_limits(min_segment, min_pause, speed_factor)
        )
        self._tempo = TempoMeter()
        self._style = StyleStage(self.reference)
        self._outliers = OutlierFlagger()
        self._content = ContentFeatures() if features else None
        self._frames = self._hops = self._windows = 0
        self._seconds = math.inf  # the length of the take, once it has ended

    def push(self, samples: ArrayLike) -> list[Event]:
        """Take (frames, channels), or (frames,) of mono: int16, int32, or floats from -1 to 1."""
        frames, piece = as_frames(samples, self.channels), PIECE_SECONDS * self.rate
        pieces = (frames[start : start + piece] for start in range(0, len(frames) or 1, piece))
        return as_events(each for some in pieces for each in self._interpret(self._measure(some)))

    def flush(self) -> list[Event]:
        """End the take: give its last windows, commit its segments and close its flags."""
        if self._seconds < math.inf:
            return []
        self._seconds = self._tape_speed.end(self._frames)
        mono, results = self._monitor.flush()
        self._wideband.push(results)
        return as_events([*results, *self._tape_speed.restore(self._finish(mono))])

    def _measure(self, frames: Interleaved) -> Measured:
        """The half that works at the native rate."""
        if self._seconds < math.inf:
            raise ValueError("this Analyser has been flushed: make a new one for the next take")
        self._frames += len(frames)
        mono, results = self._monitor.push(frames)
        return Measured(len(frames), results, self._resampler.push(mono))

    def _interpret(self, measured: Measured) -> list[Result]:
        """The half that works at 16 kHz."""
        self._wideband.push(measured.results)
        if not len(measured.audio):
            return [*measured.results]
        run = self._windowing.push(measured.audio)
        return [*measured.results, *self._tape_speed.restore(self._analyse(run))]

    def _analyse(self, run: Run) -> Iterator[Event]:
        yield from self._tracer.push(run.frames, until=self._tape_speed.seconds)
        predictions = self._classifier.push(run.windows, self._wideband.take(len(run.windows)))
        labels = [self._label(prediction) for prediction in predictions]
        styles = self._style.push(
            [each.hop for each in run.hops],
            [label in self.model.music for label in labels],
            [window.embedding for window in run.windows],
        )
        windows = [*[None] * run.lead, *zip(predictions, labels, styles, strict=True)]
        for hop, window in zip_longest(run.hops, windows):
            if hop:
                yield from self._describe(hop, window[0].window.embedding if window else None)
            if window:
                yield from self._judge(*window)

    def _label(self, prediction: WindowPrediction) -> str:
        likeliest = self.model.classes[prediction.probabilities.argmax()]
        return SILENCE if prediction.activity.silent else likeliest

    def _describe(self, hop: FrontEndHop, embedding: Floats | None) -> Iterator[Event]:
        self._tempo.push(hop.hop.onsets)
        if self._content:
            content = self._content.push(hop.partials, hop.pitch)
            style = self._style.vector(self._hops)
            yield Features(self._hops * HOP_SECONDS, hop.hop, content, style, embedding)
        self._hops += 1

    def _judge(
        self, prediction: WindowPrediction, label: str, style: Style | None
    ) -> Iterator[Event]:
        time = self._windows * HOP_SECONDS
        self._windows += 1
        probabilities = dict(
            zip(self.model.classes, prediction.probabilities.tolist(), strict=True)
        )
        yield Window(time, label, probabilities, prediction.window.level, style)
        yield from self._outliers.push(min(time + WINDOW_REACH_SECONDS, self._seconds), style)
        committed, provisional = self._segmenter.push(prediction)
        yield from map(self._commit, committed)
        yield Provisional(tuple(Segment(*each) for each in provisional))

    def _commit(self, segment: DecodedSegment) -> Segment:
        tempo = self._tempo.until(segment.end)
        return Segment(*segment, tempo if segment.label in self.model.music else None)

    def _finish(self, mono: Floats) -> Iterator[Event]:
        audio = self._resampler.push(mono, last=True)
        yield from self._analyse(self._windowing.flush(audio, self._seconds))
        yield from self._outliers.flush()
        yield from map(self._commit, self._segmenter.flush(self._seconds))
        yield Provisional(())


class StagedAnalyser(Analyser):
    """The two halves of `push`, for a deck. They share nothing, so each may have a thread."""

    def measure(self, samples: ArrayLike) -> Measured:
        return self._measure(as_frames(samples, self.channels))

    def interpret(self, measured: Measured) -> list[Result]:
        return self._interpret(measured)
