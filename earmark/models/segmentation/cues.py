"""Three more signs of a new piece: a closing note, another tuning, and another sound altogether."""

import math

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.hop import PITCH_CLASSES
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine, smaller
from earmark.models.boundary_layout import ENDING_STEPS, MUSIC_COMPARISONS
from earmark.models.segmentation.contrasts import BINS_PER_SEMITONE
from earmark.models.segmentation.running_sums import KEPT_STEPS, SOUNDING, TUNING, span_means

# The share of the mean value below which a channel of the network counts as steady.
STEADY_SHARE = 0.1


class EmbeddingSums:
    """Running sums of the network's features and of their squares, over the steps of music."""

    def __init__(self, width: int) -> None:
        self._ring = np.zeros((KEPT_STEPS, 1 + 2 * width))
        self._sides = np.zeros_like(self._ring[:2])
        self._steps = 0

    def push(self, features: Floats) -> None:
        """Only the first `width` of them are read."""
        _add(self._ring, self._steps, features)
        self._steps += 1

    def contrast(self, steps_since: int, out: Floats) -> None:
        """Fill a column for each of `MUSIC_COMPARISONS`, about a place so many steps ago."""
        _separations(self._ring, self._steps, self._steps - steps_since, self._sides, out)


@lean_kernel
def describe_ending(ring: Doubles, steps: int, start: int, means: Doubles, out: Floats) -> None:
    """How far the last seconds stay on one note or chord, from 0 to 1."""
    for index in range(len(ENDING_STEPS)):
        span_means(ring, steps, start - ENDING_STEPS[index], start, means)
        squares = 0.0
        for k in range(TUNING, TUNING + PITCH_CLASSES):
            squares += means[k] * means[k]
        out[index] = math.sqrt(squares)


@lean_kernel
def contrast_tuning(ring: Doubles, steps: int, place: int, sides: Doubles, out: Floats) -> None:
    """Whether the notes either side lie alike between the semitones, whatever their key."""
    back, ahead = MUSIC_COMPARISONS[1]
    span_means(ring, steps, place - back, place, sides[0])
    span_means(ring, steps, place, place + ahead, sides[1])
    (left_x, left_y), (right_x, right_y) = _tuning(sides[0]), _tuning(sides[1])
    out[0] = left_x * right_x + left_y * right_y
    out[1] = math.sqrt(smaller(left_x**2 + left_y**2, right_x**2 + right_y**2))
    out[2] = math.sqrt((left_x - right_x) ** 2 + (left_y - right_y) ** 2)


@routine
def _tuning(means: Doubles) -> tuple[float, float]:
    """The mean chroma as a vector on a circle of one semitone."""
    x = y = 0.0
    for k in range(PITCH_CLASSES):
        angle = 2 * math.pi * k / BINS_PER_SEMITONE
        x, y = x + means[TUNING + k] * math.cos(angle), y + means[TUNING + k] * math.sin(angle)
    return x, y


@lean_kernel
def _add(ring: Doubles, steps: int, features: Floats) -> None:
    last, row, width = ring[steps % KEPT_STEPS], ring[(steps + 1) % KEPT_STEPS], ring.shape[1] // 2
    row[SOUNDING] = last[SOUNDING] + 1
    for k in range(1, 1 + width):
        row[k] = last[k] + features[k - 1]
        row[width + k] = last[width + k] + features[k - 1] * features[k - 1]


@lean_kernel
def _separations(ring: Doubles, steps: int, place: int, sides: Doubles, out: Floats) -> None:
    """Fisher's ratio, of the difference in means to the variances, averaged over the features."""
    left, right, width = sides[0], sides[1], ring.shape[1] // 2
    for index in range(len(MUSIC_COMPARISONS)):
        back, ahead = MUSIC_COMPARISONS[index]
        span_means(ring, steps, place - back, place, left)
        span_means(ring, steps, place, place + ahead, right)
        usual = ratio = 0.0
        for k in range(1, 1 + width):
            usual += left[k] / width
        for k in range(1, 1 + width):
            spread = larger(left[width + k] - left[k] ** 2 + right[width + k] - right[k] ** 2, 0.0)
            ratio += (left[k] - right[k]) ** 2 / (spread + (STEADY_SHARE * usual) ** 2 + 1e-6)
        out[index] = math.log(ratio / larger(width, 1) + 1e-3)
