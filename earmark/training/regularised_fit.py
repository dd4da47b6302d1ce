"""Refits the last layer of a perceptron, as a regression that is shrunk towards what it was.

With few examples the result stays near the original, and with many it follows them. Shrinking
towards zeros is ordinary logistic regression.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_softmax

from earmark.models.perceptron import Perceptron

# The prior's precision, where an example has a weight of about 1 and the inputs a total variance
# of 1. From nearly the original to nearly free.
STRENGTHS = tuple(0.1 * 4.0**power for power in range(3, -4, -1))
NEVER_HELD_OUT = -1
# An input that hardly varies in a few examples must not be magnified without limit.
MIN_SPREAD = 0.1
TYPICAL_CURVATURE = 0.1


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Examples, one to a row. A perceptron with one output has two `shares`: no and yes."""

    inputs: NDArray
    shares: NDArray  # the probabilities wanted
    weights: NDArray
    folds: NDArray
    tested: NDArray  # whether it counts when its fold is held out
    vague: NDArray  # whether any class with a share will do, in any proportion

    def __add__(self, other: "TrainingSet") -> "TrainingSet":
        names = [each.name for each in fields(self)]
        return TrainingSet(*(np.concatenate((getattr(self, n), getattr(other, n))) for n in names))


class Refit(NamedTuple):
    perceptron: Perceptron
    strength: float
    without_fold: dict[int, Perceptron]  # empty where nothing could be held out


def refit(original: Perceptron, training: TrainingSet, usual_strength: float) -> Refit:
    """Shrink by the strength that best predicts held-out folds, or else by the usual one."""
    problem = _Problem(original, training)
    folds = np.unique(training.folds[training.tested]).tolist()
    strength, least, changes = usual_strength, math.inf, dict[int, NDArray]()
    for trial in STRENGTHS if folds else ():
        tried = {k: problem.solve(trial, training.folds != k, changes.get(k)) for k in folds}
        loss = sum(problem.loss(tried[k], training.tested & (training.folds == k)) for k in folds)
        if loss >= least:
            break
        strength, least, changes = trial, loss, tried
    change = problem.solve(strength, np.ones(len(training.folds), bool))
    without_fold = {fold: problem.changed(each) for fold, each in changes.items()}
    return Refit(problem.changed(change), strength, without_fold)


class _Problem:
    """The unknown is a change to the last layer, along the principal axes of its inputs."""

    def __init__(self, original: Perceptron, training: TrainingSet) -> None:
        *self._hidden, (self._weights, self._bias) = original.layers
        self._training = training
        inputs = training.inputs.astype(np.float32)
        for weights, bias in self._hidden:
            inputs = np.maximum(inputs @ weights + bias, 0)
        self._odds = inputs @ self._weights + self._bias
        if original.outputs == 1:
            self._odds = np.pad(self._odds, ((0, 0), (1, 0)))

        self._mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
        spread += MIN_SPREAD * np.median(spread) + 1e-6
        standard = (inputs - self._mean) / spread
        variances, axes = np.linalg.eigh(standard.T @ standard / len(standard))
        self._basis = axes / spread[:, None] / math.sqrt(variances.sum() + 1e-6)
        self._design = np.pad((inputs - self._mean) @ self._basis, ((0, 0), (0, 1)))
        self._design[:, -1] = 1

    def solve(self, strength: float, used: NDArray, start: NDArray | None = None) -> NDArray:
        design, weights = self._design[used], self._training.weights[used].astype(np.float32)
        odds, shares, vague = self._odds[used], *self._wanted(used)
        shape = design.shape[1], odds.shape[1]
        # In these units the loss curves about equally in all directions, so few steps are needed.
        units = (TYPICAL_CURVATURE * weights @ design**2 + strength)[:, None] ** -0.5

        def loss_and_gradient(point: NDArray) -> tuple[float, NDArray]:
            change = (point.reshape(shape) * units).astype(np.float32)
            losses, errors = _cross_entropy(odds + design @ change, shares, vague)
            loss = np.dot(weights, losses.astype(float)) + strength / 2 * np.square(change).sum()
            gradient = design.T @ (errors * weights[:, None]) + strength * change
            return loss, (gradient * units).ravel().astype(float)

        point = np.zeros(shape) if start is None else start / units
        options = {"maxiter": 200, "ftol": 1e-5}
        best = minimize(
            loss_and_gradient, point.ravel(), jac=True, method="L-BFGS-B", options=options
        )
        return best.x.reshape(shape) * units

    def loss(self, change: NDArray, used: NDArray) -> float:
        odds = self._odds[used] + self._design[used] @ change
        return float(self._training.weights[used] @ _cross_entropy(odds, *self._wanted(used))[0])

    def changed(self, change: NDArray) -> Perceptron:
        if len(self._bias) == 1:
            change = np.diff(change, axis=1)
        weights = self._basis @ change[:-1]
        last = self._weights + weights, self._bias + change[-1] - self._mean @ weights
        return Perceptron([*self._hidden, last])

    def _wanted(self, used: NDArray) -> tuple[NDArray, NDArray]:
        return self._training.shares[used].astype(np.float32), self._training.vague[used]


def _cross_entropy(log_odds: NDArray, shares: NDArray, vague: NDArray) -> tuple[NDArray, NDArray]:
    """Each row's loss, and its gradient in the log odds."""
    logs = log_softmax(log_odds, axis=1)
    probabilities = np.exp(logs)
    losses, errors = -(shares * logs).sum(axis=1), probabilities - shares
    allowed = (probabilities[vague] + 1e-30) * (shares[vague] > 0)
    total = allowed.sum(axis=1, keepdims=True)
    losses[vague], errors[vague] = -np.log(total[:, 0]), probabilities[vague] - allowed / total
    return losses, errors
