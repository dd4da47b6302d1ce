from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.covariance import LedoitWolf

from earmark.errors import EarmarkError
from earmark.models import store
from earmark.models.model import load_model
from earmark.models.outliers.reference import built_in_with_id, load_reference
from earmark.models.outliers.reference_fit import fit_reference
from earmark.models.outliers.rules import (
    RULES,
    SCORES,
    Mahalanobis,
    Neighbours,
    calibrated_thresholds,
    chi_squared_thresholds,
    in_words,
)
from earmark.models.outliers.scoring import score_recordings
from earmark.models.outliers.style_space import Projection
from tests.generated import recording, style

AXES = [slice(0, 3), slice(3, 5), slice(5, 9), slice(9, 10)]
SPANS = [slice(None), *AXES]
POINTS = (np.random.default_rng(0).normal(size=(60, 10)) * np.arange(1, 11)).astype(np.float32)
KNOWN, NEW = POINTS[:50], Projection(POINTS[50:], np.zeros((10, 4), np.float32))


@cache
def usual(rule="neighbours"):
    return fit_reference([recording(at) for at in range(60)], rule=rule, components=12)


def scores(reference, recordings):
    return score_recordings(reference, recordings, [""] * len(recordings))[0]


def test_neighbour_distances_match_a_plain_search():
    for found, span in zip(Neighbours(KNOWN, AXES).of_windows(*NEW).T, SPANS, strict=True):
        nearest = cdist(NEW.points[:, span], KNOWN[:, span]).argsort()[:, :5]
        offsets = NEW.points[:, span] - KNOWN[nearest][..., span].mean(1)
        assert_allclose(found, np.linalg.norm(offsets, axis=1), atol=1e-4)


def test_mahalanobis_distances_match_scikit_learn():
    for found, span in zip(Mahalanobis(KNOWN, AXES).of_windows(*NEW).T, SPANS, strict=True):
        squares = LedoitWolf().fit(KNOWN[:, span]).mahalanobis(NEW.points[:, span])
        assert_allclose(found**2, squares, rtol=1e-3)


def test_the_papers_thresholds_are_the_tabulated_ones():
    assert_allclose(
        chi_squared_thresholds(AXES) ** 2, [29.59, 16.27, 13.82, 18.47, 10.83], atol=0.01
    )


def test_outliers_do_not_raise_the_threshold_over_themselves():
    distances = np.exp(np.random.default_rng(0).normal(0, 0.2, (200, 1)))
    distances[:20] = 3
    assert np.flatnonzero(distances > calibrated_thresholds(distances, 2.5)).tolist() == [
        *range(20)
    ]


@pytest.mark.parametrize("rule", RULES)
def test_few_unseen_recordings_of_the_same_kind_are_flagged(rule):
    assert np.mean(scores(usual(rule), [recording(at) for at in range(100, 300)])[:, 0] > 1) <= 0.05


@pytest.mark.parametrize("family", ["rhythm", "melody", "timbre", "harmony"])
def test_a_planted_outlier_is_flagged_in_its_own_family(family):
    [found] = scores(usual(), [recording(100, style(1, 4, family))])
    assert [name for name, score in zip(SCORES, found, strict=True) if score > 1] == [
        "outlier",
        f"outlier_{family}",
    ]
    assert in_words(found).startswith(f"unusual {family} (")


def test_a_member_of_a_small_collection_can_be_its_outlier():
    recordings = [recording(at) for at in range(7)] + [recording(7, style(1, 4))]
    ids = list("abcdefgh")
    found = score_recordings(fit_reference(recordings, ids=ids), recordings, ids).scores
    assert (found[:, 0] > 1).tolist() == [False] * 7 + [True]


def test_neighbours_see_the_gap_between_two_kinds_that_one_ellipsoid_hides():
    two_kinds = [recording(at, style(1, 40) * (at % 2 - 0.5)) for at in range(40)]
    between = [
        scores(fit_reference(two_kinds, rule=rule, components=8), [recording(99, style(1, 6))])[
            0, 0
        ]
        for rule in ("mahalanobis", "neighbours")
    ]
    assert between[0] < 1 < between[1]


def test_repeats_of_one_performer_do_not_make_every_stranger_an_outlier():
    repeats = [recording(at // 6) + recording(1000 + at) / 20 for at in range(60)]
    strangers = [recording(at) for at in range(100, 140)]
    grouped = fit_reference(repeats, groups=[str(at // 6) for at in range(60)], components=8)
    assert np.mean(scores(grouped, strangers)[:, 0] > 1) <= 0.1
    assert np.mean(scores(fit_reference(repeats, components=8), strangers)[:, 0] > 1) > 0.5


@pytest.mark.parametrize("learner", ["pca", "lda", "nmf"])
def test_identical_recordings_give_finite_scores(learner):
    same = [np.ones((2, 840), np.float32)] * 6
    reference = fit_reference(same, labels=list("ababab"), learner=learner)
    assert np.isfinite(scores(reference, [same[0], recording(0)])).all()
    assert np.isfinite(reference.map_points).all()


def test_a_reference_is_the_same_on_every_fit_and_after_saving(tmp_path):
    usual().save(tmp_path / "usual.npz")
    loaded = load_reference(tmp_path / "usual.npz")
    assert loaded.id == usual().id == usual.__wrapped__().id != usual("mahalanobis").id
    assert_array_equal(scores(loaded, [recording(100)]), scores(usual(), [recording(100)]))


def test_the_shipped_reference_has_a_map_and_self_has_no_members():
    shipped, own = load_reference(), load_reference("self")
    assert shipped.map_points.shape == (len(shipped.labels), 2)
    assert shipped.map_points[:, 0].std() == pytest.approx(1, abs=0.01)
    assert (own.id, own.map_points.shape) == ("self", (0, 2))


@pytest.mark.parametrize(
    ("version", "meta", "cause"),
    [(3, {}, "format 3"), (1, {"style_version": 2}, "newer style"), (1, {}, "damaged")],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, version, meta, cause):
    store.save(tmp_path / "odd.npz", "reference", version, meta, {})
    with pytest.raises(EarmarkError, match=cause):
        load_reference(tmp_path / "odd.npz")


@pytest.mark.parametrize("name", ["default", "large"])
def test_each_shipped_network_has_its_built_in_reference(name):
    """If this fails after retraining, run `scripts.fit_reference`."""
    embedding_id = load_model(name).embedding_id
    reference = load_reference(None, embedding_id)
    assert reference.learned.space.embedding_id == embedding_id
    assert built_in_with_id(reference.id).map_points.shape == (len(reference.captions), 2)
    assert load_reference(None, "network-of-a-user").learned is None
