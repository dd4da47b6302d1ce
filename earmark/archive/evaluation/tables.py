"""`archive evaluate`: the tables that compare methods on the user's own labels."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import Collection, Note, TooFewError, load_collection
from earmark.archive.evaluation.classification import (
    CLASSIFIERS,
    FAMILY_SETS,
    Trial,
    classifiable,
    classify,
)
from earmark.archive.evaluation.retrieval import retrieve
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, STYLE, style_set, tagger_set
from earmark.archive.ingest import Progress
from earmark.archive.records import FeatureSet
from earmark.archive.search import Search
from earmark.archive.tagging import areas, held_out, tag_scores, tagged
from earmark.dsp.style.layout import TEXTURE_SECONDS
from earmark.models.outliers.reference import learned_space, load_reference
from earmark.models.outliers.style_learners import LEARNERS, Learner
from earmark.models.similarity.methods import METHODS


class Table(NamedTuple):
    """`name` is its key in JSON. Its rows all have the same columns."""

    name: str
    title: str
    rows: list[dict[str, Any]]


@dataclass(frozen=True)
class EvaluationRequest:
    """What the user asked."""

    catalogue: Catalogue
    by: str
    note: Note
    progress: Progress = lambda *_: None
    group: str | None = None
    at_least: int = 1
    at_most: int | None = None
    learners: Sequence[Learner] = LEARNERS
    windows: Sequence[float] = (TEXTURE_SECONDS,)
    methods: Sequence[str] = tuple(METHODS)
    tags: str | None = None
    tag_methods: Sequence[str] = ("sketch",)

    def collection(self, features: FeatureSet = STYLE) -> Collection:
        """The labelled pieces that have these features."""
        whole = load_collection(self.catalogue, self.note, self.by, self.group, features)
        return whole.balanced(self.at_least, self.at_most, self.note)


def style_tables(question: EvaluationRequest) -> Iterator[Table]:
    """The paper's table of learner, classifier and family, and the best row's confusions."""
    rows, results = [], []
    for seconds in question.windows:
        collection = classifiable(question.collection(style_set(seconds)), question.note)
        progress = partial(question.progress, f"Classifying {seconds:g} s windows")
        result = classify(collection, question.learners, progress=progress)
        results.append((result.validated[result.best()].f_score(), seconds, result))
        for learner in question.learners:
            for name in CLASSIFIERS:
                row = {"window": seconds, "learner": learner, "classifier": name}
                scores = {f: result.tested[Trial(learner, name, f)].f_score() for f in FAMILY_SETS}
                validated = result.validated[Trial(learner, name, "all")].f_score()
                rows.append(row | scores | {"validation": validated})
    yield Table("classification", f"F-score for {question.by} on the test pieces", rows)

    _, seconds, result = max(results, key=lambda each: each[0])
    best = result.best()
    title = (
        f"Confusions of the best on validation: {seconds:g} s, {best.learner}, {best.classifier}"
    )
    yield Table("confusion", title, confusion_rows(result.labels, result.confusion(best).tolist()))


def similarity_tables(question: EvaluationRequest) -> Iterator[Table]:
    """Crawford et al.'s measures of each method, and what it confuses."""
    collection = question.collection(SKETCHES)
    fingerprints, scores, confusions = question.catalogue.features(FINGERPRINTS), [], []
    if not collection:
        raise TooFewError(f"no piece is left with a {question.by} to search for.")
    learned = learned_space(collection.embedding_id)
    for done, method in enumerate(question.methods):
        question.progress("Comparing searches", done, len(question.methods))
        search = Search(collection, fingerprints, method, load_reference(), learned)
        found = retrieve(collection, search)
        top, f_score = round(found.top_match, 3), round(found.f_score, 3)
        scores.append({"method": method, "top_1_match": top, "top_3_f": f_score})
        rows = confusion_rows(found.labels, found.confusion.tolist())
        confusions += [{"method": method} | row for row in rows]
    yield Table("similarity", f"How often the nearest pieces share the {question.by}", scores)
    yield Table("similarity_confusion", f"The {question.by} of the nearest piece", confusions)


def tag_tables(question: EvaluationRequest) -> Iterator[Table]:
    """Hamel et al.'s measures of each tagger, and how well it knows each word."""
    column, scores, words = question.tags or question.by, [], []
    for method in question.tag_methods:
        asked = question.catalogue, question.note, column, question.group, tagger_set(method)
        known = tagged(load_collection(*asked), question.note)
        guessed = held_out(known, method, partial(question.progress, f"Testing {method} tags"))
        scores.append({"method": method} | tag_scores(known.truth, guessed))
        uses, aucs = known.truth.sum(axis=0).tolist(), areas(known.truth.T, guessed.T)
        words += [
            {"method": method, "tag": word, "pieces": pieces, "auc": round(auc, 3)}
            for word, pieces, auc in zip(known.words, uses, aucs, strict=True)
        ]
    yield Table("tags", f"Tags learnt from {column}, on pieces that were held out", scores)
    yield Table("each_tag", "AUC of each tag", words)


def confusion_rows(labels: Sequence[str], counts: list[list[int]]) -> list[dict[str, Any]]:
    """A row for each true label, with how often it was taken for each label."""
    return [
        {"label": label, "taken_for": dict(zip(labels, row, strict=True))}
        for label, row in zip(labels, counts, strict=True)
    ]


SECTIONS: tuple[Callable[[EvaluationRequest], Iterator[Table]], ...] = (
    style_tables,
    similarity_tables,
    tag_tables,
)


def evaluate(question: EvaluationRequest) -> list[Table]:
    """Every table for which there is enough. If there is none, the first reason is the error."""
    tables: list[Table] = []
    reasons = []
    for section in SECTIONS:
        try:
            tables += section(question)
        except TooFewError as error:
            reasons.append(error)
    if not tables:
        raise reasons[0]
    for reason in reasons:
        question.note(f"Skipped: {reason}")
    return tables
