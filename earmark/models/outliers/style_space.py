"""A learnt linear map from the 840 style values to a few coordinates for each family."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS
from earmark.models.outliers.nearest import rowwise

_FAMILY_STARTS = [columns.start for columns in COLUMNS.values()]


class Projection(NamedTuple):
    """Windows in a space: (windows, components), and (windows, 4) of squared distance from it."""

    points: Floats
    remainders: Floats


@dataclass(frozen=True, eq=False)
class StyleSpace:
    """`weights[family]` is (features, components), and applies to z-scores.

    `is_principal` says that these are the principal axes. They leave out only what the collection
    hardly varies in, so whatever a window has beyond them is unusual too.
    """

    mean: Floats
    deviation: Floats
    weights: dict[str, Floats]
    is_principal: bool

    @cached_property
    def axes(self) -> dict[str, slice]:
        """Where each family lies among the coordinates."""
        edges = accumulate((self.weights[family].shape[1] for family in COLUMNS), initial=0)
        return {family: slice(*ends) for family, ends in zip(COLUMNS, pairwise(edges), strict=True)}

    def project(self, vectors: Floats) -> Floats:
        """Map (..., 840) to (..., components of all families)."""
        return self._mapped((vectors - self.mean) / self.deviation)

    def place(self, windows: Floats) -> Projection:
        """Project (windows, 840), and measure what that leaves out."""
        scores = (windows - self.mean) / self.deviation
        points = self._mapped(scores)
        if not self.is_principal:
            return Projection(points, np.zeros((len(windows), len(COLUMNS)), np.float32))
        whole = np.add.reduceat(np.square(scores), _FAMILY_STARTS, axis=1)
        starts = [span.start for span in self.axes.values()]
        kept = np.add.reduceat(np.square(points / self._lengths), starts, axis=1)
        return Projection(points, np.maximum(whole - kept, 0))

    @cached_property
    def _lengths(self) -> Floats:
        return np.concatenate([np.linalg.norm(self.weights[name], axis=0) for name in COLUMNS])

    def _mapped(self, scores: Floats) -> Floats:
        parts = [rowwise(scores[..., own], self.weights[name]) for name, own in COLUMNS.items()]
        return np.concatenate(parts, axis=-1)


def principal_axes(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Variances from the largest down, and their axes as columns, each with its sign fixed."""
    variances, axes = np.linalg.eigh(covariance)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return np.maximum(variances[::-1], 0), (axes * signs)[:, ::-1]
