"""`archive fit` and `outliers`: a collection's reference, and how far each piece is from one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from earmark.archive.collection import Collection, Note, TooFewError
from earmark.archive.discovery import unknown_country
from earmark.archive.gazetteer import Country, find_country, neighbours
from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.models.outliers.learned_space import LearnedSpace
from earmark.models.outliers.reference import Reference, learned_space
from earmark.models.outliers.reference_fit import (
    MIN_RECORDINGS,
    Embedded,
    fit_reference,
    with_layout,
)
from earmark.models.outliers.rules import SCORES, Rule, in_words
from earmark.models.outliers.scoring import score_recordings
from earmark.models.outliers.style_learners import SUPERVISED, Learner
from earmark.wording import some

MAX_LABELS = 1000


@dataclass(frozen=True)
class Ranking:
    """(pieces, 5) scores, which are NaN for a piece that had nothing to be compared with."""

    collection: Collection
    reference: Reference
    scores: Floats
    points: Floats  # (pieces, components) in the style space
    places: Floats  # (pieces, 2) on the map

    def order(self, column: int = 0) -> list[int]:
        """The pieces that have a score, the most unusual first."""
        scores = self.scores[:, column]
        return np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()].tolist()

    def row(self, index: int) -> dict[str, Any]:
        piece, scores = self.collection.pieces[index], self.scores[index]
        x, y = self.places[index].tolist()
        figures = dict(zip(SCORES, scores.tolist(), strict=True)) | {"x": x, "y": y}
        return {
            **piece.identity(),
            **{name: round(value, 4) for name, value in figures.items()},
            "is_outlier": bool(scores[0] > 1),
            "why": in_words(scores) if scores.max() > 1 else "",
            "metadata": dict(piece.metadata),
        }


def fit(collection: Collection, learner: Learner = "pca", **options: Any) -> Reference:
    """A reference with its map. `options` are those of `fit_reference`."""
    space = learned_space(collection.embedding_id)
    return with_layout(_unmapped(collection, space, learner, **options))


def _unmapped(
    collection: Collection, learned: LearnedSpace | None, learner: Learner = "pca", **options: Any
) -> Reference:
    if len(collection) < MIN_RECORDINGS:
        raise TooFewError(
            f"a reference needs {MIN_RECORDINGS} pieces of music, and {collection.name} has "
            f"{len(collection)}. Add more."
        )
    labels = len(collection.by_label())
    if labels < 2 and learner in SUPERVISED:
        raise TooFewError(f"{learner} needs at least two labels. Give --by a column that has them.")
    if labels > MAX_LABELS and learner in SUPERVISED:
        raise EarmarkError(
            f"{labels} labels are over the limit of {MAX_LABELS}. Use a broader column."
        )
    embeddings = collection.embeddings
    return fit_reference(
        collection.table,
        name=collection.name,
        ids=collection.ids,
        labels=collection.labels if labels else [piece.label for piece in collection.pieces],
        captions=[piece.caption for piece in collection.pieces],
        embedded=Embedded(learned, embeddings.windows()) if learned and embeddings else None,
        groups=collection.groups,
        learner=learner,
        **options,
    )


def rank(collection: Collection, reference: Reference) -> Ranking:
    """The reference's learned part is used only if it is for the collection's embedding."""
    suited = reference.suited_to(collection.embedding_id)
    embeddings = collection.embeddings.windows() if collection.embeddings else None
    scored = score_recordings(suited, collection.table, collection.ids, embeddings)
    return Ranking(collection, suited, *scored)


def rank_spatially(ranking: Ranking, rule: Rule, note: Note) -> Ranking:
    """Each piece against those of its country and the neighbouring ones. Labels are countries."""
    collection, reference, small = ranking.collection, ranking.reference, []
    learned = reference.learned.space if reference.learned else None
    present: dict[Country, list[int]] = {}
    for label, indices in collection.by_label().items():
        if country := find_country(label):
            present.setdefault(country, []).extend(indices)
        else:
            note(unknown_country(label))
    if len(present) < 2:
        raise TooFewError("spatial outliers need pieces from at least two known countries.")
    scores = np.full_like(ranking.scores, np.nan)
    for country, own in present.items():
        around = own + [at for other in neighbours(country, present) for at in present[other]]
        if len(around) < MIN_RECORDINGS:
            small.append(country.name)
            continue
        local = _unmapped(collection.select(around), learned, rule=rule, space=reference.space)
        scores[own] = rank(collection.select(own), local).scores
    if unlabelled := collection.labels.count(""):
        note(
            f"No spatial scores for the pieces without a country, of which there are {unlabelled}."
        )
    if small:
        note(
            f"No spatial scores where a country and its neighbours have fewer than "
            f"{MIN_RECORDINGS} pieces: {some(small)}."
        )
    return replace(ranking, scores=scores)
