"""Gathers hops into the 3 s windows that a model classifies."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.content.descriptors import Descriptors, picture
from earmark.dsp.content.marolt import MaroltFrames, marolt_features
from earmark.dsp.content.pulse import Pulse
from earmark.dsp.content.statistics import WINDOW_HOPS, content_features
from earmark.dsp.frontend.pipeline import FrontEndHop
from earmark.models.network import Network, network_features
from earmark.models.store import Arrays

FeatureKind = Literal["network", "content", "marolt"]
_Describe = Callable[[Sequence[FrontEndHop]], list[Floats]]
_Pool = Callable[[Sequence[Floats]], Floats]

# A window is centred on the start of its fourth hop, so two more must follow that one.
LOOKAHEAD_HOPS = WINDOW_HOPS // 2 - 1
LOWEST_LEVEL_DB = -120.0
TIMBRE_CEPSTRA = 12


class WindowFeatures(NamedTuple):
    """The 3 s around a moment, and the half second that follows it."""

    features: Floats
    level: float  # dBFS of the 3 s
    hop_level: float
    timbre: Floats  # (12,) mean cepstra of the hop
    tuning: Floats  # (60,) the hop's chroma, with a mean of 0 and a length of about 1


class _Summary(NamedTuple):
    frames: Floats
    power: float
    timbre: Floats
    tuning: Floats


class WindowFeatureExtractor:
    """Gives one observation for each hop, two hops late."""

    def __init__(self, kind: FeatureKind, network: Arrays) -> None:
        self._describe, self._pool = _extractor(kind, network)
        self._hops: deque[_Summary] = deque(maxlen=WINDOW_HOPS)
        self._waiting = 0

    def push(self, hops: Sequence[FrontEndHop]) -> list[WindowFeatures]:
        observations = []
        for heard, frames in zip(hops, self._describe(hops) if hops else (), strict=True):
            self._hops.append(_summarise(heard, frames))
            self._waiting += 1
            if self._waiting > LOOKAHEAD_HOPS:
                observations.append(self._observe())
        return observations

    def flush(self) -> list[WindowFeatures]:
        """The last windows, which hold only what there is."""
        observations = []
        while self._waiting:
            while len(self._hops) > WINDOW_HOPS // 2 + self._waiting:
                self._hops.popleft()
            observations.append(self._observe())
        return observations

    def _observe(self) -> WindowFeatures:
        centre = self._hops[-self._waiting]
        self._waiting -= 1
        features = self._pool([hop.frames for hop in self._hops])
        level = _decibels(sum(hop.power for hop in self._hops) / len(self._hops))
        return WindowFeatures(
            features, level, _decibels(centre.power), centre.timbre, centre.tuning
        )


def _summarise(heard: FrontEndHop, frames: Floats) -> _Summary:
    chroma = heard.hop.chroma.sum(axis=0)
    chroma -= chroma.sum() / len(chroma)
    power, mfcc = heard.partials.power, heard.hop.mfcc
    return _Summary(
        frames,
        float(power.sum()) / len(power),
        mfcc.sum(axis=0)[:TIMBRE_CEPSTRA] / len(mfcc),
        chroma / (math.sqrt(np.square(chroma).sum()) + 1e-12),
    )


def _decibels(power: float) -> float:
    return max(10 * math.log10(power + 1e-30), LOWEST_LEVEL_DB)


def _extractor(kind: FeatureKind, arrays: Arrays) -> tuple[_Describe, _Pool]:
    """How to turn each of some hops into frames, and a window's frames into features."""
    if kind == "marolt":
        frames = MaroltFrames()
        return lambda hops: [frames.push(heard.hop.audio) for heard in hops], marolt_features
    descriptors = Descriptors()

    def describe(hops: Sequence[FrontEndHop]) -> list[Floats]:
        return [descriptors.push(heard.partials, heard.pitch) for heard in hops]

    if kind == "content":
        return describe, content_features
    network, pulse = Network(arrays), Pulse()

    def encode(hops: Sequence[FrontEndHop]) -> list[Floats]:
        pictures = np.concatenate([picture(heard.partials) for heard in hops])
        pulses = np.concatenate([pulse.push(heard.partials.bands).T for heard in hops])
        encoded = network.push(pictures, np.hstack((np.concatenate(describe(hops)), pulses)))
        return list(encoded.reshape(len(hops), -1, encoded.shape[1]))

    return encode, network_features
