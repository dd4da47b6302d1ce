"""The kernels of `cues`, beside plain numpy."""

import numpy as np
import pytest

from earmark.models.boundary_layout import MUSIC_COMPARISONS
from earmark.models.segmentation import cues
from earmark.models.segmentation.running_sums import CLASSES, KEPT_STEPS, SOUNDING, TUNING

SCALE = np.array([0, 10, 20, 25, 35, 45, 55])


def sums_of(notes):
    """The running sums of one note a step, in bins of 20 cents."""
    rows = np.zeros((len(notes), CLASSES))
    rows[:, SOUNDING] = 1
    rows[np.arange(len(notes)), TUNING + np.asarray(notes) % 60] = 1
    ring = np.zeros((KEPT_STEPS, CLASSES))
    ring[1 : len(notes) + 1] = rows.cumsum(axis=0)
    return ring


def test_a_held_note_is_an_ending_and_a_run_is_not():
    out, ring = np.zeros(2, np.float32), sums_of([*SCALE, 5, *[10] * 4])
    cues.describe_ending(ring, 12, 12, np.zeros(CLASSES), out)
    assert out == pytest.approx([1, np.sqrt(4**2 + 4) / 8])
    cues.describe_ending(ring, 12, 8, np.zeros(CLASSES), out)
    assert out == pytest.approx([1 / 2, np.sqrt(8) / 8])


@pytest.mark.parametrize(("bins", "degrees"), [(0, 0), (15, 0), (1, 72), (22, 144)])
def test_tuning_ignores_the_key(bins, degrees):
    out, tune = np.zeros(3, np.float32), np.tile(SCALE, 4)
    cues.contrast_tuning(sums_of([*tune, *tune + bins]), 56, 28, np.zeros((2, CLASSES)), out)
    angle = np.radians(degrees)
    assert out == pytest.approx([np.cos(angle), 1, 2 * np.sin(angle / 2)], abs=1e-5)


@pytest.mark.parametrize("steps", [50, 700])
def test_embeddings_are_parted_by_fishers_ratio(steps):
    rows = np.random.default_rng(steps).gamma(2, size=(steps, 12)).astype(np.float32)
    rows[-30:, :4] += 3
    sums, out = cues.EmbeddingSums(10), np.zeros(3, np.float32)
    for row in rows:
        sums.push(row)
    sums.contrast(30, out)
    for found, (back, ahead) in zip(out, MUSIC_COMPARISONS, strict=True):
        left, right = rows[:-30, :10][-back:], rows[-30:, :10][:ahead]
        spread = left.var(axis=0) + right.var(axis=0) + (cues.STEADY_SHARE * left.mean()) ** 2
        ratio = np.mean((left.mean(axis=0) - right.mean(axis=0)) ** 2 / spread)
        assert found == pytest.approx(np.log(ratio + 1e-3), abs=1e-4)
