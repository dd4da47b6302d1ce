"""Fits the classifier's head to the user's examples: anew, or by adapting a model's own."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.models.folds import deal_folds
from earmark.models.model import Model
from earmark.models.perceptron import Perceptron, softmax
from earmark.models.segmentation.segmenter import SILENCE
from earmark.training.extraction import ExtractedRecording
from earmark.training.labels import Label
from earmark.training.regularised_fit import NEVER_HELD_OUT, Refit, TrainingSet, refit
from earmark.training.vocabulary import Classes
from earmark.training.windows import sounding

MIN_GROUPS = 4
MAX_FOLDS = 5
USUAL_STRENGTH = 0.1
# Some windows of any class sound like another, so none is taught as certain.
DOUBT = 0.03
# A performer's windows repeat each other, so they count as the square root of their number.
WINDOWS_PER_EXAMPLE = 30
MIN_REHEARSAL_WEIGHT = 30.0
MAX_WINDOWS = 30_000


class Example(NamedTuple):
    """The (windows, features) of one labelled part."""

    label: Label
    heard: Floats
    augmented: Floats


class Head(NamedTuple):
    refit: Refit
    fold_of: dict[str, int]  # by group, for those that a head without their fold can judge
    held_out: dict[str, float] | None  # the share of windows right "after" and perhaps "before"


def examples_of(recordings: Sequence[ExtractedRecording]) -> list[Example]:
    examples = []
    for extracted in recordings:
        observed = extracted.observed
        for label, part, copies in zip(
            extracted.recording.labels, observed.parts, extracted.augmented, strict=True
        ):
            heard = np.array([observed.windows[k].features for k in sounding(observed, part)])
            if len(heard) and label.text != SILENCE:
                examples.append(Example(label, heard, np.reshape(copies, (-1, heard.shape[1]))))
    return examples


def new_head(classes: Classes, examples: Sequence[Example]) -> Head:
    _check_taught(classes.names, examples)
    shape = examples[0].heard.shape[1], len(classes.names)
    blank = Perceptron([(np.zeros(shape), np.zeros(shape[1]))])
    return _fit(blank, _training_set(classes, examples), examples, adapting=False)


def adapted_head(
    base: Model, classes: Classes, examples: Sequence[Example], rehearsal: Floats
) -> Head:
    """`classes` start with the base model's, whose predictions on `rehearsal` are to be kept."""
    _check_taught(classes.names[len(base.classes) :], examples)
    added = ((0, 0), (0, len(classes.names) - len(base.classes)))
    *hidden, (weights, bias) = base.head.layers
    widened = Perceptron(
        [*hidden, (np.pad(weights, added, "mean"), np.pad(bias, added[1], "mean"))]
    )
    training, count = _training_set(classes, examples), len(rehearsal)
    training += TrainingSet(
        rehearsal,
        np.pad(softmax(base.head(rehearsal)), added),
        np.full(count, max(training.weights.sum(), MIN_REHEARSAL_WEIGHT) / count),
        np.full(count, NEVER_HELD_OUT),
        tested=np.zeros(count, bool),
        vague=np.zeros(count, bool),
    )
    return _fit(widened, training, examples, adapting=True)


def example_weights(examples: Sequence[Example]) -> NDArray[np.float64]:
    """Classes count equally, and so do the collections within a class."""
    windows = Counter[tuple[str, str]]()
    for label, heard, _ in examples:
        windows[label.text, label.group] += len(heard)
    weights = np.array(
        [
            len(heard) / math.sqrt(WINDOWS_PER_EXAMPLE * windows[label.text, label.group])
            for label, heard, _ in examples
        ]
    )
    members: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, (label, *_) in enumerate(examples):
        members[label.text][label.collection].append(index)
    per_class = weights.sum() / len(members)
    for collections in members.values():
        for own in collections.values():
            weights[own] *= per_class / len(collections) / weights[own].sum()
    return weights


def _check_taught(names: Sequence[str], examples: Sequence[Example]) -> None:
    lacking = [name for name in names if all(each.label.text != name for each in examples)]
    if lacking or not examples:
        what = f'nothing labelled "{lacking[0]}"' if lacking else "nothing labelled"
        raise EarmarkError(f"{what} has sound for 3 s or more. Add longer examples.")


def _folds(examples: Sequence[Example]) -> tuple[NDArray, NDArray]:
    """Each example's fold, and whether the other folds can teach its class."""
    groups, names = [e.label.group for e in examples], [e.label.text for e in examples]
    if len(set(groups)) < MIN_GROUPS:
        return np.full(len(examples), NEVER_HELD_OUT), np.zeros(len(examples), bool)
    folds = deal_folds(groups, names, min(len(set(groups)), MAX_FOLDS))
    spread = Counter(name for name, _ in set(zip(names, folds, strict=True)))
    return folds, np.array([spread[name] > 1 for name in names])


def _training_set(classes: Classes, examples: Sequence[Example]) -> TrainingSet:
    """An example's weight is shared equally between its windows as heard and as augmented."""
    stride = math.ceil(sum(len(e.heard) + len(e.augmented) for e in examples) / MAX_WINDOWS)
    is_music = np.isin(classes.names, classes.music)
    blocks, rows = [], []
    for (label, *versions), weight, fold, testable in zip(
        examples, example_weights(examples), *_folds(examples), strict=True
    ):
        is_class = np.isin(classes.names, [label.text])
        vague = not is_class.any()
        shares = is_music if vague else is_class * (1 - DOUBT) + DOUBT / len(is_class)
        kept = [windows[::stride] for windows in versions if len(windows)]
        for version, windows in enumerate(kept):
            tested = testable and version == 0
            blocks.append(windows)
            rows.append((shares, weight / len(kept) / len(windows), fold, tested, vague))
    counts = list(map(len, blocks))
    columns = (np.repeat(column, counts, axis=0) for column in zip(*rows, strict=True))
    return TrainingSet(np.concatenate(blocks), *columns)


def _fit(
    original: Perceptron, training: TrainingSet, examples: Sequence[Example], adapting: bool
) -> Head:
    fitted = refit(original, training, USUAL_STRENGTH)
    folds, testable = _folds(examples)
    groups = [example.label.group for example in examples]
    unique = {group for group, can in zip(groups, testable, strict=True) if not can}
    fold_of = {g: int(fold) for g, fold in zip(groups, folds, strict=True) if g not in unique}
    if not (training.tested & ~training.vague).any():
        return Head(fitted, fold_of, None)
    held_out = {"after": _share_right(fitted.without_fold, training)}
    if adapting:
        held_out["before"] = _share_right(dict.fromkeys(fitted.without_fold, original), training)
    return Head(fitted, fold_of, held_out)


def _share_right(by_fold: dict[int, Perceptron], training: TrainingSet) -> float:
    scored, right = training.tested & ~training.vague, 0.0
    for fold, head in by_fold.items():
        own = scored & (training.folds == fold)
        chosen, true = (
            head(training.inputs[own]).argmax(axis=1),
            training.shares[own].argmax(axis=1),
        )
        right += training.weights[own] @ (chosen == true)
    return round(float(right / training.weights[scored].sum()), 4)
