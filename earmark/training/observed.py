"""A labelled recording, and what a model observes in it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.pipeline import FrontEnd
from earmark.dsp.hop import HOP_SAMPLES, HOP_SECONDS, RATE
from earmark.models.classifier import Classifier, WindowPrediction
from earmark.models.model import Model
from earmark.models.segmentation.segmenter import DecodedSegment, Segmenter
from earmark.models.window_features import WindowFeatures

WINDOW_REACH_SECONDS = 1.5
PIECE_SAMPLES = 16 * HOP_SAMPLES
# The label of music whose class is not known, unless the model has a class of this name.
ANY_MUSIC = "music"


class Part(NamedTuple):
    start: float
    end: float
    label: str


@dataclass(frozen=True, eq=False)
class Observed:
    """Observation i is of the 3 s around i / 2 seconds. A labelled clip has one part."""

    parts: Sequence[Part]
    observations: Sequence[WindowFeatures]
    seconds: float

    def inside(self, part: Part) -> range:
        """The windows that lie wholly in a part."""
        first = np.ceil((part.start + WINDOW_REACH_SECONDS) / HOP_SECONDS - 1e-6)
        last = np.floor((min(part.end, self.seconds) - WINDOW_REACH_SECONDS) / HOP_SECONDS + 1e-6)
        return range(int(first), int(last) + 1)

    def labels(self) -> NDArray[np.object_]:
        """The label at the centre of each window, or "" where there is none."""
        times = np.arange(len(self.observations)) * HOP_SECONDS
        labels = np.full(len(times), "", object)
        for part in self.parts:
            labels[(part.start <= times) & (times < part.end)] = part.label
        return labels


def observe(model: Model, blocks: Iterable[Floats], parts: Sequence[Part]) -> Observed:
    """Do the Analyser's costly work on blocks of 16 kHz mono once, for many fits to share."""
    front_end, observer = FrontEnd(), model.observer()
    observations: list[WindowFeatures] = []
    samples = hops = 0

    def hear(audio: Floats) -> None:
        nonlocal hops
        for start in range(0, len(audio), PIECE_SAMPLES):
            heard = front_end.push(audio[start : start + PIECE_SAMPLES]).hops
            heard = heard[: math.ceil(samples / HOP_SAMPLES) - hops]
            hops += len(heard)
            observations.extend(observer.push(heard))

    for block in blocks:
        samples += len(block)
        hear(block)
    hear(np.zeros(front_end.delay + HOP_SAMPLES, np.float32))
    return Observed(parts, observations + observer.flush(), samples / RATE)


def classify(model: Model, observed: Observed) -> list[WindowPrediction]:
    return list(map(Classifier(model).push, observed.observations))


def cut(model: Model, verdicts: Iterable[WindowPrediction], seconds: float) -> list[DecodedSegment]:
    segmenter = Segmenter(model)
    committed = [span for verdict in verdicts for span in segmenter.push(verdict)[0]]
    return committed + segmenter.flush(seconds)
