"""Marolt's equations 3 to 7, against the same worked out over a whole take at once."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

from earmark.models.boundary_layout import FEATURES
from earmark.models.classifier import Classifier
from earmark.models.segmentation.segmenter import Segmenter
from tests.models.segmentation.scripted import run, told_the_answers, windows
from tests.models.tiny import constant

MODEL = replace(
    told_the_answers("marolt"),
    as_paper=True,
    energy_boundary=constant(FEATURES, -1),
    divergence_boundary=constant(FEATURES, 2),
)
SCRIPT = [("speech", 60), ("solo", 60), ("pause", 6), ("solo 2", 60), ("pause", 6), ("choir", 60)]
PREDICTIONS = Classifier(MODEL).push(list(windows(SCRIPT)))


def candidates():
    segmenter, found = Segmenter(MODEL), []
    for prediction in PREDICTIONS:
        segmenter.push(prediction)
        found += segmenter.judged
    return found


def test_regions_and_their_features_are_the_paper_s():
    classes = np.array([each.evidence for each in PREDICTIONS])
    energy = 10 ** (np.array([each.window.level for each in PREDICTIONS]) / 20)
    sides = [
        (classes[max(t - 19, 0) : t + 1].mean(0), classes[t : t + 20].mean(0))
        for t in range(len(classes))
    ]
    divergence = np.array([(p - q) @ np.log(p / q) for p, q in sides])
    smooth_energy, smooth_divergence = signal.filtfilt(
        *signal.butter(1, 0.01), (energy, divergence)
    )
    below = np.maximum(np.maximum(0.2 * smooth_energy, 1e-6) - energy, 0)
    above = np.maximum(divergence - np.maximum(smooth_divergence + 0.1, 3), 0)
    regions = [each for (each,) in ndimage.find_objects(ndimage.label(below + above)[0])]

    assert [(each.start, each.end) for each in candidates()] == [(r.start, r.stop) for r in regions]
    for found, region in zip(candidates(), regions, strict=True):
        assert found.features[0] == pytest.approx(np.sqrt(below[region].sum()), rel=0.1)
        assert found.features[2] == pytest.approx(np.log1p(above[region].sum()), rel=0.05)
        assert found.features[3] == pytest.approx(np.log1p(divergence[region].sum()), rel=1e-3)


def test_a_region_has_the_greater_of_the_two_probabilities():
    judged = [(each.kind, each.log_odds) for each in candidates()]
    assert judged == [("divergence", 2), ("energy", -1), ("both", 2)]


def test_a_segment_has_the_class_of_greatest_mean_probability():
    uncut = replace(MODEL, divergence_boundary=constant(FEATURES, -30))
    [segment] = run([("speech", 20), ("solo", 14), ("choir", 14)], model=uncut)[1]
    assert segment.label == "speech"
