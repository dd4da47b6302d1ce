"""How often a similarity method finds pieces with the query's label (Crawford et al. 2016)."""

from typing import NamedTuple

import numpy as np

from earmark.archive.collection import Collection, TooFewError
from earmark.archive.search import Search
from earmark.models.sampling import evenly

TOP = 3
# Every piece is searched, but more queries than this would only make the wait longer.
MAX_QUERIES = 500


class Retrieval(NamedTuple):
    """`confusion` counts the queries with each row's label by their nearest piece's label."""

    labels: list[str]
    confusion: np.ndarray
    f_score: float

    @property
    def top_match(self) -> float:
        return float(self.confusion.trace() / self.confusion.sum())


def retrieve(collection: Collection, search: Search) -> Retrieval:
    """No query finds a piece of its own group. Recall is of as many as three places can hold."""
    names, labels = np.unique(collection.labels, return_inverse=True)
    _, groups = np.unique(collection.groups, return_inverse=True)
    if len(names) < 2 or not groups.any():
        raise TooFewError("comparing searches needs two labels, and two recordings or groups.")
    queries = evenly(len(collection), MAX_QUERIES)
    confusion, f_scores = np.zeros((len(names), len(names)), int), []
    for query, distances in zip(queries, search.rows(queries), strict=True):
        others = np.flatnonzero(groups != groups[query])
        found = labels[others[np.argsort(distances[others], kind="stable")]]
        confusion[labels[query], found[0]] += 1
        right = found == labels[query]
        f_scores.append(2 * right[:TOP].sum() / (len(right[:TOP]) + min(right.sum(), TOP)))
    return Retrieval(names.tolist(), confusion, float(np.mean(f_scores)))
