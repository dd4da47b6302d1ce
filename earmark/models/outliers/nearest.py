"""Matrix products and nearest-neighbour searches whose rows do not depend on their batch."""

from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats, Indices


def rowwise(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix`, a row at a time: BLAS rounds a whole product differently by its size."""
    return (rows[..., None, :] @ matrix)[..., 0, :]


def unit(rows: Floats) -> Floats:
    return rows / (np.sqrt(np.square(rows).sum(axis=-1, keepdims=True)) + np.float32(1e-12))


def least(values: Floats, count: int) -> tuple[Indices, Floats]:
    """Where the least values on the last axis are, and those values, each as (count, ...).

    They are struck out of `values`. For so few, this takes a quarter of `argpartition`'s time.
    """
    rows = values.reshape(-1, values.shape[-1])
    each = np.arange(len(rows))
    places, found = np.empty((count, len(rows)), np.intp), np.empty((count, len(rows)), rows.dtype)
    for columns, smallest in zip(places, found, strict=True):
        rows.argmin(axis=1, out=columns)
        smallest[:] = rows[each, columns]
        rows[each, columns] = np.inf
    shape = count, *values.shape[:-1]
    return places.reshape(shape), found.reshape(shape)


class Nearest(NamedTuple):
    """The points nearest to each query, the nearest first. Both are (queries, count)."""

    indices: Indices
    distances: Floats


class PointSet:
    """Some (points, dimensions), ready to be searched by Euclidean distance."""

    def __init__(self, points: Floats) -> None:
        self._columns = np.ascontiguousarray(points.T)
        self._halves = np.square(points).sum(axis=1) / 2

    def __len__(self) -> int:
        return len(self._halves)

    def ranks(self, queries: Floats, out: Floats | None = None) -> Floats:
        """(queries, points): half the squared distance, less a term that is the query's own."""
        return np.subtract(self._halves, rowwise(queries, self._columns), out=out)

    def nearest(self, queries: Floats, count: int) -> Nearest:
        indices, ranks = least(self.ranks(queries), min(count, len(self)))
        squares = 2 * ranks + np.square(queries).sum(axis=1)
        return Nearest(indices.T.copy(), np.sqrt(np.maximum(squares, 0)).T.copy())
