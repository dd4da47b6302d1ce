from types import SimpleNamespace

import numpy as np
import pytest

from earmark.archive.catalogue import FeatureTable
from earmark.archive.collection import Collection, TooFewError
from earmark.archive.evaluation.retrieval import retrieve
from earmark.archive.tagging import Tagged, held_out, tag_scores, tagged
from earmark.dsp.similarity.layout import SKETCH


def collection_of(labels, groups=None, file=None, width=1):
    spans = np.column_stack((np.arange(len(labels)), np.ones(len(labels), int)))
    table = FeatureTable([None] * len(labels), file, width, spans)
    return Collection("songs", table, list(labels), list(groups or range(len(labels))))


def test_words_are_read_as_people_type_them():
    notes = []
    cells = ["Fiddle; slow  air", "fiddle;;Slow air;", "", " drum ", "drum;žalostinka", ";"]
    known = tagged(collection_of(cells), notes.append)
    assert known.words == ["Fiddle", "drum", "slow air"]
    assert known.truth.tolist() == [[1, 0, 1], [1, 0, 1], [0, 1, 0], [0, 1, 0]]
    assert ["2 pieces" in notes[0], "žalostinka" in notes[1]] == [True, True]


@pytest.mark.parametrize("cells", [["a", "b", "c"], ["a", "a", ""], ["", ""]])
def test_nothing_to_learn_is_explained(cells):
    with pytest.raises(TooFewError, match="tag more pieces"):
        tagged(collection_of(cells), print)


def test_tag_scores_worked_by_hand():
    truth = np.array([[1, 0, 0], [0, 1, 1], [1, 1, 0]], bool)
    guessed = np.array([[0.9, 0.5, 0.1], [0.6, 0.4, 0.8], [0.7, 0.6, 0.2]])
    assert tag_scores(truth, guessed) == pytest.approx(
        {"auc_by_tag": 5 / 6, "auc_by_clip": 5 / 6, "precision_at_1": 1, "precision_at_3": 5 / 9},
        abs=1e-3,
    )


def test_a_tagger_gets_no_credit_for_knowing_the_performer(tmp_path):
    """Each performer's pieces are the same noise, and their tag has nothing to do with it."""
    width, performers = SKETCH.itemsize // 4, np.arange(120) // 2
    np.random.default_rng(0).uniform(1, 2, (60, width)).astype("<f4")[performers].tofile(
        tmp_path / "f"
    )
    truth = (performers % 2 == 0)[:, None]

    def auc(groups):
        collection = collection_of(["a"] * 120, groups, tmp_path / "f", width)
        return tag_scores(truth, held_out(Tagged(collection, ["a"], truth), "sketch"))["auc_by_tag"]

    assert auc(performers.tolist()) < 0.7 < 0.95 < auc(None)


def test_retrieval_worked_by_hand():
    places = np.array([0, 0.1, 1, 2.5, 10])
    search = SimpleNamespace(rows=lambda wanted: np.abs(places[wanted, None] - places))
    found = retrieve(collection_of("aabab", "ppqrs"), search)
    assert (found.labels, found.confusion.tolist()) == (["a", "b"], [[0, 3], [2, 0]])
    assert found.f_score == pytest.approx(np.mean([2 / 4, 2 / 4, 0, 4 / 5, 2 / 4]))
