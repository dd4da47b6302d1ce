import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from earmark.dsp.similarity.layout import GAUSSIAN
from earmark.models.similarity import distances

THESE, THOSE = np.split(np.random.default_rng(0).normal(size=(22, 24)).astype(np.float32), [3])


def gaussians(count):
    random, models = np.random.default_rng(1), np.zeros(count, GAUSSIAN)
    for at in range(count):
        covariance = np.cov(random.normal(size=(20, 60)))
        models[at] = random.normal(30, 0.5, 20), covariance, np.linalg.inv(covariance)
    return models


def kullback_leibler(p, q):
    """The textbook formula, with its determinants."""
    ours, theirs = p["covariance"].astype(float), q["covariance"].astype(float)
    apart = (q["mean"] - p["mean"]).astype(float)
    logarithm = np.linalg.slogdet(theirs)[1] - np.linalg.slogdet(ours)[1]
    trace = np.trace(np.linalg.solve(theirs, ours))
    return (trace + apart @ np.linalg.solve(theirs, apart) - len(apart) + logarithm) / 2


def test_divergence_matches_the_textbook():
    models = gaussians(4)
    expected = [[kullback_leibler(p, q) + kullback_leibler(q, p) for q in models] for p in models]
    assert_allclose(distances.divergence(models, models), expected, rtol=1e-4, atol=1e-4)


def test_divergence_matches_sampling():
    models = gaussians(2)
    p, q = (multivariate_normal(each["mean"], each["covariance"], seed=0) for each in models)
    ours, theirs = p.rvs(20000), q.rvs(20000)
    sampled = np.mean(p.logpdf(ours) - q.logpdf(ours) + q.logpdf(theirs) - p.logpdf(theirs))
    assert distances.divergence(models, models)[0, 1] == pytest.approx(sampled, rel=0.02)


@pytest.mark.parametrize("name", ["euclidean", "cosine"])
def test_vector_distances_match_scipy(name):
    assert_allclose(getattr(distances, name)(THESE, THOSE), cdist(THESE, THOSE, name), rtol=1e-5)


def test_shifted_is_correlation_at_the_best_shift():
    assert_allclose(distances.shifted(THESE, THOSE, 0), cdist(THESE, THOSE, "correlation"), 1e-5)
    moved = np.roll(THESE, 2, axis=1)
    assert_allclose(distances.shifted(THESE, moved, 2).diagonal(), 0, atol=1e-6)
    assert (distances.shifted(THESE, moved, 1).diagonal() > 0.3).all()


def test_unshared_is_the_jaccard_distance():
    motifs = np.array([[0, 3, 5, 9], [0, 0, 5, 7], [0, 0, 0, 0]], np.float32)
    assert_allclose(distances.unshared(motifs, motifs), [[0, 0.75, 1], [0.75, 0, 1], [1, 1, 0]])


def sakoe_chiba(one, other):
    """Their symmetric form with a slope constraint of 1, cell by cell."""
    cost = np.pad(np.abs(one[:, None] - other), (2, 0))
    total = np.full(cost.shape, np.inf)
    total[1, 1] = 0
    for i in range(2, len(cost)):
        for j in range(2, len(cost)):
            total[i, j] = cost[i, j] + min(
                total[i - 1, j - 1] + cost[i, j],
                total[i - 1, j - 2] + 2 * cost[i, j - 1],
                total[i - 2, j - 1] + 2 * cost[i - 1, j],
            )
    return total[-1, -1] / (len(one) + len(other))


def test_warping_matches_a_plain_implementation():
    found = distances.warped(THESE[:, None], THOSE[:, None], 2.0, open_ended=False)
    assert_allclose(found, [[sakoe_chiba(p, q) for q in THOSE] for p in THESE], rtol=1e-5)


def test_open_ended_warping_forgives_a_tempo_but_not_a_metre():
    lags = np.arange(130, dtype=np.float32)
    slow, fast, half = (np.cos(2 * np.pi * lags / period)[None, None] for period in (22, 20, 11))
    assert distances.warped(slow, fast, 1.3, open_ended=True) < 0.1
    assert distances.warped(slow, half, 1.3, open_ended=True) > 0.2
