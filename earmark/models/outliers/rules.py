"""How far a point lies from a collection, overall and in each family, and how far is too far."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS
from earmark.models.outliers.nearest import Nearest, PointSet, least, rowwise

Rule = Literal["neighbours", "mahalanobis", "chi-squared"]
RULES: tuple[Rule, ...] = get_args(Rule)

# The five distances, thresholds or scores that always go together.
SCORES = ("outlier", *(f"outlier_{family}" for family in COLUMNS))
NEIGHBOURS = 5
CHI_SQUARED_QUANTILE = 0.999
MIN_DISTANCE = 1e-3
MIN_SHRINKAGE = 0.01
# Even among near copies, a tenth further than usual is not unusual.
MIN_LOG_DEVIATION = 0.05
NORMAL_80TH_PERCENTILE = 0.8416


def neighbours_among(members: int) -> int:
    return min(NEIGHBOURS, math.ceil(members / 3))


def mean_of_nearest(nearest: Nearest, members: int) -> Floats:
    """(windows,): the distance in the learned space, where a centre would leave the sphere."""
    return nearest.distances[:, : neighbours_among(members)].mean(axis=1)


class Neighbours:
    """Distance to the centre of the five nearest recordings, so a collection may have any shape."""

    def __init__(self, points: Floats, axes: Iterable[slice]) -> None:
        self._points, self._count = points, neighbours_among(len(points))
        self._families = [(span, PointSet(points[:, span])) for span in axes]
        self._masks = np.zeros((len(SCORES), points.shape[1]), np.float32)
        for row, (span, _) in enumerate(self._families, 1):
            self._masks[[0, row], span] = 1

    def of_windows(self, points: Floats, remainders: Floats) -> Floats:
        """Map the two parts of a `Projection` to (windows, 5)."""
        squares = self.squares_within(points)
        squares[:, 0] += remainders.sum(axis=1)
        squares[:, 1:] += remainders
        return np.sqrt(squares)

    def of_recording(self, mean: Floats, points: Floats, remainders: Floats) -> Floats:
        """By its windows: the mean of a varied piece may be ordinary when no part of it is."""
        return self.of_windows(points, remainders).mean(axis=0)

    def squares_within(self, windows: Floats, barred: np.ndarray | None = None) -> Floats:
        """Map (windows, components) to (windows, 5) squared distances within the space.

        `barred` is (windows, recordings), and true where the two may not be neighbours.
        """
        ranks = np.empty((len(windows), len(SCORES), len(self._points)), np.float32)
        for row, (span, own) in enumerate(self._families, 1):
            own.ranks(windows[:, span], out=ranks[:, row])
        ranks[:, 1:].sum(axis=1, out=ranks[:, 0])
        if barred is not None:
            np.copyto(ranks, np.inf, where=barred[:, None])
        nearest, _ = least(ranks, self._count)
        offsets = windows[:, None] - self._points[nearest].sum(axis=0) / self._count
        return (np.square(offsets) * self._masks).sum(axis=2)


class Mahalanobis:
    """The paper's distance, to the mean of all recordings, with the covariance shrunk."""

    def __init__(self, points: Floats, axes: Iterable[slice]) -> None:
        self._mean = points.mean(axis=0)
        self._whiteners = [(span, whitener(points[:, span])) for span in (slice(None), *axes)]

    def of_windows(self, points: Floats, remainders: Floats) -> Floats:
        """As (windows, 5)."""
        return self._distances(points)

    def of_recording(self, mean: Floats, points: Floats, remainders: Floats) -> Floats:
        return self._distances(mean[None])[0]

    def _distances(self, points: Floats) -> Floats:
        offsets = points - self._mean
        whitened = [rowwise(offsets[:, span], matrix) for span, matrix in self._whiteners]
        return np.stack([np.linalg.norm(each, axis=1) for each in whitened], axis=1)


Detector = Neighbours | Mahalanobis


def detector(rule: Rule, points: Floats, axes: Iterable[slice]) -> Detector:
    return Neighbours(points, axes) if rule == "neighbours" else Mahalanobis(points, axes)


def whitener(points: np.ndarray) -> Floats:
    """The matrix after which Euclidean distances are Mahalanobis distances among these points.

    Their covariance is shrunk towards a sphere by as much as Ledoit and Wolf (2004) advise.
    """
    centred = points - points.mean(axis=0, dtype=np.float64)
    count = len(points)
    variances, axes = np.linalg.eigh(centred.T @ centred / count)
    squares = np.square(variances).sum()
    error = (np.mean(np.square(centred).sum(axis=1) ** 2) - squares) / count
    unevenness = np.square(variances - variances.mean()).sum()
    shrinkage = np.clip(error / (unevenness + 1e-30), MIN_SHRINKAGE, 1)
    shrunk = (1 - shrinkage) * variances + shrinkage * variances.mean()
    return (axes / np.sqrt(shrunk + MIN_DISTANCE**2)).astype(np.float32)


def calibrated_thresholds(distances: np.ndarray, deviations: float) -> Floats:
    """So many deviations above the median of each column, on a logarithmic scale.

    The deviation is read from the 80th percentile, so that the outliers among these distances do
    not raise the threshold over themselves.
    """
    median, upper = np.quantile(np.log(distances + MIN_DISTANCE), [0.5, 0.8], axis=0)
    deviation = np.maximum((upper - median) / NORMAL_80TH_PERCENTILE, MIN_LOG_DEVIATION)
    return np.exp(median + deviations * deviation).astype(np.float32)


def chi_squared_thresholds(axes: Iterable[slice]) -> Floats:
    """The paper's rule, which would hold if the recordings were Gaussian."""
    from scipy.stats import chi2

    sizes = [span.stop - span.start for span in axes]
    return np.sqrt(chi2.ppf(CHI_SQUARED_QUANTILE, [sum(sizes), *sizes])).astype(np.float32)


def in_words(scores: Sequence[float] | np.ndarray) -> str:
    """Why five scores stand out: `unusual rhythm (1.8), timbre (1.2)`."""
    ranked = sorted(zip(scores[1:], COLUMNS, strict=True), reverse=True)
    named = [f"{family} ({score:.2f})" for score, family in ranked if score > 1]
    return f"unusual {', '.join(named)}" if named else f"unusual overall, most in {ranked[0][1]}"
