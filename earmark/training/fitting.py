"""Fits the classifiers and priors of a model, with scikit-learn."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from earmark.models.model import Model
from earmark.models.perceptron import Perceptron
from earmark.models.segmentation.segmenter import Segmenter
from earmark.training.observed import Observed, Part, classify
from earmark.training.scores import boundaries, is_known, runs

# A candidate this near to a true boundary is one. It is inside the scoring tolerance.
NEAR_SECONDS = 2.25
MIN_DURATIONS = 5


@dataclass
class Examples:
    """The features of candidate boundaries, each time that one was judged."""

    rows: list[NDArray] = field(default_factory=list)
    is_boundary: list[bool] = field(default_factory=list)


def boundary_examples(takes: Iterable[tuple[Model, Observed]]) -> dict[str, Examples]:
    """Examples for the "energy" and "divergence" classifiers, each take heard by its own model."""
    examples = {"energy": Examples(), "divergence": Examples()}
    for model, take in takes:
        labelled = runs(take.parts)
        true = np.array([*(time for run in labelled for time in boundaries(run)), np.inf])
        segmenter = Segmenter(model)
        for prediction in classify(model, take):
            segmenter.push(prediction)
            for candidate in segmenter.judged:
                if not any(is_known(candidate.seconds, run) for run in labelled):
                    continue
                is_boundary = np.abs(true - candidate.seconds).min() <= NEAR_SECONDS
                for kind in examples if candidate.kind == "both" else [candidate.kind]:
                    examples[kind].rows.append(np.asarray(candidate.features))
                    examples[kind].is_boundary.append(is_boundary)
    return examples


def fit_logistic(
    rows: NDArray,
    targets: NDArray,
    weights: NDArray | None = None,
    columns: Sequence[int] | None = None,
) -> Perceptron:
    """A regression on these columns alone. Two targets give one output, and more give one each."""
    used = np.arange(rows.shape[1]) if columns is None else np.array(columns)
    mean, scale = _standard(rows)
    fitted = LogisticRegression(max_iter=1000).fit(
        ((rows - mean) / scale)[:, used], targets, weights
    )
    coefficients = np.zeros((rows.shape[1], len(fitted.intercept_)))
    coefficients[used] = fitted.coef_.T
    return Perceptron([_unstandardised(coefficients, fitted.intercept_, mean, scale)])


def fit_committee(
    rows: NDArray, targets: NDArray, members: int = 4, hidden: int = 15
) -> Perceptron:
    """A perceptron for a yes-or-no question: half a regression, half some small perceptrons."""
    mean, scale = _standard(rows)
    with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
        fits = [
            MLPClassifier(
                (hidden,), alpha=1.5, max_iter=15, learning_rate_init=0.002, random_state=seed
            ).fit((rows - mean) / scale, targets)
            for seed in range(members)
        ]
    line = LogisticRegression(C=0.01, max_iter=300).fit((rows - mean) / scale, targets)
    # Two rectified units of opposite sign pass the regression through.
    first = (
        np.hstack([*(fit.coefs_[0] for fit in fits), line.coef_.T, -line.coef_.T]),
        np.hstack([*(fit.intercepts_[0] for fit in fits), line.intercept_, -line.intercept_]),
    )
    weights = np.vstack([*(fit.coefs_[1] / members for fit in fits), 1, -1]) / 2
    bias = np.mean([fit.intercepts_[1] for fit in fits], axis=0) / 2
    return Perceptron([_unstandardised(*first, mean, scale), (weights, bias)])


def fit_durations(parts: Iterable[Part]) -> dict[str, tuple[float, float]]:
    """The mean and deviation in seconds of each class that has enough segments."""
    lengths = defaultdict(list)
    for part in parts:
        lengths[part.label].append(part.end - part.start)
    # A few segments that happen to be alike must not rule out every other length.
    return {
        label: (float(np.mean(each)), float(max(np.std(each), np.mean(each) / 2)))
        for label, each in lengths.items()
        if len(each) >= MIN_DURATIONS
    }


def _standard(rows: NDArray) -> tuple[NDArray, NDArray]:
    return rows.mean(axis=0), rows.std(axis=0) + 1e-3


def _unstandardised(
    weights: NDArray, bias: NDArray, mean: NDArray, scale: NDArray
) -> tuple[NDArray, NDArray]:
    return weights / scale[:, None], bias - (mean / scale) @ weights
