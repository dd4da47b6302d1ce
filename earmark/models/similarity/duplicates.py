"""Whether two fingerprints are of one performance, allowing for a tape that ran fast or slow."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.similarity.layout import FINGERPRINT_OCTAVE, FINGERPRINT_RATE, SHORTEST_SECONDS
from earmark.models.similarity.distances import shifted, unit

SPEED_BANDS = 3  # 6% either way
LONGEST_FRAMES = 120 * FINGERPRINT_RATE
# A shorter overlap can agree by chance, and counts for less.
SURE_FRAMES = 20 * FINGERPRINT_RATE
MIN_FRAMES = (SHORTEST_SECONDS - 1) * FINGERPRINT_RATE
# A drone or a hum is no evidence, so each band loses its mean over this time either side.
STEADY_FRAMES = 4 * FINGERPRINT_RATE
# The match that marks a duplicate, by the length of the shorter: one held note is like another.
LIKELY = {10 * FINGERPRINT_RATE: 0.42, 20 * FINGERPRINT_RATE: 0.32}
# What is left of a distance, by the evidence for a duplicate.
REMAINING = {0.7: 1.0, 1.0: 0.1, 3.0: 0.01}


def profile_distances(these: Floats, those: Floats) -> np.ndarray:
    """A cheap guide to which pairs are worth a `match`, from the means of their fingerprints."""
    return shifted(these, those, SPEED_BANDS)


def changes(fingerprint: Floats) -> Floats:
    """How each frame differs from those around it, as a unit vector."""
    frames = fingerprint[:LONGEST_FRAMES]
    times = np.arange(len(frames))
    near = (np.abs(times[:, None] - times) <= STEADY_FRAMES).astype(np.float32)
    return unit(frames - near @ frames / near.sum(axis=1, keepdims=True))


def evidence(one: Floats, other: Floats) -> float:
    """From 1 up, two `changes` are likely to be of the same performance."""
    shorter = min(len(one), len(other))
    return match(one, other) / float(np.interp(shorter, list(LIKELY), list(LIKELY.values())))


def remaining(evidence: float) -> float:
    """However much a copy's sound has suffered, it is nearer than any other performance."""
    return float(np.interp(evidence, list(REMAINING), list(REMAINING.values())))


def match(one: Floats, other: Floats) -> float:
    """The mean correlation of their frames at the best offset and speed: 1 at most."""
    best, bands = 0.0, one.shape[1]
    for shift in range(-SPEED_BANDS, SPEED_BANDS + 1):
        ours = one[:, max(shift, 0) : bands + min(shift, 0)]
        theirs = other[:, max(-shift, 0) : bands + min(-shift, 0)]
        # What is higher in pitch is faster by as much.
        best = max(best, _best_line(ours @ theirs.T, 2 ** (shift / FINGERPRINT_OCTAVE / 2)))
    return min(best, 1.0)


@kernel
def _best_line(correlations: Floats, skew: float) -> float:
    """Over every line that takes `skew` columns and 1 / `skew` rows to a step."""
    rows, columns = correlations.shape
    best = 0.0
    for offset in range(MIN_FRAMES - rows, columns - MIN_FRAMES + 1):
        total, steps = 0.0, 0
        row, column = max(-offset, 0) + 0.5, max(offset, 0) + 0.5
        while row < rows and column < columns:
            total += correlations[int(row), int(column)]
            row, column, steps = row + 1 / skew, column + skew, steps + 1
        best = max(best, total / np.sqrt(steps * max(steps, SURE_FRAMES)))
    return best
