"""Finds the pieces of an archive that are nearest to a query, reading a few at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from earmark.archive.catalogue import FeatureTable
from earmark.archive.collection import Collection
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, embedding_set
from earmark.archive.records import Piece
from earmark.dsp.arrays import Floats
from earmark.dsp.similarity.layout import Sketches, as_sketches
from earmark.models.outliers.learned_space import LearnedSpace
from earmark.models.outliers.reference import Reference
from earmark.models.sampling import evenly
from earmark.models.similarity import duplicates
from earmark.models.similarity.methods import (
    DEFAULT_METHOD,
    METHODS,
    Comparer,
    add_learned,
    with_learned,
)

CHUNK_PIECES = 512
SAMPLE_PIECES = 512
SHORTLIST = 256
DUPLICATE_CANDIDATES = 12
DISTANCE_DECIMALS = 5


class SearchHit(NamedTuple):
    piece: Piece
    distance: float
    is_duplicate: bool
    excerpt: tuple[float, float]

    def as_json(self) -> dict[str, Any]:
        excerpt = dict(zip(("excerpt_start", "excerpt_end"), self.excerpt, strict=True))
        verdict = {"distance": self.distance, "duplicate": self.is_duplicate}
        return self.piece.identity() | verdict | excerpt


class Search:
    """`fingerprints` holds at least the pieces of the collection, whose table is of sketches.

    The default method also compares the collection's embeddings in the `learned` space, if given.
    A query must then have that embedding too.
    """

    def __init__(
        self,
        collection: Collection,
        fingerprints: FeatureTable,
        method: str,
        reference: Reference,
        learned: LearnedSpace | None = None,
    ) -> None:
        self.pieces = collection.pieces
        self._sketches, self._fingerprints = collection.table, fingerprints
        self._fingerprint_of = {piece.id: at for at, piece in enumerate(fingerprints.pieces)}
        self._learned = learned if method == DEFAULT_METHOD else None
        self._points = _learned_points(collection, self._learned) if self._learned else None
        sample = self._read(evenly(len(collection), SAMPLE_PIECES))
        chosen = with_learned(METHODS[method]) if self._learned else METHODS[method]
        self._comparer = Comparer(chosen, sample, reference)

    def nearest(self, query: Mapping[str, Floats], top: int) -> list[SearchHit]:
        """`query` holds a piece's rows, by the key of each feature set."""
        sketch, fingerprint = as_sketches(query[SKETCHES.key]), query[FINGERPRINTS.key]
        if self._learned:
            embedding = query[embedding_set(self._learned.embedding_id).key][:1]
            sketch = add_learned(sketch, self._learned.place(sketch["style"], embedding))
        comparer, room = self._comparer, max(SHORTLIST, 2 * top)

        def glance(chunk: Sketches) -> np.ndarray:
            return np.vstack((comparer.roughly(sketch, chunk), _profile_distances(sketch, chunk)))

        rough, profiles = self._scan(glance)
        evidence = self._evidence(fingerprint, profiles)
        listed = np.union1d(np.argsort(rough, kind="stable")[:room], list(evidence)).astype(int)
        scale = comparer.scales(sketch)
        [distances] = self._scan(
            lambda chunk: comparer.between(sketch, scale, chunk, comparer.scales(chunk)), listed
        )
        if comparer.method.finds_duplicates:
            distances *= [duplicates.remaining(evidence.get(index, 0)) for index in listed]
        order = np.argsort(distances, kind="stable")[:top]
        return [self._found(listed[at], distances[at], evidence) for at in order]

    def rows(self, wanted: Sequence[int] | np.ndarray) -> Iterator[np.ndarray]:
        """These rows of the whole matrix of distances."""
        comparer = self._comparer
        scales = self._scan(lambda chunk: comparer.scales(chunk).T).T
        copies = self._copies(wanted) if comparer.method.finds_duplicates else {}
        for block in _chunks(wanted):
            these, columns = self._read(block), _chunks(range(len(self.pieces)))
            distances = np.hstack(
                [comparer.between(these, scales[block], self._read(c), scales[c]) for c in columns]
            )
            for index, row in zip(block, distances, strict=True):
                for other, remaining in copies.get(index, {}).items():
                    row[other] *= remaining
                row[index] = 0
                yield row

    def _copies(self, wanted: Sequence[int] | np.ndarray) -> dict[int, dict[int, float]]:
        """What remains of the distance between pieces that may be one performance, both ways."""
        copies: dict[int, dict[int, float]] = defaultdict(dict)
        for block in _chunks(wanted):
            profiles = self._scan(partial(_profile_distances, self._read(block)))
            for index, row in zip(block, profiles, strict=True):
                for other, evidence in self._evidence(self._fingerprint(index), row).items():
                    if (remaining := duplicates.remaining(evidence)) < 1:
                        copies[index][other] = copies[other][index] = remaining
        return copies

    def _evidence(self, fingerprint: Floats, profile_distances: np.ndarray) -> dict[int, float]:
        own = duplicates.changes(fingerprint)
        return {
            index: duplicates.evidence(own, duplicates.changes(self._fingerprint(index)))
            for index in np.argsort(profile_distances)[:DUPLICATE_CANDIDATES].tolist()
        }

    def _found(self, index: int, distance: float, evidence: dict[int, float]) -> SearchHit:
        piece = self.pieces[index]
        start, end = self._read([index])["excerpt"][0].tolist()
        distance = round(float(distance), DISTANCE_DECIMALS)
        return SearchHit(piece, distance, evidence.get(index, 0) >= 1, (start, min(end, piece.end)))

    def _scan(
        self, compare: Callable[[Sketches], np.ndarray], indices: np.ndarray | None = None
    ) -> np.ndarray:
        """`compare` gives a column for each piece, and sees all or some of them."""
        chunks = _chunks(range(len(self.pieces)) if indices is None else indices)
        return np.hstack([compare(self._read(chunk)) for chunk in chunks])

    def _read(self, indices: Sequence[int] | np.ndarray) -> Sketches:
        sketches = as_sketches(self._sketches.select(indices).first_rows())
        return sketches if self._points is None else add_learned(sketches, self._points[indices])

    def _fingerprint(self, index: int) -> Floats:
        return self._fingerprints[self._fingerprint_of[self.pieces[index].id]]


def _learned_points(collection: Collection, space: LearnedSpace) -> Floats:
    if not collection.embeddings or collection.embedding_id != space.embedding_id:
        raise ValueError(f"{collection.name} has no embeddings for {space.embedding_id}")
    points = []
    for chunk in _chunks(range(len(collection))):
        styles = as_sketches(collection.table.select(chunk).first_rows())["style"]
        points.append(space.place(styles, collection.embeddings.select(chunk).means()))
    return np.concatenate(points)


def _profile_distances(these: Sketches, those: Sketches) -> np.ndarray:
    return duplicates.profile_distances(these["profile"], those["profile"])


def _chunks(indices: Sequence[int] | np.ndarray) -> list[np.ndarray]:
    return np.split(np.asarray(indices), range(CHUNK_PIECES, len(indices), CHUNK_PIECES))
