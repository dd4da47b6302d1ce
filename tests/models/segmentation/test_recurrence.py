import numpy as np
import pytest
from hypothesis import given

from earmark.models.segmentation.recurrence import Alignment, ChromaMemory
from testbed.support import cut_points

STEPS = 40


def tune(seed, bins=0, pace=1.0):
    """(steps, 2, 60) of notes from one scale, a step each at a pace of 1."""
    notes = np.random.default_rng(seed).choice([0, 10, 20, 25, 35, 45, 55], 2 * STEPS)
    frames = notes[(np.arange(2 * STEPS) * pace / 2).astype(int)] + bins
    distances = (np.arange(60) - frames[:, None] + 30) % 60 - 30
    return (np.exp(-(distances**2) / 4) + 0.05).astype(np.float32).reshape(STEPS, 2, 60)


def likeness(before, after, cuts=()):
    memory = ChromaMemory()
    for step in before:
        memory.push(step)
    alignment = Alignment(memory, len(before))
    for block in filter(len, np.split(after, cuts)):
        for step in block:
            memory.push(step)
        features = alignment.features()
    return features


@pytest.mark.parametrize(("bins", "pace"), [(0, 1), (2, 1), (-1, 0.85), (0, 0.7)])
def test_another_verse_matches_and_another_tune_in_the_same_key_does_not(bins, pace):
    assert likeness(tune(1), tune(1, bins, pace))[0] > 0.85
    assert likeness(tune(1), tune(2, bins, pace))[0] < 0.7


@given(cuts=cut_points(STEPS))
def test_asking_often_changes_nothing(cuts):
    assert likeness(tune(1), tune(2), cuts) == likeness(tune(1), tune(2))


def test_only_the_last_two_minutes_are_matched():
    others = np.concatenate([tune(seed) for seed in range(2, 12)])
    assert likeness(np.concatenate((tune(1), others)), tune(1))[0] < 0.8
    assert likeness(np.concatenate((others, tune(1))), tune(1))[0] > 0.95
