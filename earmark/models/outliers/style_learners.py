"""The four feature learners of Panteli et al., fitted from one pass over the windows."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS, PARTS, STYLE_SIZE
from earmark.models.outliers.style_space import StyleSpace, principal_axes
from earmark.models.sampling import evenly

Learner = Literal["pca", "nmf", "ssnmf", "lda"]
LEARNERS: tuple[Learner, ...] = get_args(Learner)
SUPERVISED: tuple[Learner, ...] = ("ssnmf", "lda")

VARIANCE_KEPT = 0.99
# The windows of one recording overlap, so they tell little more than two independent ones would.
COMPONENTS_PER_RECORDING = 2
MIN_DEVIATION = 1e-3
VARIANCE_FLOOR = 0.1  # as a share of the mean over features of the same kind
NMF_WINDOWS = 4000
NMF_WINDOWS_PER_RECORDING = 6
NMF_ROUNDS = 60
UNLABELLED = 0


@dataclass(frozen=True)
class _Family:
    """One family's z-scores: their statistics, and a sample of them."""

    covariance: np.ndarray
    class_means: np.ndarray
    class_shares: np.ndarray
    sample: np.ndarray
    sample_classes: np.ndarray
    recordings: int


class WindowSums:
    """All that the learners need to know of a collection, kept apart by fold.

    `recordings[i]` is (windows, 840), and is read once. An empty label means that there is none.
    Memory grows with the number of labels and folds, and not with that of the recordings.
    """

    def __init__(self, recordings: Sequence[Floats], labels: Sequence[str], folds: np.ndarray):
        names, classes = np.unique(["", *labels], return_inverse=True)
        shape = (folds.max() + 1, len(names))
        self._folds, self._classes = folds, classes[1:]
        self._counts = np.zeros(shape)
        self._sums = np.zeros((*shape, STYLE_SIZE))
        sizes = {family: columns.stop - columns.start for family, columns in COLUMNS.items()}
        self._scatter = {name: np.zeros((shape[0], size, size)) for name, size in sizes.items()}
        # Products are taken about a point near the mean, so that float32 is enough for them.
        self._origin = recordings[0].mean(axis=0)

        sampled = set(evenly(len(recordings), NMF_WINDOWS).tolist())
        each = min(NMF_WINDOWS // len(sampled), NMF_WINDOWS_PER_RECORDING)
        sample, owners = [], []
        for index in range(len(recordings)):
            windows = recordings[index] - self._origin
            self._add(windows, folds[index], self._classes[index])
            if index in sampled:
                sample.append(windows[evenly(len(windows), each)])
                owners += [index] * len(sample[-1])
        self._sample, self._owners = np.concatenate(sample), np.array(owners)

    def learn(
        self, learner: Learner, folds: Collection[int], components: int = STYLE_SIZE
    ) -> StyleSpace:
        """The space that these folds give, with at most so many components for each family."""
        folds = list(folds)
        counts, sums = self._counts[folds].sum(axis=0), self._sums[folds].sum(axis=0)
        mean = sums.sum(axis=0) / counts.sum()
        class_means = sums / np.maximum(counts, 1)[:, None] - mean
        within_folds = np.isin(self._folds, folds)
        sampled = within_folds[self._owners]
        deviation, weights = np.empty(STYLE_SIZE), {}
        for name, columns in COLUMNS.items():
            products = self._scatter[name][folds].sum(axis=0) / counts.sum()
            covariance = products - np.outer(mean[columns], mean[columns])
            scale = _deviations(covariance.diagonal(), len(PARTS[name]))
            family = _Family(
                covariance / np.outer(scale, scale),
                class_means[:, columns] / scale,
                counts / counts.sum(),
                (self._sample[sampled, columns] - mean[columns]) / scale,
                self._classes[self._owners[sampled]],
                int(within_folds.sum()),
            )
            deviation[columns] = scale
            weights[name] = _LEARN[learner](family, components).astype(np.float32, order="C")
        centre = (self._origin + mean).astype(np.float32)
        return StyleSpace(centre, deviation.astype(np.float32), weights, learner == "pca")

    def _add(self, windows: Floats, fold: int, label: int) -> None:
        self._counts[fold, label] += len(windows)
        self._sums[fold, label] += windows.sum(axis=0, dtype=np.float64)
        for family, columns in COLUMNS.items():
            values = windows[:, columns]
            self._scatter[family][fold] += values.T @ values


def _deviations(variances: np.ndarray, parts: int) -> np.ndarray:
    """With a floor, or one note that a small collection never plays would outweigh all else."""
    by_part = np.maximum(variances, 0).reshape(parts, -1)
    floor = VARIANCE_FLOOR * by_part.mean(axis=1, keepdims=True)
    return np.sqrt(np.maximum(by_part, floor)).ravel() + MIN_DEVIATION


def _leading(covariance: np.ndarray, most: int) -> np.ndarray:
    variances, axes = principal_axes(covariance)
    enough = np.searchsorted(np.cumsum(variances), VARIANCE_KEPT * variances.sum()) + 1
    return axes[:, : max(min(enough, most), 1)]


def _principal(family: _Family, components: int) -> np.ndarray:
    most = min(components, COMPONENTS_PER_RECORDING * family.recordings)
    return _leading(family.covariance, most)


def _pca(family: _Family, components: int) -> np.ndarray:
    """Half whitened: the first axis would decide every distance, and the last ones are noise."""
    axes = _principal(family, components)
    variances = ((family.covariance @ axes) * axes).sum(axis=0).clip(min=MIN_DEVIATION)
    gains = (variances + variances.mean()) ** -0.25
    return axes * gains * np.sqrt(variances.sum() / (variances @ gains**2))


def _lda(family: _Family, components: int) -> np.ndarray:
    """Fisher's axes among the principal ones, shrunk the more as recordings are fewer."""
    principal = _principal(family, STYLE_SIZE)
    size = principal.shape[1]
    means = family.class_means @ principal * np.sqrt(family.class_shares)[:, None]
    total = principal.T @ family.covariance @ principal
    variances, axes = principal_axes(total - means.T @ means)
    shrinkage = size / (size + family.recordings)
    shrunk = (1 - shrinkage) * variances + shrinkage * variances.mean() + MIN_DEVIATION
    whiten = axes / np.sqrt(shrunk)
    between = np.delete(means, UNLABELLED, axis=0) @ whiten
    classes = int(np.count_nonzero(np.delete(family.class_shares, UNLABELLED)))
    return principal @ whiten @ _leading(between.T @ between, min(components, classes - 1))


def _nmf(family: _Family, components: int, targets: np.ndarray | None = None) -> np.ndarray:
    """The least-squares map onto the NMF bases of the z-scores, shifted to be non-negative."""
    from sklearn.decomposition import NMF

    shifted = family.sample - family.sample.min(axis=0)
    matrix = shifted if targets is None else np.hstack([shifted, targets])
    rank = min(_principal(family, components).shape[1], len(matrix))
    model = NMF(rank, init="nndsvda", max_iter=NMF_ROUNDS, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # that it stopped before it had converged
        bases = model.fit(matrix + MIN_DEVIATION).components_[:, : shifted.shape[1]]
    lengths = np.linalg.norm(bases, axis=1, keepdims=True)
    return np.linalg.pinv(bases / (lengths + 1e-12), 1e-3)


def _ssnmf(family: _Family, components: int) -> np.ndarray:
    """NMF in which the same activations must rebuild the labels too (Lee, Yoo and Choi 2010)."""
    targets = np.eye(len(family.class_shares))[family.sample_classes]
    targets[family.sample_classes == UNLABELLED] = family.class_shares
    # A wrong label then costs as much as the whole variance of a window.
    weight = np.sqrt(len(family.covariance))
    return _nmf(family, components, weight * np.delete(targets, UNLABELLED, axis=1))


_LEARN = {"pca": _pca, "nmf": _nmf, "ssnmf": _ssnmf, "lda": _lda}
