"""A reference: a style space, the recordings that count as usual in it, and their thresholds."""

import os
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS, STYLE_VERSION
from earmark.errors import EarmarkError
from earmark.models import store
from earmark.models.outliers.learned_space import LearnedSpace
from earmark.models.outliers.nearest import PointSet
from earmark.models.outliers.rules import Detector, Rule, detector
from earmark.models.outliers.style_space import StyleSpace

# Format 2 added the learned part, the layout and the captions.
KIND, VERSION = "reference", 2
# The built-in reference for any model. `reference-MODEL.npz` has a learned part for that one.
SHIPPED = store.SHIPPED / "reference.npz"
SELF = "self"
# A family this far past its own threshold makes an outlier, however usual the rest is.
FAMILY_ALONE = 2
_LEARNED_ARRAYS = ("style_weights", "embedding_weights", "centre")
_LEARNED_META = ("embedding_id", "family_share", "self_threshold")


class Calibration(NamedTuple):
    """Distances and thresholds come in fives, as `rules.SCORES` names them."""

    held_out: Floats  # (members, 5): each one's distances, from a fit that left it out
    recording_thresholds: Floats
    window_thresholds: Floats


@dataclass(frozen=True, eq=False)
class LearnedPart:
    """The members in a learned space, and the calibration of distances that include it."""

    space: LearnedSpace
    points: Floats  # (members, components), of unit length
    calibration: Calibration

    @cached_property
    def point_set(self) -> PointSet:
        return PointSet(self.points)


@dataclass(frozen=True, eq=False)
class Reference:
    """Its members are the recordings that it was fitted on, or an even sample of them.

    One that `is_self` has no members: it only lends its spaces and map to the take so far.
    """

    name: str
    learner: str
    rule: Rule
    space: StyleSpace
    members: list[str]
    labels: list[str]
    points: Floats  # (members, components): each one's mean
    family_calibration: Calibration  # of the four families alone
    map_axes: Floats  # (components, 2), which give the map where there is no layout
    layout: Floats | None = None  # (members, 2)
    captions: list[str] = field(default_factory=list)  # what each member is, for people
    learned: LearnedPart | None = None
    is_self: bool = False

    @cached_property
    def id(self) -> str:
        """The same with and without the learned part, which the layout already depends on."""
        return SELF if self.is_self else store.fingerprint(self._arrays())

    @cached_property
    def detector(self) -> Detector:
        return detector(self.rule, self.points, self.space.axes.values())

    @cached_property
    def point_set(self) -> PointSet:
        return PointSet(self.points)

    @property
    def calibration(self) -> Calibration:
        return self.learned.calibration if self.learned else self.family_calibration

    @property
    def map_points(self) -> Floats:
        """(members, 2), in the x and y of `Style`."""
        places = self.points @ self.map_axes if self.layout is None else self.layout
        return places[: len(self.members)]

    def mismatch(self, embedding_id: str | None) -> str | None:
        """Why music with this embedding cannot use the learned part, if there is one."""
        if not self.learned or self.learned.space.embedding_id == embedding_id:
            return None
        return (
            f"the reference {self.name} was fitted with another model, so only rhythm, melody, "
            "timbre and harmony are compared. For the best scores, use one --model throughout, "
            "or bring its archive up to date and fit it again."
        )

    def suited_to(self, embedding_id: str | None) -> "Reference":
        """Itself, less a learned part that is for another embedding."""
        return replace(self, learned=None) if self.mismatch(embedding_id) else self

    def scores(self, distances: Floats, thresholds: Floats) -> Floats:
        """Distances as multiples of their thresholds, as (..., 5)."""
        scores = distances / thresholds
        if self.rule == "neighbours":
            scores[..., 0] = np.maximum(scores[..., 0], scores[..., 1:].max(axis=-1) / FAMILY_ALONE)
        return scores

    def save(self, path: Path) -> None:
        names = ("name", "learner", "rule", "members", "labels", "captions")
        meta = {name: getattr(self, name) for name in names} | {"style_version": STYLE_VERSION}
        arrays = self._arrays()
        if learned := self.learned:
            meta["learned"] = {name: getattr(learned.space, name) for name in _LEARNED_META}
            own = {name: getattr(learned.space, name) for name in _LEARNED_ARRAYS}
            own |= {"points": learned.points, **learned.calibration._asdict()}
            arrays |= {f"learned.{name}": values for name, values in own.items()}
        store.save(path, KIND, VERSION, meta, arrays)

    def _arrays(self) -> dict[str, Any]:
        space = {"mean": self.space.mean, "deviation": self.space.deviation, **self.space.weights}
        own = {"points": self.points, "map_axes": self.map_axes}
        layout = {} if self.layout is None else {"layout": self.layout}
        return space | own | layout | self.family_calibration._asdict()


def load_reference(
    spec: Reference | str | os.PathLike[str] | None = None, embedding_id: str | None = None
) -> Reference:
    """The built-in one for None, the take so far for "self", or that in a file.

    The first two have a learned part if `embedding_id` is that of a shipped model.
    """
    if isinstance(spec, Reference):
        return spec
    if spec is None:
        return _built_in(embedding_id)
    if spec == SELF:
        own: dict[str, Any] = {"members": [], "labels": [], "captions": [], "is_self": True}
        return replace(_built_in(embedding_id), name="this take", **own)
    return _read(Path(spec))


def learned_space(embedding_id: str | None) -> LearnedSpace | None:
    """The shipped space for this embedding, if there is one."""
    learned = _built_in(embedding_id).learned
    return learned.space if learned else None


def built_in_with_id(reference_id: str | None) -> Reference | None:
    found = map(_read, sorted(SHIPPED.parent.glob("reference*.npz")))
    return next((each for each in found if each.id == reference_id), None)


@cache
def _built_in(embedding_id: str | None) -> Reference:
    for path in sorted(SHIPPED.parent.glob("reference-*.npz")) if embedding_id else ():
        if not (reference := _read(path)).mismatch(embedding_id):
            return reference
    return _read(SHIPPED)


def _read(path: Path) -> Reference:
    meta, arrays = store.load(path, KIND, VERSION)
    try:
        if meta.pop("style_version") != STYLE_VERSION:
            raise EarmarkError(f"{path} was fitted on newer style features. Upgrade Earmark.")
        weights = {family: arrays[family] for family in COLUMNS}
        learned = meta.pop("learned", None)
        return Reference(
            space=StyleSpace(
                arrays["mean"], arrays["deviation"], weights, meta["learner"] == "pca"
            ),
            points=arrays["points"],
            family_calibration=Calibration(*(arrays[name] for name in Calibration._fields)),
            map_axes=arrays["map_axes"],
            layout=arrays.get("layout"),
            learned=learned and _learned_part(learned, arrays),
            **meta,
        )
    except (KeyError, TypeError) as error:
        raise EarmarkError(f"{path} is damaged. Make it again with `archive fit`.") from error


def _learned_part(meta: dict[str, Any], arrays: store.Arrays) -> LearnedPart:
    fields: dict[str, Any] = {name: arrays[f"learned.{name}"] for name in _LEARNED_ARRAYS}
    space = LearnedSpace(**meta, **fields)
    calibration = Calibration(*(arrays[f"learned.{name}"] for name in Calibration._fields))
    return LearnedPart(space, arrays["learned.points"], calibration)
