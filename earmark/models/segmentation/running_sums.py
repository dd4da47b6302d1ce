"""Running sums of the recent windows, so that any span is summarised by one subtraction."""

import math

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.content.summary import CHROMA_FRAMES, TIMBRE_CEPSTRA
from earmark.dsp.hop import PITCH_CLASSES
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine, smaller
from earmark.models.classifier import WindowPrediction
from earmark.models.model import Model

KEPT_STEPS = 256
# A window's evidence against a class is bounded.
DOUBT = 0.03

# The first column of each part of a row. The classes' probabilities, then their support, end it.
SOUNDING, AMBIENT, LEVEL, VOICED, OCTAVES, OCTAVES_SQUARED, TIMBRE = range(7)
TIMBRE_SQUARED = TIMBRE + TIMBRE_CEPSTRA
TUNING = TIMBRE_SQUARED + TIMBRE_CEPSTRA
CLASSES = TUNING + PITCH_CLASSES


class RunningSums:
    """Totals over the steps in which somebody performs. Row n totals those before step n."""

    def __init__(self, model: Model) -> None:
        self._is_music, self._kinship = model.is_music, float(model.cutting.kinship)
        self.ring = np.zeros((KEPT_STEPS, CLASSES + 2 * len(model.classes)))
        self.steps = 0

    def push(self, prediction: WindowPrediction) -> None:
        window, activity = prediction.window, prediction.activity
        last = self.ring[self.steps % KEPT_STEPS]
        self.steps += 1
        row = self.ring[self.steps % KEPT_STEPS]
        row[:] = last
        if activity.paused:
            row[AMBIENT] += activity.ambient
        else:
            _add_sound(row, window.hop_level, *window.hop[1:])
            _add_classes(row, prediction.evidence, self._is_music, self._kinship)

    def at(self, step: int) -> Doubles:
        """A copy of a row. Steps outside what is remembered count as the nearest one inside."""
        nearest = min(max(step, self.steps - KEPT_STEPS + 1, 0), self.steps)
        return self.ring[nearest % KEPT_STEPS].copy()


def class_sums(sums: Doubles) -> Doubles:
    """The (classes,) summed probabilities in a row."""
    return sums[CLASSES : (CLASSES + len(sums)) // 2]


@routine
def span_means(ring: Doubles, steps: int, start: int, end: int, means: Doubles) -> None:
    """Means over the sounding steps of a span, with their share of it in column `SOUNDING`."""
    oldest = larger(steps - KEPT_STEPS + 1, 0)
    first = ring[smaller(larger(start, oldest), steps) % KEPT_STEPS]
    last = ring[smaller(larger(larger(start, end), oldest), steps) % KEPT_STEPS]
    sounding = last[SOUNDING] - first[SOUNDING]
    scale = 1 / larger(sounding, 1.0)
    for k in range(len(means)):
        means[k] = (last[k] - first[k]) * scale
    means[SOUNDING] = sounding / larger(smaller(end, steps) - larger(start, 0), 1)


@lean_kernel
def _add_sound(
    row: Doubles, level: float, timbre: Floats, chroma: Floats, voiced: float, octaves: float
) -> None:
    row[SOUNDING] += 1
    row[LEVEL] += level
    row[VOICED] += voiced
    row[OCTAVES] += voiced * octaves
    row[OCTAVES_SQUARED] += voiced * octaves**2
    for k in range(TIMBRE_CEPSTRA):
        row[TIMBRE + k] += timbre[k]
        row[TIMBRE_SQUARED + k] += timbre[k] ** 2
    # The hop's chroma counts with a mean of 0 and a length of 1.
    total = squares = 0.0
    for k in range(PITCH_CLASSES):
        value = _over_the_hop(chroma, k)
        total, squares = total + value, squares + value**2
    length = math.sqrt(larger(squares - total**2 / PITCH_CLASSES, 0.0)) + 1e-12
    for k in range(PITCH_CLASSES):
        row[TUNING + k] += (_over_the_hop(chroma, k) - total / PITCH_CLASSES) / length


@routine
def _over_the_hop(chroma: Floats, pitch_class: int) -> float:
    total = 0.0
    for frame in range(CHROMA_FRAMES):
        total += chroma[frame, pitch_class]
    return total


@lean_kernel
def _add_classes(row: Doubles, evidence: Doubles, is_music: NDArray, kinship: float) -> None:
    """Support is log evidence. Any music lends some to all: a performance may move among them."""
    count, music = len(evidence), 0.0
    for k in range(count):
        music += is_music[k] * evidence[k]
    for k in range(count):
        row[CLASSES + k] += evidence[k]
        row[CLASSES + count + k] += math.log(evidence[k] + is_music[k] * kinship * music + DOUBT)
