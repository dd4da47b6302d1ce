"""Fitting a reference, with thresholds from recordings that each fit in turn has not seen."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.folds import deal_folds
from earmark.models.outliers.learned_space import LearnedSpace
from earmark.models.outliers.nearest import PointSet
from earmark.models.outliers.reference import Calibration, LearnedPart, Reference
from earmark.models.outliers.rules import (
    NEIGHBOURS,
    SCORES,
    Rule,
    calibrated_thresholds,
    chi_squared_thresholds,
    detector,
    mean_of_nearest,
)
from earmark.models.outliers.scoring import scored_windows
from earmark.models.outliers.style_learners import SUPERVISED, Learner, WindowSums
from earmark.models.outliers.style_map import lay_out
from earmark.models.outliers.style_space import StyleSpace, principal_axes
from earmark.models.sampling import evenly

MIN_RECORDINGS = 6
FOLDS = 10
# These two bound the cost of scoring a live window.
MAX_MEMBERS = 2000
COMPONENTS = 64
RECORDING_DEVIATIONS = 2.75
WINDOW_DEVIATIONS = 2.5
# Distances between unit vectors are bounded, so their tail is shorter.
LEARNED_RECORDING_DEVIATIONS = 2.25


class Embedded(NamedTuple):
    """A learned space, and for each recording the embeddings of its `scored_windows`."""

    space: LearnedSpace
    embeddings: Sequence[Floats]


class RecordingSummary(NamedTuple):
    """A recording's mean, and a few of its windows that stand for them all."""

    mean: Floats
    windows: Floats

    @classmethod
    def of(cls, windows: Floats) -> "RecordingSummary":
        return cls(windows.mean(axis=0), scored_windows(windows))


class _HeldOut(NamedTuple):
    """Each member's distances from the other folds: (members, 5), and (windows, 5) for each."""

    recordings: Floats
    windows: list[Floats]

    def calibration(self, deviations: float = RECORDING_DEVIATIONS) -> Calibration:
        return Calibration(
            self.recordings,
            calibrated_thresholds(self.recordings, deviations),
            calibrated_thresholds(np.concatenate(self.windows), WINDOW_DEVIATIONS),
        )


def fit_reference(
    recordings: Sequence[Floats],
    *,
    name: str = "",
    ids: Sequence[str] = (),
    labels: Sequence[str] = (),
    captions: Sequence[str] = (),
    groups: Sequence[str] = (),
    learner: Learner = "pca",
    rule: Rule = "neighbours",
    components: int = COMPONENTS,
    space: StyleSpace | None = None,
    embedded: Embedded | None = None,
) -> Reference:
    """Fit on `recordings[i]` of (windows, 840). Those of one group are held out together.

    Given a `space`, it is kept, and only the members and thresholds are new. `embedded` adds a
    learned part, except under the paper's rules. `with_layout` completes the result.
    """
    blanks = [""] * len(recordings)
    labels, ids, captions = labels or blanks, ids or blanks, captions or blanks
    taught = labels if learner in SUPERVISED else blanks
    folds = deal_folds(_without_a_majority(groups or blanks), taught, FOLDS)
    sums = None if space else WindowSums(recordings, taught, folds)

    def space_without(fold: int | None) -> StyleSpace:
        others = set(folds.tolist()) - {fold}
        return sums.learn(learner, others, components) if sums else cast(StyleSpace, space)

    chosen = evenly(len(recordings), MAX_MEMBERS)
    summaries = [RecordingSummary.of(recordings[index]) for index in chosen]
    held_out = _held_out(summaries, folds[chosen], space_without, rule)
    whole, calibration, learned = space_without(None), held_out.calibration(), None
    points = whole.project(np.array([summary.mean for summary in summaries]))
    if rule == "chi-squared":
        thresholds = chi_squared_thresholds(whole.axes.values())
        calibration = calibration._replace(recording_thresholds=thresholds)
    if embedded and rule == "neighbours":
        embeddings = [embedded.embeddings[index] for index in chosen]
        learned = _learned_part(embedded.space, summaries, embeddings, folds[chosen], held_out)
    return Reference(
        name=name,
        learner=learner,
        rule=rule,
        space=whole,
        members=[ids[index] for index in chosen],
        labels=[labels[index] for index in chosen],
        captions=[captions[index] for index in chosen],
        points=points,
        family_calibration=calibration,
        map_axes=_map_axes(points),
        learned=learned,
    )


def with_layout(reference: Reference) -> Reference:
    """The reference with a map that keeps neighbours together, which takes seconds to find."""
    return replace(reference, layout=lay_out((reference.learned or reference).points))


def _without_a_majority(groups: Sequence[str]) -> list[Hashable]:
    """Holding out a group with most of the recordings would leave too few, so it is broken up."""
    sizes = Counter(groups)
    return [group if 2 * sizes[group] <= len(groups) else at for at, group in enumerate(groups)]


def _held_out(
    summaries: Sequence[RecordingSummary],
    folds: np.ndarray,
    space_without: Callable[[int], StyleSpace],
    rule: Rule,
) -> _HeldOut:
    means = np.array([summary.mean for summary in summaries])
    recordings, windows = np.empty((len(summaries), len(SCORES)), np.float32), {}
    for fold in np.unique(folds).tolist():
        space = space_without(fold)
        points = space.project(means)
        others = detector(rule, points[folds != fold], space.axes.values())
        for index in np.flatnonzero(folds == fold).tolist():
            placed = space.place(summaries[index].windows)
            windows[index] = others.of_windows(*placed)
            recordings[index] = others.of_recording(points[index], *placed)
    return _HeldOut(recordings, [windows[index] for index in range(len(summaries))])


def _learned_part(
    space: LearnedSpace,
    summaries: Sequence[RecordingSummary],
    embeddings: Sequence[Floats],
    folds: np.ndarray,
    of_families: _HeldOut,
) -> LearnedPart:
    pairs = list(zip(summaries, embeddings, strict=True))
    points = np.array([space.place(summary.mean, own.mean(axis=0)) for summary, own in pairs])
    others = {fold: PointSet(points[folds != fold]) for fold in np.unique(folds)}
    recordings, windows = of_families.recordings.copy(), [w.copy() for w in of_families.windows]
    for at, (summary, own) in enumerate(pairs):
        known = others[folds[at]]
        nearest = known.nearest(space.place(summary.windows, own), NEIGHBOURS)
        learned = mean_of_nearest(nearest, len(known))
        recordings[at, 0] = space.overall(recordings[at, 0], learned.mean())
        windows[at][:, 0] = space.overall(windows[at][:, 0], learned)
    calibration = _HeldOut(recordings, windows).calibration(LEARNED_RECORDING_DEVIATIONS)
    return LearnedPart(space, points, calibration)


def _map_axes(points: Floats) -> Floats:
    """The two directions in which recordings differ most, in deviations along the first."""
    variances, axes = principal_axes(np.cov(points, rowvar=False))
    return (axes[:, :2] / np.sqrt(variances[0] + 1e-6)).astype(np.float32)
