"""Scores windows and whole recordings against a reference, and places them on its map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.outliers.nearest import Nearest, rowwise
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.rules import SCORES, mean_of_nearest
from earmark.models.outliers.style_map import PLACING_NEIGHBOURS, place_among
from earmark.models.sampling import evenly

# So many of a recording's windows stand for them all.
SCORED_WINDOWS = 8


class Located(NamedTuple):
    """Windows in a reference. Without a learned part, it gives no `learned` and no `nearest`."""

    points: Floats  # (windows, components) in the style space
    remainders: Floats  # (windows, 4), as in `Projection`
    learned: Floats | None  # (windows, components) in the learned space
    nearest: Nearest | None  # among the members there


class RecordingScores(NamedTuple):
    scores: Floats  # (recordings, 5)
    points: Floats  # (recordings, components): each one's mean in the style space
    places: Floats  # (recordings, 2) on the map


def scored_windows(windows: np.ndarray) -> np.ndarray:
    return windows[evenly(len(windows), SCORED_WINDOWS)]


def locate(reference: Reference, styles: Floats, embeddings: Floats | None) -> Located:
    """Take (windows, 840) and, for a reference with a learned part, their mean embeddings."""
    points, remainders = reference.space.place(styles)
    if not reference.learned or embeddings is None:
        return Located(points, remainders, None, None)
    learned = reference.learned.space.place(styles, embeddings)
    nearest = reference.learned.point_set.nearest(learned, PLACING_NEIGHBOURS)
    return Located(points, remainders, learned, nearest)


def window_scores(reference: Reference, located: Located) -> Floats:
    """(windows, 5), as `rules.SCORES` names them."""
    distances = reference.detector.of_windows(located.points, located.remainders)
    if reference.learned and located.nearest:
        learned = mean_of_nearest(located.nearest, len(reference.points))
        distances[:, 0] = reference.learned.space.overall(distances[:, 0], learned)
    return reference.scores(distances, reference.calibration.window_thresholds)


def map_places(reference: Reference, located: Located) -> Floats:
    """(windows, 2). A reference of format 1 has no layout, and is a projection on two axes."""
    if reference.layout is None:
        return rowwise(located.points, reference.map_axes)
    nearest = located.nearest or reference.point_set.nearest(located.points, PLACING_NEIGHBOURS)
    return place_among(reference.layout, nearest)


def score_recordings(
    reference: Reference,
    recordings: Sequence[Floats],
    ids: Sequence[str],
    embeddings: Sequence[Floats] | None = None,
) -> RecordingScores:
    """`recordings[i]` is (windows, 840), and `embeddings[i]` belongs to its `scored_windows`.

    A member would be its own nearest neighbour, so it gets the score that it had when held out.
    """
    members = {name: at for at, name in enumerate(reference.members) if name}
    calibration, member_places = reference.calibration, reference.map_points
    distances = np.empty((len(ids), len(SCORES)), np.float32)
    points = np.empty((len(ids), reference.points.shape[1]), np.float32)
    places = np.empty((len(ids), 2), np.float32)
    for at, name in enumerate(ids):
        windows, own = recordings[at], embeddings[at] if embeddings else None
        mean = windows.mean(axis=0, keepdims=True)
        if name in members:
            points[at] = reference.space.project(mean)[0]
            distances[at] = calibration.held_out[members[name]]
            places[at] = member_places[members[name]]
            continue
        whole = locate(reference, mean, None if own is None else own.mean(axis=0, keepdims=True))
        points[at], places[at] = whole.points[0], map_places(reference, whole)[0]
        distances[at] = _distances(reference, points[at], scored_windows(windows), own)
    scores = reference.scores(distances, calibration.recording_thresholds)
    return RecordingScores(scores, points, places)


def _distances(
    reference: Reference, mean: Floats, windows: Floats, embeddings: Floats | None
) -> Floats:
    located = locate(reference, windows, embeddings)
    distances = reference.detector.of_recording(mean, located.points, located.remainders)
    if reference.learned and located.nearest:
        learned = mean_of_nearest(located.nearest, len(reference.points)).mean()
        distances[0] = reference.learned.space.overall(distances[0], learned)
    return distances
