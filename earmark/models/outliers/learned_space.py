"""The learned space: a model's embedding and the style values, whitened over a wide collection.

Whitening gives the fine differences between recordings as much say as the coarse ones between
classes, which a classifier's embedding is full of. A user's collection is too small and too narrow
to estimate it from, so each shipped model's space comes with its built-in reference.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS, STYLE_SIZE
from earmark.models.outliers.nearest import rowwise, unit
from earmark.models.outliers.style_space import principal_axes

STYLE_COMPONENTS = {"rhythm": 8, "melody": 2, "timbre": 20, "harmony": 2}
# Added to each deviation, as a share of their mean, so that a nearly dead value is not magnified.
DEVIATION_FLOOR = 0.1
MIN_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class LearnedSpace:
    """Maps 8 s of music to a unit vector. It holds only for the embedding that it names."""

    embedding_id: str
    style_weights: Floats  # (840, components)
    embedding_weights: Floats  # (embedding size, components)
    centre: Floats  # (all components,)
    family_share: float  # the exponent on the four families' distance, in the overall one
    self_threshold: float  # the distance from a take's earlier music that means other performers

    def place(self, styles: Floats, embeddings: Floats) -> Floats:
        """Map (..., 840) and the mean embeddings of the same music to (..., components)."""
        parts = rowwise(styles, self.style_weights), rowwise(embeddings, self.embedding_weights)
        return unit(np.concatenate(parts, axis=-1) - self.centre)

    def overall(self, of_families: Floats, learned: Floats) -> Floats:
        """The weighted geometric mean of the distance in the four families and that here."""
        return of_families**self.family_share * learned ** (1 - self.family_share)


class LearnedSettings(NamedTuple):
    components: int  # of the embedding
    style_weight: float  # the length of the style's part, where the embedding's is 1
    family_share: float


class Whitening:
    """The principal axes of some windows' (windows, 840) styles and of their embeddings."""

    def __init__(self, styles: Floats, embeddings: Floats, embedding_id: str) -> None:
        self._embedding_id = embedding_id
        self._means = styles.mean(axis=0), embeddings.mean(axis=0)
        self._embedding = _whitened_axes(embeddings)
        self._style = np.zeros((STYLE_SIZE, sum(STYLE_COMPONENTS.values())))
        ends = accumulate(STYLE_COMPONENTS.values())
        for (name, count), end in zip(STYLE_COMPONENTS.items(), ends, strict=True):
            axes = _whitened_axes(styles[:, COLUMNS[name]])
            self._style[COLUMNS[name], end - count : end] = axes[:, :count]

    def space(self, settings: LearnedSettings, self_threshold: float = 1.0) -> LearnedSpace:
        style = self._style * (settings.style_weight / np.sqrt(self._style.shape[1]))
        embedding = self._embedding[:, : settings.components] / np.sqrt(settings.components)
        centre = np.concatenate((self._means[0] @ style, self._means[1] @ embedding))
        style, embedding, centre = (
            np.ascontiguousarray(each, np.float32) for each in (style, embedding, centre)
        )
        share = settings.family_share
        return LearnedSpace(self._embedding_id, style, embedding, centre, share, self_threshold)


def _whitened_axes(values: Floats) -> np.ndarray:
    """Columns that give the principal components of the z-scores, each with a variance of 1."""
    deviations = values.std(axis=0)
    deviations += DEVIATION_FLOOR * deviations.mean()
    scores = (values - values.mean(axis=0)) / deviations
    variances, axes = principal_axes(scores.T @ scores / len(scores))
    return axes / deviations[:, None] / np.sqrt(variances + MIN_VARIANCE)
