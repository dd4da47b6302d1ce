"""One Gaussian with a full covariance, fitted to frames as they come (Mandel and Ellis 2005)."""

import numpy as np

from earmark.dsp.arrays import Floats

# A steady tone does not vary at all, and its covariance must still have an inverse.
MIN_VARIANCE = 1e-3
MIN_SHARE = 1e-4  # of the mean variance


class Gaussian:
    def __init__(self, features: int) -> None:
        self._count = 0
        self._sums = np.zeros(features)
        self._products = np.zeros((features, features))

    def push(self, frames: Floats) -> None:
        exact = frames.astype(np.float64)
        self._count += len(exact)
        self._sums += exact.sum(axis=0)
        self._products += exact.T @ exact

    def fit(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, the covariance and its inverse."""
        mean = self._sums / self._count
        covariance = self._products / self._count - np.outer(mean, mean)
        floor = MIN_VARIANCE + MIN_SHARE * covariance.diagonal().mean()
        covariance += floor * np.eye(len(mean))
        return mean, covariance, np.linalg.inv(covariance)
