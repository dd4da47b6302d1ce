"""A labelled recording, and what a model observes in it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.analysis.window_stage import WindowStage
from earmark.dsp.arrays import Floats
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
    """Window i is of the 3 s around i / 2 seconds. A labelled clip has one part."""

    parts: Sequence[Part]
    windows: Sequence[WindowFeatures]
    seconds: float

    def inside(self, part: Part) -> range:
        """The windows that lie wholly in a part."""
        first = np.ceil((part.start + WINDOW_REACH_SECONDS) / HOP_SECONDS - 1e-6)
        last = np.floor((min(part.end, self.seconds) - WINDOW_REACH_SECONDS) / HOP_SECONDS + 1e-6)
        return range(int(first), int(last) + 1)

    def labels(self) -> NDArray[np.object_]:
        """The label at the centre of each window, or "" where there is none."""
        times = np.arange(len(self.windows)) * HOP_SECONDS
        labels = np.full(len(times), "", object)
        for part in self.parts:
            labels[(part.start <= times) & (times < part.end)] = part.label
        return labels


def observe(model: Model, blocks: Iterable[Floats], parts: Sequence[Part]) -> Observed:
    """Do the Analyser's costly work on blocks of 16 kHz mono once, for many fits to share."""
    stage, windows, samples = WindowStage(model), [], 0
    for block in blocks:
        samples += len(block)
        for start in range(0, len(block), PIECE_SAMPLES):
            windows += stage.push(block[start : start + PIECE_SAMPLES]).windows
    windows += stage.flush(np.zeros(0, np.float32), samples / RATE).windows
    return Observed(parts, windows, samples / RATE)


def classify(model: Model, observed: Observed) -> list[WindowPrediction]:
    return Classifier(model).push(observed.windows)


def cut(
    model: Model, predictions: Iterable[WindowPrediction], seconds: float
) -> list[DecodedSegment]:
    segmenter = Segmenter(model)
    committed = [span for prediction in predictions for span in segmenter.push(prediction)[0]]
    return committed + segmenter.flush(seconds)
