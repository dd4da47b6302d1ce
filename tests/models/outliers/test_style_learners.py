from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from earmark.dsp.style.layout import COLUMNS
from earmark.models.folds import deal_folds
from earmark.models.outliers.style_learners import LEARNERS, WindowSums
from tests.generated import recording, style

LABELS = ["a", "b", "c"] * 30
FOLDS = np.arange(90) // 3 % 3
RECORDINGS = [100 + recording(at, style(at % 3, 0.4)) for at in range(90)]
TIMBRE = COLUMNS["timbre"]


@cache
def sums():
    return WindowSums(RECORDINGS, LABELS, FOLDS)


def z_scores(folds):
    windows = np.vstack([RECORDINGS[at] for at in np.flatnonzero(np.isin(FOLDS, folds))])
    return (windows - windows.mean(0, dtype=float)) / windows.std(0, dtype=float)


def test_pca_from_the_sums_of_some_folds_matches_scikit_learn_on_their_windows():
    found = sums().learn("pca", [0, 2]).weights["timbre"]
    peer = PCA(0.99).fit(z_scores([0, 2])[:, TIMBRE])
    assert found.shape[1] == peer.n_components_
    cosines = np.diag(peer.components_ @ found) / np.linalg.norm(found, axis=0)
    assert_allclose(np.abs(cosines[:10]), 1, atol=1e-3)


def test_lda_finds_the_plane_that_scikit_learn_does_with_the_same_shrinkage():
    found = sums().learn("lda", [0, 1, 2]).weights["timbre"]
    peer = LinearDiscriminantAnalysis("eigen", shrinkage=80 / (80 + 90))
    peer.fit(z_scores([0, 1, 2])[:, TIMBRE], np.repeat(LABELS, 6))
    assert found.shape[1] == 2
    assert np.degrees(subspace_angles(found, peer.scalings_[:, :2])).max() < 10


@pytest.mark.parametrize("learner", LEARNERS)
def test_each_space_keeps_unseen_recordings_near_their_label(learner):
    space = sums().learn(learner, [0, 1], components=16)
    points, labels = space.project(np.mean(RECORDINGS, axis=1)), np.array(LABELS)
    centres = np.array([points[(labels == name) & (FOLDS < 2)].mean(0) for name in "abc"])
    nearest = np.linalg.norm(points[FOLDS == 2, None] - centres, axis=2).argmin(1)
    assert np.mean(np.take(list("abc"), nearest) == labels[FOLDS == 2]) >= 0.85


def test_labels_steer_the_semi_supervised_bases_even_where_some_are_missing():
    def separation(space):
        points = space.project(np.mean(RECORDINGS, axis=1))
        return (
            np.var([points[at::3].mean(0) for at in range(3)], axis=0).sum() / points.var(0).sum()
        )

    partly = WindowSums(RECORDINGS, LABELS[:60] + [""] * 30, FOLDS)
    plain, steered = (partly.learn(name, [0, 1, 2], components=3) for name in ("nmf", "ssnmf"))
    assert separation(steered) > 1.5 * separation(plain)


def test_a_few_recordings_allow_only_a_few_components():
    few = [recording(at, windows=200) for at in range(4)]
    space = WindowSums(few, [""] * 4, np.zeros(4, int)).learn("pca", [0])
    assert [weights.shape[1] for weights in space.weights.values()] == [8] * 4


def test_the_remainder_is_what_the_principal_axes_cannot_rebuild():
    space = sums().learn("pca", [0, 1, 2], components=5)
    scores = ((RECORDINGS[0] - space.mean) / space.deviation)[:, TIMBRE]
    residuals = np.linalg.lstsq(space.weights["timbre"], scores.T)[1]
    assert_allclose(space.place(RECORDINGS[0]).remainders[:, 2], residuals, rtol=1e-3)


def test_folds_keep_groups_whole_and_labels_even():
    groups, labels = [at // 2 for at in range(60)], ["a"] * 40 + ["b"] * 20
    folds = deal_folds(groups, labels, 5)
    assert (folds[::2] == folds[1::2]).all()
    assert np.bincount(folds[:40]).tolist() == [8] * 5
    assert np.bincount(folds[40:]).tolist() == [4] * 5
