"""Refits a model's boundary classifiers and duration priors to the user's annotations."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from earmark.models.model import Model
from earmark.models.perceptron import Perceptron
from earmark.models.segmentation.candidates import JUDGED_AFTER_STEPS
from earmark.models.segmentation.decoder import UNKNOWN_DURATION_SECONDS
from earmark.training.extraction import ExtractedRecording
from earmark.training.fitting import Examples, boundary_examples, fit_durations
from earmark.training.head import MAX_FOLDS, MIN_GROUPS, Head
from earmark.training.regularised_fit import NEVER_HELD_OUT, TrainingSet, refit
from earmark.training.scores import runs

MIN_BOUNDARIES = 10
# A classifier is left alone unless it has met this many true and false candidates.
MIN_CANDIDATES = 3
USUAL_STRENGTH = 0.4
# The earlier duration prior counts as this many segments.
PRIOR_SEGMENTS = 10


def count_boundaries(recordings: Sequence[ExtractedRecording]) -> int:
    return sum(len(run) - 1 for extracted in recordings for run in runs(extracted.observed.parts))


def boundary_classifiers(
    model: Model, head: Head, recordings: Sequence[ExtractedRecording]
) -> dict[str, Perceptron]:
    """Those that there are examples enough to refit, by the kind of candidate."""
    if count_boundaries(recordings) < MIN_BOUNDARIES:
        return {}
    takes = [extracted for extracted in recordings if not extracted.recording.is_clip]
    examples = [
        boundary_examples([(_held_out_model(model, head, take), take.observed)]) for take in takes
    ]
    refitted, judgements = {}, 1 if model.as_paper else len(JUDGED_AFTER_STEPS)
    originals = {"energy": model.energy_boundary, "divergence": model.divergence_boundary}
    for kind, original in originals.items():
        own = [each[kind] for each in examples]
        answers = Counter(answer for each in own for answer in each.is_boundary)
        if min(answers[True], answers[False]) >= MIN_CANDIDATES * judgements:
            training = _training_set(own, original.inputs, judgements)
            refitted[kind] = refit(original, training, USUAL_STRENGTH).perceptron
    return refitted


def duration_priors(
    model: Model, recordings: Sequence[ExtractedRecording]
) -> dict[str, tuple[float, float]]:
    """For each class with enough segments, a blend of their lengths and the model's prior."""
    # A part that stands alone may be an excerpt of a longer performance.
    parts = [
        part
        for extracted in recordings
        for run in runs(extracted.observed.parts)
        for part in run
        if len(run) > 1 and part.label in model.classes
    ]
    counts, priors = Counter(part.label for part in parts), {}
    for name, (mean, deviation) in fit_durations(parts).items():
        old_mean, old_deviation = model.durations.get(name, UNKNOWN_DURATION_SECONDS)
        share = counts[name] / (counts[name] + PRIOR_SEGMENTS)
        priors[name] = _blend(old_mean, mean, share), _blend(old_deviation, deviation, share)
    return priors


def _blend(old: float, new: float, share: float) -> float:
    return math.exp((1 - share) * math.log(old) + share * math.log(new))


def _held_out_model(model: Model, head: Head, take: ExtractedRecording) -> Model:
    """The model whose head was fitted without this take's fold, or `model` if there is none."""
    folds = {head.fold_of.get(label.group) for label in take.recording.labels}
    fold = folds.pop()
    if folds or fold is None:
        return model
    return replace(model, head=head.refit.without_fold[fold])


def _training_set(takes: list[Examples], columns: int, judgements: int) -> TrainingSet:
    takes = [take for take in takes if take.rows]
    answers = np.concatenate([take.is_boundary for take in takes])
    folds = np.repeat(np.arange(len(takes)) % MAX_FOLDS, [len(take.rows) for take in takes])
    if len(takes) < MIN_GROUPS:
        folds[:] = NEVER_HELD_OUT
    return TrainingSet(
        np.concatenate([take.rows for take in takes])[:, :columns],
        np.column_stack((~answers, answers)),
        np.full(len(answers), 1 / judgements),
        folds,
        tested=folds != NEVER_HELD_OUT,
        vague=np.zeros(len(answers), bool),
    )
