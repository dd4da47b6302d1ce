import numpy as np
import pytest

from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import TooFewError, load_collection
from earmark.archive.evaluation.classification import (
    classifiable,
    classify,
    feature_weights,
    lda_space,
)
from earmark.dsp.style.layout import COLUMNS
from tests.generated import archive_of, recording, style


def collection_of(folder, entries, group=None):
    with Catalogue(archive_of(folder, entries)) as catalogue:
        return load_collection(catalogue, print, "kind", group)


def f_scores(collection):
    result = classify(collection, ["lda"], ["knn"])
    return {trial.families: guesses.f_score() for trial, guesses in result.tested.items()}


def test_only_the_family_that_differs_tells_the_labels_apart_and_has_the_weight(tmp_path):
    entries = {
        f"{at}.wav": (
            recording(at, style(at % 2, 1, "harmony")),
            {"kind": "aAbB"[at % 2 * 2 + at % 3 // 2]},
        )
        for at in range(60)
    }
    collection = collection_of(tmp_path, entries)
    scores = f_scores(collection)
    assert list(collection.by_label()) == ["a", "b"]
    assert min(scores["all"], scores["harmony"]) > 0.95
    assert max(scores["rhythm"], scores["melody"], scores["timbre"]) < 0.7
    weights = feature_weights(lda_space(collection), collection)
    assert max(COLUMNS, key=lambda name: np.mean(weights[COLUMNS[name]])) == "harmony"


def test_knowing_the_performer_counts_for_nothing_once_they_are_grouped(tmp_path):
    entries = {
        f"{at}.wav": (
            recording(at, style(at // 5, 2)),
            {"kind": "ab"[at // 5 % 2], "who": str(at // 5)},
        )
        for at in range(100)
    }
    assert f_scores(collection_of(tmp_path / "a", entries))["all"] > 0.9
    assert f_scores(collection_of(tmp_path / "b", entries, "who"))["all"] < 0.7


def test_the_smallest_collection_is_classified_and_a_smaller_one_explained(tmp_path):
    entries = {f"{at}.wav": (recording(at), {"kind": kind}) for at, kind in enumerate("aaabbbc")}
    collection, notes = collection_of(tmp_path, entries), []
    result = classify(classifiable(collection, notes.append), ["pca"])
    assert result.confusion(result.best()).sum() == 6
    assert notes == ["Left out for having fewer than 3 pieces: c."]
    with pytest.raises(TooFewError, match="two labels"):
        classifiable(collection.select(range(5)), print)
