"""Fitting a reference, with thresholds from recordings that each fit in turn has not seen."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, cast

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.folds import deal_folds
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.rules import (
    SCORES,
    Rule,
    calibrated_thresholds,
    chi_squared_thresholds,
    detector,
)
from earmark.models.outliers.style_learners import SUPERVISED, Learner, WindowSums
from earmark.models.outliers.style_space import Projection, StyleSpace, principal_axes
from earmark.models.sampling import evenly

MIN_RECORDINGS = 6
FOLDS = 10
# These two bound the cost of scoring a live window.
MAX_MEMBERS = 2000
COMPONENTS = 64
SCORED_WINDOWS = 8
RECORDING_DEVIATIONS = 2.75
WINDOW_DEVIATIONS = 2.5


class RecordingSummary(NamedTuple):
    """A recording's mean, and a few of its windows that stand for them all."""

    mean: Floats
    windows: Floats

    @classmethod
    def of(cls, windows: Floats) -> "RecordingSummary":
        return cls(windows.mean(axis=0), windows[evenly(len(windows), SCORED_WINDOWS)])

    def within(self, space: StyleSpace) -> tuple[Floats, Projection]:
        return space.project(self.mean), space.place(self.windows)


def fit_reference(
    recordings: Sequence[Floats],
    *,
    name: str = "",
    ids: Sequence[str] = (),
    labels: Sequence[str] = (),
    groups: Sequence[str] = (),
    learner: Learner = "pca",
    rule: Rule = "neighbours",
    components: int = COMPONENTS,
    space: StyleSpace | None = None,
) -> Reference:
    """Fit on `recordings[i]` of (windows, 840). Those of one group are held out together.

    Given a `space`, it is kept, and only the members and thresholds are new.
    """
    blanks = [""] * len(recordings)
    labels, ids = labels or blanks, ids or blanks
    taught = labels if learner in SUPERVISED else blanks
    folds = deal_folds(_without_a_majority(groups or blanks), taught, FOLDS)
    sums = None if space else WindowSums(recordings, taught, folds)

    def space_without(fold: int | None) -> StyleSpace:
        others = set(folds.tolist()) - {fold}
        return sums.learn(learner, others, components) if sums else cast(StyleSpace, space)

    chosen = evenly(len(recordings), MAX_MEMBERS)
    sketches = [RecordingSummary.of(recordings[index]) for index in chosen]
    of_recordings, of_windows = _held_out(sketches, folds[chosen], space_without, rule)
    whole = space_without(None)
    points = whole.project(np.array([sketch.mean for sketch in sketches]))
    return Reference(
        name=name,
        learner=learner,
        rule=rule,
        space=whole,
        members=[ids[index] for index in chosen],
        labels=[labels[index] for index in chosen],
        points=points,
        held_out=of_recordings,
        recording_thresholds=(
            chi_squared_thresholds(whole.axes.values())
            if rule == "chi-squared"
            else calibrated_thresholds(of_recordings, RECORDING_DEVIATIONS)
        ),
        window_thresholds=calibrated_thresholds(of_windows, WINDOW_DEVIATIONS),
        map_axes=_map_axes(points),
    )


def score_recordings(
    reference: Reference, recordings: Sequence[Floats], ids: Sequence[str]
) -> tuple[Floats, Floats]:
    """Each recording's five scores, and its mean in the reference's space.

    A member would be its own nearest neighbour, so it gets the score that it had when held out.
    """
    held_out = dict(zip(reference.members, reference.held_out, strict=True))
    distances = np.empty((len(ids), len(SCORES)), np.float32)
    points = np.empty((len(ids), reference.points.shape[1]), np.float32)
    for index, name in enumerate(ids):
        mean, windows = RecordingSummary.of(recordings[index]).within(reference.space)
        known = held_out.get(name) if name else None
        distances[index] = (
            reference.detector.of_recording(mean, windows) if known is None else known
        )
        points[index] = mean
    return reference.scores(distances, reference.recording_thresholds), points


def _without_a_majority(groups: Sequence[str]) -> list[Hashable]:
    """Holding out a group with most of the recordings would leave too few, so it is broken up."""
    sizes = Counter(groups)
    return [group if 2 * sizes[group] <= len(groups) else at for at, group in enumerate(groups)]


def _held_out(
    sketches: Sequence[RecordingSummary],
    folds: np.ndarray,
    space_without: Callable[[int], StyleSpace],
    rule: Rule,
) -> tuple[Floats, Floats]:
    """Distances of each fold from the others: of its recordings, and of their windows."""
    means = np.array([sketch.mean for sketch in sketches])
    recordings, windows = np.empty((len(sketches), len(SCORES)), np.float32), []
    for fold in np.unique(folds).tolist():
        space = space_without(fold)
        others = detector(rule, space.project(means[folds != fold]), space.axes.values())
        for index in np.flatnonzero(folds == fold).tolist():
            mean, some = sketches[index].within(space)
            windows.append(others.of_windows(some))
            recordings[index] = others.of_recording(mean, some)
    return recordings, np.concatenate(windows)


def _map_axes(points: Floats) -> Floats:
    """The two directions in which recordings differ most, in deviations along the first."""
    variances, axes = principal_axes(np.cov(points, rowvar=False))
    return (axes[:, :2] / np.sqrt(variances[0] + 1e-6)).astype(np.float32)
