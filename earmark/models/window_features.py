"""Gathers hops into the 3 s windows that a model classifies."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.content.descriptors import DESCRIPTORS, Descriptors, picture
from earmark.dsp.content.marolt import MaroltFrames, marolt_features
from earmark.dsp.content.pulse import PULSES, Pulse
from earmark.dsp.content.statistics import WINDOW_HOPS, content_features
from earmark.dsp.content.summary import HopSummary, summarise
from earmark.dsp.frontend.partials import BINS, FINE_FRAMES
from earmark.dsp.frontend.pipeline import FrontEndHop
from earmark.models.encoder.streaming import StreamingEncoder
from earmark.models.network import Network, network_features
from earmark.models.store import Arrays

# "large" is the network's features followed by the pretrained encoder's.
FeatureKind = Literal["network", "large", "content", "marolt"]
_Describe = Callable[[Sequence[FrontEndHop]], list[Floats]]
_Pool = Callable[[Sequence[Floats]], Floats]

# A window is centred on the start of its fourth hop, so two more must follow that one.
LOOKAHEAD_HOPS = WINDOW_HOPS // 2 - 1
LOWEST_LEVEL_DB = -120.0


class WindowFeatures(NamedTuple):
    """The 3 s around a moment, and the hop that follows that moment."""

    features: Floats  # what the model's head reads
    level: float  # dBFS of the 3 s
    hop_level: float
    hop: HopSummary
    embedding: Floats | None = None  # the learned features, if the model has any


class WindowFeatureExtractor:
    """Gives one window for each hop, two hops late."""

    def __init__(self, kind: FeatureKind, network: Arrays) -> None:
        self._describe, self._pool = _extractor(kind, network)
        self._encoder = StreamingEncoder() if kind == "large" else None
        self._is_learned = kind == "network"
        self._frames: deque[Floats] = deque(maxlen=WINDOW_HOPS)
        self._hops: deque[HopSummary] = deque(maxlen=WINDOW_HOPS)
        self._waiting = 0

    def push(self, hops: Sequence[FrontEndHop]) -> list[WindowFeatures]:
        windows = []
        for hop, frames in zip(hops, self._describe(hops) if hops else (), strict=True):
            self._frames.append(frames)
            self._hops.append(summarise(hop))
            if self._encoder:
                self._encoder.push(hop.hop.audio)
            self._waiting += 1
            if self._waiting > LOOKAHEAD_HOPS:
                windows.append(self._next_window())
        return windows

    def flush(self) -> list[WindowFeatures]:
        """The last windows, which hold only what there is."""
        windows = []
        while self._waiting:
            while len(self._hops) > WINDOW_HOPS // 2 + self._waiting:
                self._hops.popleft()
                self._frames.popleft()
            windows.append(self._next_window())
        return windows

    def _next_window(self) -> WindowFeatures:
        centre = self._hops[-self._waiting]
        self._waiting -= 1
        features = self._pool(self._frames)
        embedding = features if self._is_learned else None
        if self._encoder:
            embedding = self._encoder.embedding()
            features = np.concatenate((features, embedding))
        level = _decibels(sum(hop.power for hop in self._hops) / len(self._hops))
        return WindowFeatures(features, level, _decibels(centre.power), centre, embedding)


def _decibels(power: float) -> float:
    return max(10 * math.log10(power + 1e-30), LOWEST_LEVEL_DB)


def _extractor(kind: FeatureKind, arrays: Arrays) -> tuple[_Describe, _Pool]:
    """How to turn each of some hops into frames, and a window's frames into features."""
    if kind == "marolt":
        frames = MaroltFrames()
        return lambda hops: [frames.push(each.hop.audio) for each in hops], marolt_features
    descriptors = Descriptors()

    def describe(hops: Sequence[FrontEndHop]) -> list[Floats]:
        return [descriptors.push(each.partials, each.pitch) for each in hops]

    if kind == "content":
        return describe, content_features
    network, pulse = Network(arrays), Pulse()

    def encode(hops: Sequence[FrontEndHop]) -> list[Floats]:
        pictures = np.empty((len(hops), FINE_FRAMES, BINS), np.float32)
        described = np.empty((len(hops), FINE_FRAMES, DESCRIPTORS + PULSES), np.float32)
        for (_, partials, pitch), own_picture, own in zip(hops, pictures, described, strict=True):
            picture(partials, own_picture)
            own[:, :DESCRIPTORS] = descriptors.push(partials, pitch)
            own[:, DESCRIPTORS:] = pulse.push(partials.bands).T
        encoded = network.push(*(each.reshape(-1, each.shape[2]) for each in (pictures, described)))
        return list(encoded.reshape(len(hops), -1, encoded.shape[1]))

    return encode, network_features
