"""Tags: the words in a column, learnt from the pieces that have some, and how well that goes."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

from earmark.archive.collection import Collection, Note, TooFewError
from earmark.dsp.arrays import Floats
from earmark.models.folds import deal_folds
from earmark.models.similarity.tagger import Tagger
from earmark.models.similarity.tagger_fit import fit_tagger, with_embedding
from earmark.wording import count, some

SEPARATOR = ";"
MIN_PIECES = 2
FOLDS = 5
# How the pretrained encoder's id begins. The default network's embedding makes tags worse.
TAGGING_EMBEDDING = "encoder-"
PRECISION_RANKS = (1, 3, 6, 9, 12, 15)


class Tagged(NamedTuple):
    """`truth` is (pieces, words) of booleans."""

    collection: Collection
    words: list[str]
    truth: np.ndarray

    def learn(self, method: str) -> Tagger:
        table, embeddings = self.collection.table, self.collection.embeddings
        plain = fit_tagger(table, self.truth, self.words, method)
        if not embeddings or not embeddings.id.startswith(TAGGING_EMBEDDING):
            return plain
        return with_embedding(plain, table, self.truth, embeddings.means(), embeddings.id)

    def select(self, indices: Sequence[int] | np.ndarray) -> "Tagged":
        return Tagged(self.collection.select(indices), self.words, self.truth[indices])


def tagger_inputs(collection: Collection) -> Iterator[tuple[Floats, Floats | None]]:
    """Each piece's rows and mean embedding, as a tagger takes them."""
    embeddings = collection.embeddings
    for at, rows in enumerate(collection.table):
        yield rows, embeddings.table[at][0] if embeddings else None


def tagged(collection: Collection, note: Note) -> Tagged:
    """The pieces whose labels hold words. A blank says that a piece is untagged, not tagless."""
    spellings: dict[str, str] = {}
    bags = [
        {spellings.setdefault(word.casefold(), word) for word in _words(label)}
        for label in collection.labels
    ]
    kept = [at for at, bag in enumerate(bags) if bag]
    if len(kept) < len(bags):
        note(f"Left out for want of tags: {count(len(bags) - len(kept), 'piece')}.")
    uses = Counter(word for bag in bags for word in bag)
    words = sorted(word for word in uses if MIN_PIECES <= uses[word] < len(kept))
    if not words:
        raise TooFewError(
            f"a tag is learnt from {MIN_PIECES} pieces that have it and one that has only "
            "others. There is no such tag: tag more pieces."
        )
    if others := sorted(uses.keys() - set(words)):
        note(f"Not learnt, being on one piece or on all: {some(others)}.")
    truth = np.array([[word in bags[at] for word in words] for at in kept])
    return Tagged(collection.select(kept), words, truth)


def _words(text: str) -> list[str]:
    return [" ".join(word.split()) for word in text.split(SEPARATOR) if word.strip()]


def held_out(
    known: Tagged, method: str, progress: Callable[[int, int], None] = lambda *_: None
) -> np.ndarray:
    """(pieces, words) of probabilities, each from a tagger that never heard the piece's group."""
    groups = known.collection.groups
    if len(set(groups)) < FOLDS:
        raise TooFewError(
            f"testing tags needs {FOLDS} recordings or groups, not {len(set(groups))}."
        )
    # Pieces are dealt by their commonest word, so that it is as common in every fold.
    commonest = (known.truth * known.truth.sum(axis=0)).argmax(axis=1)
    folds = deal_folds(groups, [known.words[at] for at in commonest], FOLDS)
    probabilities = np.empty(known.truth.shape)
    for fold in range(FOLDS):
        progress(fold, FOLDS)
        tagger = known.select(np.flatnonzero(folds != fold)).learn(method)
        unheard = known.collection.select(np.flatnonzero(folds == fold))
        probabilities[folds == fold] = [tagger.probabilities(*i) for i in tagger_inputs(unheard)]
    return probabilities


def tag_scores(truth: np.ndarray, probabilities: np.ndarray) -> dict[str, float | None]:
    """The measures of Hamel et al."""
    ranked = np.take_along_axis(truth, np.argsort(-probabilities, kind="stable"), axis=1)
    ranks = [rank for rank in PRECISION_RANKS if rank <= truth.shape[1]]
    return {
        "auc_by_tag": _mean(areas(truth.T, probabilities.T)),
        "auc_by_clip": _mean(areas(truth, probabilities)),
        **{f"precision_at_{rank}": _mean(ranked[:, :rank].mean(axis=1).tolist()) for rank in ranks},
    }


def areas(truth: np.ndarray, probabilities: np.ndarray) -> list[float]:
    """The area under the ROC curve of each row that holds both a yes and a no."""
    rows = zip(truth, probabilities, strict=True)
    return [float(roc_auc_score(known, odds)) for known, odds in rows if 0 < known.mean() < 1]


def _mean(values: Sequence[float]) -> float | None:
    return round(float(np.mean(values)), 3) if values else None
