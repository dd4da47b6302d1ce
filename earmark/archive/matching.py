"""What a piece of music resembles: its tags, and its nearest recordings in an archive."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from earmark.analysis.events import Event, Features, Neighbour, Resemblance
from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import embedding_ids, load_collection
from earmark.archive.feature_sets import (
    FINGERPRINTS,
    SKETCHES,
    TOO_LITTLE_MUSIC,
    embedding_set,
    tagger_set,
)
from earmark.archive.models_used import OTHER_MODEL, outdated_note
from earmark.archive.piece_collector import Classes, PieceCollector
from earmark.archive.records import DEFAULT_SECONDS, PieceSpan
from earmark.archive.search import Search, SearchHit
from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.models.model import Model
from earmark.models.outliers.reference import Reference, learned_space
from earmark.models.similarity.methods import DEFAULT_METHOD
from earmark.models.similarity.tagger import load_tagger

NEAREST = 5

Rows = dict[str, Floats]  # by the key of each feature set


class Matcher:
    """Compares music that `model` has heard with an archive, a tagger or both.

    `warnings` says which of them was made with another model, and so does without its embedding.
    """

    def __init__(
        self, model: Model, reference: Reference, archive: Path | None, tagger: Path | None
    ) -> None:
        self.classes = Classes.of(model)
        self._reference, self._archive, self._embedding_id = reference, archive, model.embedding_id
        self._embedding_set = embedding_set(model.embedding_id) if model.embedding_id else None
        self._sets = {SKETCHES, FINGERPRINTS} if archive else set()
        self._sets |= {self._embedding_set} if self._embedding_set else set()
        self._tagger, mismatches = None, [archive and self._archive_mismatch(archive)]
        if tagger:
            learnt = load_tagger(tagger)
            self._tagger = learnt.suited_to(model.embedding_id)
            self._sets.add(tagger_set(learnt.method))
            mismatches.append(learnt.mismatch(model.embedding_id))
        self.warnings = [each for each in mismatches if each]

    def measure(self, music: Sequence[Features]) -> Rows:
        return {each.key: each.measure(music) for each in self._sets}

    def compare(self, rows: Rows) -> Resemblance:
        """The result has no times yet. If there is none, its `error` says why."""
        if not all(map(len, rows.values())):
            return Resemblance(0, 0, {}, error=TOO_LITTLE_MUSIC)
        tagger = self._tagger
        embedding = rows[self._embedding_set.key][0] if self._embedding_set else None
        try:
            tags = tagger.tags(rows[tagger_set(tagger.method).key], embedding) if tagger else {}
            hits = self._search.nearest(rows, NEAREST) if self._search else []
        except EarmarkError as error:
            return Resemblance(0, 0, {}, error=str(error))
        duplicate = next((_neighbour(hit) for hit in hits if hit.is_duplicate), None)
        return Resemblance(0, 0, tags, tuple(map(_neighbour, hits)), duplicate)

    def match_spans(
        self, batches: Iterable[list[Event]], spans: Sequence[PieceSpan]
    ) -> list[Resemblance]:
        """A final result for each of `spans`, in order, from events that include `Features`."""
        collector = PieceCollector(self.classes, DEFAULT_SECONDS, spans)
        found = [self._match(*piece) for events in batches for piece in collector.push(events)]
        return found + [self._match(*piece) for piece in collector.flush(0)]

    def _match(self, span: PieceSpan, music: Sequence[Features]) -> Resemblance:
        found = self.compare(self.measure(music))
        return replace(found, start=span.start, end=span.end, final=True)

    @cached_property
    def _search(self) -> Search | None:
        if not self._archive:
            return None
        with Catalogue(self._archive) as catalogue:
            collection = load_collection(catalogue, lambda _: None, features=SKETCHES)
            fingerprints = catalogue.features(FINGERPRINTS)
        is_shared = collection.embedding_id == self._embedding_id
        learned = learned_space(self._embedding_id) if is_shared else None
        return Search(collection, fingerprints, DEFAULT_METHOD, self._reference, learned)

    def _archive_mismatch(self, archive: Path) -> str | None:
        # An archive that cannot be read is reported with each result.
        with suppress(EarmarkError), Catalogue(archive) as catalogue:
            ids = embedding_ids(catalogue)
            return outdated_note(catalogue) or (
                OTHER_MODEL if {*ids} - {self._embedding_id} else None
            )
        return None


def _neighbour(hit: SearchHit) -> Neighbour:
    return Neighbour(**hit.piece.identity(), distance=hit.distance)
