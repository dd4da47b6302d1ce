"""The map of a reference: its members laid out by t-SNE, and new music placed among them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.outliers.nearest import Nearest, PointSet

PERPLEXITY = 20
LAYOUT_ROUNDS = 500
PLACING_NEIGHBOURS = 8
# The map's unit is the deviation of x. Neighbours further apart than this are in different places.
PLACE_RADIUS = 0.15
PLACING_ROUNDS = 3

REGION_NEIGHBOURS = 12
MIN_REGION_MEMBERS = 3
MIN_REGION_PURITY = 0.6
MAX_REGIONS = 24
# How far a region's name stays from one that is the same, in units of the map.
SAME_NAME_DISTANCE = 1.2


class Region(NamedTuple):
    name: str
    x: float
    y: float


def lay_out(points: Floats) -> Floats:
    """(members, 2), in which each keeps its neighbours. The same points give the same layout."""
    # Imported late: live analysis only places music on a finished map.
    from sklearn.manifold import TSNE
    from threadpoolctl import threadpool_limits

    if not np.ptp(points, axis=0).any():
        return np.zeros((len(points), 2), np.float32)
    perplexity = min(PERPLEXITY, (len(points) - 1) / 3)
    # Threads would add up the gradient in an order of their own.
    with threadpool_limits(1):
        tsne = TSNE(perplexity=perplexity, max_iter=LAYOUT_ROUNDS, random_state=0)
        layout = tsne.fit_transform(points)
    layout -= layout.mean(axis=0)
    return (layout / layout[:, 0].std()).astype(np.float32)


def place_among(layout: Floats, nearest: Nearest) -> Floats:
    """(queries, 2): near the most of each one's nearest members.

    Their plain mean would lie in the empty land between two regions, so it is drawn to the denser.
    """
    around, distances = layout[nearest.indices], nearest.distances
    # The furthest counts for nothing, so that the place does not jump when it is replaced.
    shares = np.square(distances[:, -1:] - distances)[..., None] + np.float32(1e-9)
    weights = shares
    for _ in range(PLACING_ROUNDS):
        place = (weights * around).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        weights = shares / (np.square(around - place).sum(axis=2, keepdims=True) + PLACE_RADIUS**2)
    return place[:, 0]


def regions(places: Floats, labels: Sequence[str]) -> list[Region]:
    """Where most of a neighbourhood shares a label. Every label's best place comes first."""
    if not len(places):
        return []
    names = np.array(labels)
    count = int(np.clip(len(places) // 8, MIN_REGION_MEMBERS, REGION_NEIGHBOURS))
    around, distances = PointSet(places).nearest(places, count)
    alike = names[around] == names[:, None]
    purity = alike.mean(axis=1)
    found: list[Region] = []
    # Among equally pure places, the most crowded is the heart of its region.
    for at in np.lexsort((distances[:, -1], -purity)):
        if not labels[at] or purity[at] < MIN_REGION_PURITY:
            continue
        x, y = np.median(places[around[at][alike[at]]], axis=0).tolist()
        same = (other for other in found if other.name == labels[at])
        if all(np.hypot(other.x - x, other.y - y) > SAME_NAME_DISTANCE for other in same):
            found.append(Region(labels[at], x, y))
    firsts = {region.name: region for region in reversed(found)}
    return sorted(found, key=lambda region: region is not firsts[region.name])[:MAX_REGIONS]
