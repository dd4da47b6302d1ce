"""Chooses a model's context and segmenter, on takes heard by networks that never met them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from earmark.models.boundary_layout import PAPER_FEATURES
from earmark.models.model import Model, SmoothingSettings
from earmark.training.fitting import Examples, fit_committee, fit_logistic
from earmark.training.observed import Observed, classify, cut
from earmark.training.scores import SegmentScore

# Each take beside the model of the folds that it is not from.
HeldOut = Sequence[tuple[Model, Observed]]

# On the folds, a longer memory gained under 0.005 and made more changes take over 3 s to show.
CONTEXT = SmoothingSettings(evidence=0.5, change=0.3, change_of_music=0.01)
INCLUDES = {"choir": {"solo": 0.3}, "instrumental": {"solo": 0.1, "choir": 0.1}}
SHARPNESS_CHOICES = (0.5, 0.6, 0.7, 0.8, 1.0)
CUTTING_CHOICES = {
    "evidence": (0.03, 0.08, 0.16),
    "bias": (-1.0, 0.0, 1.0, 2.0, 3.0),
    "duration": (0.25, 0.5, 1.0),
}


def fit_context(takes: HeldOut) -> dict[str, object]:
    """`CONTEXT`, with the exponent under which the true classes are likeliest."""
    takes = changed(takes, includes=INCLUDES)
    classes = np.array(takes[0][0].classes, object)
    sounding = [
        [not prediction.activity.paused for prediction in classify(*each)] for each in takes
    ]
    labels = np.concatenate([take.labels() for _, take in takes])
    true = (labels[:, None] == classes) & np.concatenate(sounding)[:, None]
    weights = np.broadcast_to(1 / np.sqrt(true.sum(axis=0) + 1), true.shape)[true]

    def surprise(context: SmoothingSettings) -> float:
        predictions = [v for each in changed(takes, context=context) for v in classify(*each)]
        probabilities = np.array([prediction.probabilities for prediction in predictions])
        return -np.average(np.log(probabilities[true]), weights=weights)

    contexts = [replace(CONTEXT, sharpness=sharpness) for sharpness in SHARPNESS_CHOICES]
    return {"context": min(contexts, key=surprise), "includes": INCLUDES}


def fit_boundaries(
    folds: Sequence[dict[str, Examples]], as_paper: bool = False
) -> dict[str, object]:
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


def segment_score(takes: HeldOut) -> SegmentScore:
    score = SegmentScore()
    for model, take in takes:
        score.add(take.parts, cut(model, classify(model, take), take.seconds))
    return score


def fit_cutting(takes: HeldOut, names: Sequence[str]) -> HeldOut:
    """Try each of these weights in turn, then calibrate the segments' confidence."""
    scores = {}
    for name in names:
        for value in CUTTING_CHOICES[name]:
            cutting = replace(takes[0][0].cutting, **{name: value})
            if cutting not in scores:
                scores[cutting] = segment_score(changed(takes, cutting=cutting)).f_measure
                print(f"{cutting}: boundary F {scores[cutting]:.3f}", flush=True)
        takes = changed(takes, cutting=max(scores, key=scores.__getitem__))
    return changed(takes, cutting=replace(takes[0][0].cutting, sharpness=_sharpness(takes)))


def _sharpness(takes: HeldOut) -> float:
    means, true = [], []
    for model, take in takes:
        predictions, labels = classify(model, take), take.labels()
        for span in cut(model, predictions, take.seconds):
            steps = [
                k
                for k in range(int(2 * span.start), int(2 * span.end))
                if not predictions[k].activity.paused
            ]
            shares = (labels[steps, None] == np.array(model.classes, object)).sum(axis=0)
            if span.label not in ("silence", "other") and shares.any():
                means.append(np.mean([predictions[k].evidence for k in steps], axis=0))
                true.append(shares.argmax())

    def surprise(sharpness: float) -> float:
        odds = np.array(means) ** sharpness
        return -np.log(odds[np.arange(len(odds)), true] / odds.sum(axis=1)).mean()

    return float(minimize_scalar(surprise, bounds=(0.5, 4)).x)
