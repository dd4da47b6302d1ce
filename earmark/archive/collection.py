"""The pieces that a question is asked of, each with its label and its group."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from earmark.archive.catalogue import Catalogue, FeatureTable
from earmark.archive.feature_sets import EMBEDDING_PREFIX, SKETCHES, STYLE, embedding_set
from earmark.archive.records import FeatureSet, Piece
from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.io.spreadsheet import PERFORMER_COLUMNS, column_name
from earmark.wording import count, some, spelling

Note = Callable[[str], None]
# The feature sets that are used together with an embedding.
EMBEDDED = (STYLE.key, SKETCHES.key)


class TooFewError(EarmarkError):
    """There is too little for one step. A command with several notes it, and does the rest."""


class Notes(list[str]):
    """What was left out or skipped. Call it with each remark, which is kept and shown once."""

    def __init__(self, show: Note) -> None:
        self._show = show

    def __call__(self, text: str) -> None:
        if text not in self:
            self.append(text)
            self._show(text)


class Embeddings(NamedTuple):
    """One model's embeddings of some pieces, with the rows of `feature_sets.embedding_set`."""

    id: str
    table: FeatureTable

    def means(self) -> Floats:
        return self.table.first_rows()

    def windows(self) -> FeatureTable:
        return self.table.after_first_rows()

    def select(self, indices: Sequence[int] | np.ndarray) -> "Embeddings":
        return Embeddings(self.id, self.table.select(indices))


@dataclass(frozen=True)
class Collection:
    """A label is empty where a piece has none. Pieces of one recording always share a group."""

    name: str
    table: FeatureTable
    labels: list[str]
    groups: list[str]
    embeddings: Embeddings | None = None  # if one model gave every piece one

    def __len__(self) -> int:
        return len(self.table)

    @property
    def pieces(self) -> Sequence[Piece]:
        return self.table.pieces

    @property
    def ids(self) -> list[str]:
        return [piece.id for piece in self.pieces]

    @property
    def embedding_id(self) -> str | None:
        return self.embeddings.id if self.embeddings else None

    def by_label(self) -> dict[str, list[int]]:
        """The indices of the pieces with each label, in the labels' order."""
        indices = defaultdict(list)
        for index, label in enumerate(self.labels):
            indices[label].append(index)
        return {label: indices[label] for label in sorted(indices) if label}

    def select(self, indices: Sequence[int] | np.ndarray) -> "Collection":
        labels, groups = ([each[at] for at in indices] for each in (self.labels, self.groups))
        embeddings = self.embeddings.select(indices) if self.embeddings else None
        return Collection(self.name, self.table.select(indices), labels, groups, embeddings)

    def balanced(self, at_least: int, at_most: int | None, note: Note) -> "Collection":
        """The labelled pieces, less small labels, and a seeded sample of each large one."""
        random, kept, small = np.random.default_rng(0), [], []
        for label, indices in self.by_label().items():
            if len(indices) < at_least:
                small.append(label)
            else:
                kept += random.permutation(indices)[:at_most].tolist()
        if unlabelled := self.labels.count(""):
            note(f"Left out for want of a label: {count(unlabelled, 'piece')}.")
        if small:
            note(f"Left out for having fewer than {at_least} pieces: {some(small)}.")
        return self.select(sorted(kept))


def load_collection(
    catalogue: Catalogue,
    note: Note,
    by: str | None = None,
    group: str | None = None,
    features: FeatureSet = STYLE,
) -> Collection:
    """The pieces that have these features, labelled and grouped by columns of their metadata."""
    table = catalogue.features(features)
    if not table and catalogue.lacking(features):
        raise TooFewError(
            f"{catalogue.folder.name} has no {features.name} features yet. "
            f'Measure them with: earmark archive add "{catalogue.folder}"'
        )
    if not table:
        raise TooFewError(
            f"{catalogue.folder.name} has no piece with enough music for {features.name}. "
            "Add some with `earmark archive add`."
        )
    if catalogue.count() > len(table):
        present = {piece.id for piece in table.pieces}
        absent = [piece.file.name for piece in catalogue.pieces() if piece.id not in present]
        note(f"Left out for too little music, or for want of another `add`: {some(absent)}.")
    blanks = [""] * len(table)
    named = column_of(table.pieces, group) if group else blanks
    groups = [name or piece.digest for name, piece in zip(named, table.pieces, strict=True)]
    labels = column_of(table.pieces, by) if by else blanks
    embeddings = _embeddings(catalogue, table.pieces, note) if features.key in EMBEDDED else None
    return Collection(catalogue.folder.name, table, labels, groups, embeddings)


def embedding_ids(catalogue: Catalogue) -> list[str]:
    """Of the embeddings that any of the archive's pieces has."""
    names = [key.rpartition(".")[0] for key in catalogue.feature_keys()]
    return [n.removeprefix(EMBEDDING_PREFIX) for n in names if n.startswith(EMBEDDING_PREFIX)]


def _embeddings(catalogue: Catalogue, pieces: Sequence[Piece], note: Note) -> Embeddings | None:
    ids = embedding_ids(catalogue)
    for embedding_id in ids:
        table = catalogue.features(embedding_set(embedding_id))
        place = {piece.id: at for at, piece in enumerate(table.pieces)}
        if all(piece.id in place for piece in pieces):
            return Embeddings(embedding_id, table.select([place[piece.id] for piece in pieces]))
    if ids:
        note(
            "The pieces were analysed by different models, so their learned features are not used. "
            f'Give them one with: earmark archive add "{catalogue.folder}" --model MODEL'
        )
    return None


def column_of(pieces: Sequence[Piece], column: str) -> list[str]:
    """Each piece's text, with `asia`, `Asia` and `Asia.` under the spelling that comes first.

    `label` is the class that was heard, unless the metadata has such a column.
    """
    name, known = column_name(column), {key for piece in pieces for key in piece.metadata}
    if name == "label" and name not in known:
        return [piece.label for piece in pieces]
    if name not in known:
        near = get_close_matches(name, known, n=1)
        offer = f"Did you mean {near[0]}?" if near else f"It has: {some(sorted(known), 20)}."
        remedy = offer if known else "Give it one with `earmark archive add --metadata`."
        raise TooFewError(f'the archive has no column "{column}". {remedy}')
    spellings: dict[str, str] = {}
    texts = (piece.metadata.get(name, "") for piece in pieces)
    return [spellings.setdefault(spelling(text).removesuffix("."), text) for text in texts]


def performer_column(catalogue: Catalogue) -> str | None:
    """The column, if any, that seems to say who is performing."""
    columns = catalogue.columns()
    return next((name for name in PERFORMER_COLUMNS if name in columns), None)
