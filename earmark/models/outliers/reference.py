"""A reference: a style space, the recordings that count as usual in it, and their thresholds."""

import os
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS, STYLE_VERSION
from earmark.errors import EarmarkError
from earmark.models import store
from earmark.models.outliers.rules import Detector, Rule, detector
from earmark.models.outliers.style_space import StyleSpace

KIND, VERSION = "reference", 1
SHIPPED = store.SHIPPED / "reference.npz"
SELF = "self"
# A family this far past its own threshold makes an outlier, however usual the other three are.
FAMILY_ALONE = 2
_ARRAYS = ("points", "held_out", "recording_thresholds", "window_thresholds", "map_axes")


@dataclass(frozen=True, eq=False)
class Reference:
    """Its members are the recordings that it was fitted on, or an even sample of them.

    Distances and thresholds come in fives, as `outlier_rules.SCORES` names them. One that `is_self`
    has no members: it only lends its space and map to the take so far.
    """

    name: str
    learner: str
    rule: Rule
    space: StyleSpace
    members: list[str]
    labels: list[str]
    points: Floats  # (members, components): each one's mean
    held_out: Floats  # (members, 5): each one's distances, from a fit that left it out
    recording_thresholds: Floats
    window_thresholds: Floats
    map_axes: Floats  # (components, 2)
    is_self: bool = False

    @cached_property
    def id(self) -> str:
        return SELF if self.is_self else store.fingerprint(self._arrays())

    @cached_property
    def detector(self) -> Detector:
        return detector(self.rule, self.points, self.space.axes.values())

    @property
    def map_points(self) -> Floats:
        """(members, 2), in the x and y of `Style`."""
        return self.points[: len(self.members)] @ self.map_axes

    def scores(self, distances: Floats, thresholds: Floats) -> Floats:
        """Distances as multiples of their thresholds, as (..., 5)."""
        scores = distances / thresholds
        if self.rule == "neighbours":
            scores[..., 0] = np.maximum(scores[..., 0], scores[..., 1:].max(axis=-1) / FAMILY_ALONE)
        return scores

    def save(self, path: Path) -> None:
        meta = {key: getattr(self, key) for key in ("name", "learner", "rule", "members", "labels")}
        store.save(path, KIND, VERSION, {**meta, "style_version": STYLE_VERSION}, self._arrays())

    def _arrays(self) -> dict[str, Any]:
        space = {"mean": self.space.mean, "deviation": self.space.deviation, **self.space.weights}
        return space | {name: getattr(self, name) for name in _ARRAYS}


def load_reference(spec: Reference | str | os.PathLike[str] | None = None) -> Reference:
    """The shipped reference for None, the take so far for "self", or that in a file."""
    if isinstance(spec, Reference):
        return spec
    if spec is None:
        return _shipped()
    if spec == SELF:
        return replace(_shipped(), name="this take", members=[], labels=[], is_self=True)
    return _read(Path(spec))


@cache
def _shipped() -> Reference:
    return _read(SHIPPED)


def _read(path: Path) -> Reference:
    meta, arrays = store.load(path, KIND, VERSION)
    try:
        if meta.pop("style_version") != STYLE_VERSION:
            raise EarmarkError(f"{path} was fitted on newer style features. Upgrade Earmark.")
        weights = {family: arrays[family] for family in COLUMNS}
        space = StyleSpace(arrays["mean"], arrays["deviation"], weights, meta["learner"] == "pca")
        meta.update({name: arrays[name] for name in _ARRAYS})
        return Reference(space=space, **meta)
    except (KeyError, TypeError) as error:
        raise EarmarkError(f"{path} is damaged. Make it again with `archive fit`.") from error
