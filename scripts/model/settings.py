"""Chooses a model's smoothing and segmenter, on takes heard by networks that never met them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product

import numpy as np
from scipy.optimize import minimize_scalar

from earmark.models.boundary_layout import PAPER_FEATURES
from earmark.models.model import Model, SegmenterWeights, SmoothingSettings
from earmark.training.fitting import Examples, fit_committee, fit_logistic
from earmark.training.observed import Observed, classify, cut
from earmark.training.scores import SegmentScore

# Each take beside the model of the folds that it is not from.
HeldOut = Sequence[tuple[Model, Observed]]

# On the folds, a longer memory gained under 0.005 and made more changes take over 3 s to show.
SMOOTHING = SmoothingSettings(evidence=0.5, change=0.3, change_of_music=0.01)
INCLUDES = {"choir": {"solo": 0.3}, "instrumental": {"solo": 0.1, "choir": 0.1}}
SHARPNESS_CHOICES = (0.5, 0.6, 0.7, 0.8, 1.0)
WEIGHT_CHOICES = [
    SegmenterWeights(0, 0.06, duration, kinship=0.4, music_bias=music_bias)
    for duration, music_bias in product((0.2, 0.5), (0.0, -0.5, -1.0))
]
PAPER_WEIGHT_CHOICES = [SegmenterWeights(bias) for bias in (0.0, 1.0, 2.0)]


def fit_smoothing(takes: HeldOut) -> SmoothingSettings:
    """`SMOOTHING`, with the exponent under which the true classes are likeliest."""
    classes = np.array(takes[0][0].classes, object)
    sounding = [not each.activity.paused for take in takes for each in classify(*take)]
    labels = np.concatenate([take.labels() for _, take in takes])
    true = (labels[:, None] == classes) & np.array(sounding)[:, None]
    weights = np.broadcast_to(1 / np.sqrt(true.sum(axis=0) + 1), true.shape)[true]

    def surprise(context: SmoothingSettings) -> float:
        windows = chain(*(classify(*each) for each in changed(takes, context=context)))
        probabilities = np.array([each.probabilities for each in windows])
        return -np.average(np.log(probabilities[true]), weights=weights)

    return min((replace(SMOOTHING, sharpness=each) for each in SHARPNESS_CHOICES), key=surprise)


def fit_boundaries(folds: Sequence[dict[str, Examples]], as_paper: bool) -> dict[str, object]:
    """The two boundary classifiers, by the names of the model's fields."""
    fitted = {}
    for kind in folds[0]:
        rows = np.concatenate([fold[kind].rows for fold in folds])
        targets = np.concatenate([fold[kind].is_boundary for fold in folds])
        fitted[f"{kind}_boundary"] = (
            fit_logistic(rows, targets, columns=PAPER_FEATURES[kind])
            if as_paper
            else fit_committee(rows, targets)
        )
    return fitted


def changed(takes: HeldOut, **fields: object) -> HeldOut:
    models = {model: replace(model, **fields) for model in {model for model, _ in takes}}
    return [(models[model], take) for model, take in takes]


def merit(takes: HeldOut) -> float:
    """Boundary F and the time labelled right, with the recall between songs of one class.

    Those are a fifth of the boundaries, but one that is missed hides a whole song.
    """
    score = SegmentScore()
    for model, take in takes:
        score.add(take.parts, cut(model, classify(model, take), take.seconds))
    return score.f_measure + score.time_right + score.same_class_recall / 3


def fit_confidence(takes: HeldOut) -> float:
    """The exponent under which segments' true classes are likeliest."""
    means, true = [], []
    for model, take in takes:
        predictions, labels = classify(model, take), take.labels()
        for segment in cut(model, predictions, take.seconds):
            inside = range(int(2 * segment.start), int(2 * segment.end))
            steps = [k for k in inside if not predictions[k].activity.paused]
            shares = (labels[steps, None] == np.array(model.classes, object)).sum(axis=0)
            if segment.label not in ("silence", "other") and shares.any():
                means.append(np.mean([predictions[k].evidence for k in steps], axis=0))
                true.append(shares.argmax())

    def surprise(sharpness: float) -> float:
        odds = np.array(means) ** sharpness
        return -np.log(odds[np.arange(len(odds)), true] / odds.sum(axis=1)).mean()

    return float(minimize_scalar(surprise, bounds=(0.5, 4)).x)
