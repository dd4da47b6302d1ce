"""Distances between the parts of sketches. Each maps m of one kind and n to an (m, n) matrix."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import (
    LANES,
    absolute,
    load,
    load_one,
    minimum,
    splat,
    store,
    whole_lanes,
)

_UNREACHED = 1e30


def divergence(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """KL(p, q) + KL(q, p), for arrays of `GAUSSIAN`. The determinants cancel."""
    both = _misfit(these, those) + _misfit(those, these).T
    return np.maximum(both / 2 - these["mean"].shape[1], 0)


def _misfit(models: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The mean squared Mahalanobis distance of each source's frames, under each model."""
    centres, means = models["mean"].astype(np.float64), sources["mean"].astype(np.float64)
    precisions = models["precision"].astype(np.float64)
    moments = sources["covariance"] + means[:, :, None] * means[:, None]
    pulls = np.einsum("mij,mj->mi", precisions, centres)
    traces = precisions.reshape(len(models), -1) @ moments.reshape(len(sources), -1).T
    return traces - 2 * pulls @ means.T + (pulls * centres).sum(axis=1)[:, None]


def euclidean(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    these, those = these.astype(np.float64), those.astype(np.float64)
    squares = np.square(these).sum(axis=1)[:, None] + np.square(those).sum(axis=1)
    return np.sqrt(np.maximum(squares - 2 * these @ those.T, 0))


def cosine(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """One minus the cosine. Vectors of zeros are like each other, and half like all else."""
    these, those = unit(these), unit(those)
    lengths = np.add.outer(these.any(axis=1) / 2, those.any(axis=1) / 2)
    return np.maximum(lengths - these @ those.T, 0)


def unit(rows: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("...i,...i", rows, rows))[..., None]
    return rows / np.where(lengths, lengths, 1)


def centred(rows: np.ndarray) -> np.ndarray:
    return rows - rows.mean(axis=-1, keepdims=True)


def shifted(these: np.ndarray, those: np.ndarray, reach: int) -> np.ndarray:
    """One minus the best correlation of rows that may slide past each other by `reach`."""
    width = these.shape[1]
    best = np.full((len(these), len(those)), np.inf)
    for shift in range(-reach, reach + 1):
        ours = these[:, max(shift, 0) : width + min(shift, 0)]
        theirs = those[:, max(-shift, 0) : width + min(-shift, 0)]
        np.minimum(best, cosine(centred(ours), centred(theirs)), out=best)
    return best


def unshared(these: Floats, those: Floats) -> np.ndarray:
    """One minus the share of two pieces' motifs that both have."""
    distances = np.empty((len(these), len(those)))
    for row, motifs in zip(distances, these, strict=True):
        own = motifs[motifs > 0]
        common = np.isin(those, own).sum(axis=1)
        either = len(own) + np.count_nonzero(those, axis=1) - common
        row[:] = (either - common) / np.maximum(either, 1)
    return distances


def warped(these: Floats, those: Floats, stretch: float, open_ended: bool) -> np.ndarray:
    """Dynamic time warping of (rows, lags) signatures, as the mean cost along the best path.

    The steps are Sakoe and Chiba's symmetric ones with slopes from 1/2 to 2, and no lag is matched
    with one over `stretch` times as long. An open-ended path stops where either signature does.
    """
    lags = those.shape[2]
    padded = np.zeros((whole_lanes(len(those)), *those.shape[1:]), np.float32)
    padded[: len(those)] = those
    groups = padded.reshape(-1, LANES, *those.shape[1:]).transpose(0, 3, 2, 1).copy()
    work = np.empty((2, 3, lags + 2, LANES), np.float32)
    costs = np.empty((len(these), len(padded)), np.float32)
    for own, row in zip(these, costs, strict=True):
        _warp(own.T.copy(), groups, stretch, open_ended, work[0], work[1], row)
    return costs[:, : len(those)].astype(np.float64)


@kernel
def _warp(
    own: Floats,
    groups: Floats,
    stretch: float,
    open_ended: bool,
    totals: Floats,
    costs: Floats,
    out: Floats,
) -> None:
    """Against sixteen others at once. `totals` and `costs` hold the last three rows of the grid."""
    lags, rows = own.shape
    line = (lags + 2) * LANES
    for group in range(len(groups)):
        for at in range(0, 3 * line, LANES):
            store(totals, at, splat(_UNREACHED))
            store(costs, at, splat(0))
        store(totals, 2 * line + LANES, splat(0))
        best = splat(_UNREACHED)
        for i in range(lags):
            now, last, earlier = i % 3 * line, (i + 2) % 3 * line, (i + 1) % 3 * line
            for at in range(now, now + line, LANES):
                store(totals, at, splat(_UNREACHED))
            first, stop = max(int(np.ceil((i - 2) / stretch)), 0), min(int(i * stretch) + 3, lags)
            for j in range(max(first - 1, 0), min(stop + 2, lags)):
                cost = splat(0)
                for row in range(rows):
                    theirs = load(groups, ((group * lags + j) * rows + row) * LANES)
                    cost += absolute(theirs - load_one(own, i * rows + row))
                store(costs, now + (j + 2) * LANES, cost)
            for j in range(first, stop):
                at = (j + 2) * LANES
                cost = load(costs, now + at)
                level = load(totals, last + at - LANES) + cost
                across = load(totals, last + at - 2 * LANES) + 2 * load(costs, now + at - LANES)
                down = load(totals, earlier + at - LANES) + 2 * load(costs, last + at)
                total = minimum(level, minimum(across, down)) + cost
                store(totals, now + at, total)
                if (max(i, j) if open_ended else min(i, j)) == lags - 1:
                    best = minimum(best, total / (i + j + 2))
        store(out, group * LANES, best)
