"""How well each learnt space tells a collection's labels apart, measured as in Panteli et al."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import confusion_matrix, f1_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from earmark.archive.collection import Collection, Note, TooFewError
from earmark.dsp.style.layout import COLUMNS
from earmark.models.folds import deal_folds
from earmark.models.outliers.style_learners import LEARNERS, Learner, WindowSums
from earmark.models.outliers.style_space import StyleSpace

# Three fifths to train, one to validate and one to test.
FOLDS = 5
MIN_PER_LABEL = 3
# Under this, one test fifth says too little, so each fifth takes its turn.
ROTATED_BELOW = 500
FAMILY_SETS = ("all", *COLUMNS)

# The candidates of each classifier, among which the validation pieces choose.
CLASSIFIERS: dict[str, Callable[[], list[Any]]] = {
    "knn": lambda: [KNeighborsClassifier(k, weights="distance") for k in (1, 3, 9)],
    "lda": lambda: [LinearDiscriminantAnalysis("lsqr", shrinkage) for shrinkage in (0.1, 0.6)],
    "svm": lambda: [SVC(C=penalty) for penalty in (1, 10)],
    "forest": lambda: [RandomForestClassifier(50, min_samples_leaf=2, random_state=0)],
}


class Trial(NamedTuple):
    learner: str
    classifier: str
    families: str


class Guesses(NamedTuple):
    truth: list[str]
    guessed: list[str]

    def f_score(self) -> float:
        """The mean over labels, weighted by their sizes."""
        return round(float(f1_score(*self, average="weighted", zero_division=0)), 3)


@dataclass(frozen=True)
class Classification:
    labels: list[str]
    validated: dict[Trial, Guesses]
    tested: dict[Trial, Guesses]

    def best(self) -> Trial:
        """On all families, by the validation pieces alone."""
        whole = [trial for trial in self.validated if trial.families == "all"]
        return max(whole, key=lambda trial: self.validated[trial].f_score())

    def confusion(self, trial: Trial) -> np.ndarray:
        """How many test pieces with the label of each row were given that of each column."""
        return confusion_matrix(*self.tested[trial], labels=self.labels)


def classifiable(collection: Collection, note: Note) -> Collection:
    """The pieces whose labels are common enough to be learnt and tested."""
    kept = collection.balanced(MIN_PER_LABEL, None, note)
    if len(kept.by_label()) < 2 or len(set(kept.groups)) < FOLDS:
        raise TooFewError(
            f"classifying needs two labels with {MIN_PER_LABEL} pieces each, from {FOLDS} "
            f"recordings or groups. There are {len(kept.by_label())} and {len(set(kept.groups))}."
        )
    return kept


def classify(
    collection: Collection,
    learners: Sequence[Learner] = LEARNERS,
    classifiers: Sequence[str] = tuple(CLASSIFIERS),
    progress: Callable[[int, int], None] = lambda *_: None,
) -> Classification:
    folds = deal_folds(collection.groups, collection.labels, FOLDS)
    labels, means = np.array(collection.labels), _means(collection)
    sums = WindowSums(collection.table, collection.labels, folds)
    turns = range(FOLDS if len(collection) < ROTATED_BELOW else 1)
    rounds = [(turn, learner) for turn in turns for learner in learners]
    validated, tested = (defaultdict[Trial, Guesses](lambda: Guesses([], [])) for _ in range(2))
    for done, (turn, learner) in enumerate(rounds):
        progress(done, len(rounds))
        test, validate = folds == turn, folds == (turn + 1) % FOLDS
        train = ~(test | validate)
        space = sums.learn(learner, set(folds[train].tolist()))
        for families, points in _family_sets(space, means):
            for name in classifiers:
                models = _fitted(CLASSIFIERS[name](), points[train], labels[train])
                model = max(
                    models, key=lambda m: np.mean(m.predict(points[validate]) == labels[validate])
                )
                for results, part in ((validated, validate), (tested, test)):
                    guesses = results[Trial(learner, name, families)]
                    guesses.truth.extend(labels[part].tolist())
                    guesses.guessed.extend(model.predict(points[part]).tolist())
    return Classification(list(collection.by_label()), dict(validated), dict(tested))


def lda_space(collection: Collection) -> StyleSpace:
    one_fold = np.zeros(len(collection), int)
    return WindowSums(collection.table, collection.labels, one_fold).learn("lda", [0])


def feature_weights(space: StyleSpace, collection: Collection | None = None) -> np.ndarray:
    """The weight of each of the 840 z-scores in a space or, given labels, in a classifier on it."""
    maps = [space.weights[family] for family in COLUMNS]
    if collection:
        points = space.project(_means(collection))
        model = _fitted(CLASSIFIERS["lda"]()[-1:], points, np.array(collection.labels))[0]
        coefficients = model.coef_ - model.coef_.mean(axis=0) * (len(model.coef_) > 1)
        maps = [space.weights[name] @ coefficients[:, axes].T for name, axes in space.axes.items()]
    return np.concatenate([np.linalg.norm(each, axis=1) for each in maps])


def _means(collection: Collection) -> np.ndarray:
    return np.array([collection.table[index].mean(axis=0) for index in range(len(collection))])


def _family_sets(space: StyleSpace, means: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    points = space.project(means)
    yield "all", points
    for family, axes in space.axes.items():
        yield family, points[:, axes]


def _fitted(candidates: list[Any], points: np.ndarray, labels: np.ndarray) -> list[Any]:
    """Those that so few pieces allow or, failing all, the nearest neighbour."""
    if not 1 < len(set(labels)) < len(labels):
        candidates = [KNeighborsClassifier(1)]
    with warnings.catch_warnings(action="ignore"):  # that a label has a single piece
        possible = [each for each in candidates if getattr(each, "n_neighbors", 1) <= len(labels)]
        return [each.fit(points, labels) for each in possible]
