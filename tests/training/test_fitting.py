from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

from earmark.models.perceptron import Perceptron, softmax
from earmark.training.fitting import fit_committee, fit_durations, fit_logistic
from earmark.training.observed import Part
from earmark.training.regularised_fit import NEVER_HELD_OUT, STRENGTHS, TrainingSet, refit
from tests.models.tiny import constant

RNG = np.random.default_rng(0)
PLAIN = RNG.normal(size=(600, 4)).astype(np.float32)
ROWS = PLAIN * np.float32([1, 50, 0.5, 3]) + 20
TRUTH = np.array([[2.0, -2, 0], [0, 1, -1], [1, 1, -2], [0, 0, 0]])
TARGETS = (PLAIN @ TRUTH + RNG.gumbel(size=(600, 3))).argmax(axis=1)


def lessons(rows, shares, folds=None):
    count = len(rows)
    held = np.full(count, NEVER_HELD_OUT) if folds is None else np.arange(count) % folds
    return TrainingSet(rows, shares, np.ones(count), held, held >= 0, np.zeros(count, bool))


def test_a_logistic_fit_reads_unscaled_rows_and_only_its_columns():
    fitted = fit_logistic(ROWS, TARGETS, columns=[0, 1])
    oracle = LogisticRegression().fit(PLAIN[:, :2], TARGETS)
    assert_allclose(softmax(fitted(ROWS)), oracle.predict_proba(PLAIN[:, :2]), atol=0.01)


def test_a_committee_learns_what_no_line_can():
    plain = np.random.default_rng(1).normal(size=(4000, 2)).astype(np.float32)
    rows, answers = 10 * plain + 5, plain[:, 0] * plain[:, 1] > 0
    assert np.mean((fit_committee(rows, answers, members=2)(rows)[:, 0] > 0) == answers) > 0.9


def test_durations_need_enough_segments_and_keep_some_spread():
    parts = [Part(0, 40, "solo")] * 5 + [Part(0, 9, "choir")] * 4
    assert fit_durations(parts) == {"solo": (40, 20)}


@pytest.mark.parametrize("targets", [TARGETS, np.minimum(TARGETS, 1)], ids=["three", "yes or no"])
def test_unshrunk_it_is_logistic_regression(targets):
    count = targets.max() + 1
    start = constant(4, *([1, 0, -2] if count == 3 else [2]))
    odds = refit(start, lessons(ROWS, np.eye(count)[targets]), 1e-6).perceptron(ROWS)
    odds = np.pad(odds, ((0, 0), (count - odds.shape[1], 0)))
    oracle = LogisticRegression(C=1e6, tol=1e-8).fit(PLAIN, targets)
    assert_allclose(softmax(odds), oracle.predict_proba(PLAIN), atol=0.02)


def test_more_examples_move_it_further_from_the_original():
    original = Perceptron([(-TRUTH, np.zeros(3))])
    fits = [refit(original, lessons(PLAIN[:n], np.eye(3)[TARGETS[:n]]), 3) for n in (5, 120, 600)]
    few, some, many = (np.mean(fit.perceptron(PLAIN).argmax(axis=1) == TARGETS) for fit in fits)
    assert few < 0.1 < some < many
    assert many > 0.75


def test_held_out_folds_choose_how_far_to_trust_the_original():
    examples = lessons(PLAIN[:200], np.eye(3)[TARGETS[:200]], folds=4)
    right, wrong = (refit(Perceptron([(w, np.zeros(3))]), examples, 1) for w in (TRUTH, -TRUTH))
    assert right.strength == max(STRENGTHS) > 50 * wrong.strength


def test_a_held_out_fit_has_not_seen_its_fold():
    rows = np.random.default_rng(2).normal(size=(40, 100)).astype(np.float32)
    examples = lessons(rows, np.eye(3)[TARGETS[:40]], folds=4)
    fitted = refit(constant(100, 0, 0, 0), examples, 1)
    unseen = [
        fitted.without_fold[k](rows[k::4]).argmax(axis=1) == TARGETS[k:40:4] for k in range(4)
    ]
    assert np.mean(unseen) < 0.55
    assert np.mean(fitted.perceptron(rows).argmax(axis=1) == TARGETS[:40]) > np.mean(unseen)


def test_a_vague_example_raises_its_classes_without_choosing_between_them():
    vague = replace(lessons(PLAIN, np.tile([0, 1, 1], (600, 1))), vague=np.ones(600, bool))
    fitted = refit(constant(4, 3, 0, 0), vague, 0.1).perceptron
    assert_allclose(softmax(fitted(PLAIN)).mean(axis=0), [0, 0.5, 0.5], atol=0.01)
    leaning = refit(constant(4, 3, 2, 0), vague, 0.1).perceptron
    assert softmax(leaning(PLAIN))[:, 1].min() > 0.85


def test_hidden_layers_stay_as_they_are():
    hidden = np.array([[1.0, -1], [0, 0], [0, 0], [0, 0]]), np.zeros(2)
    answers = np.abs(PLAIN[:, 0]) > 0.7
    examples = lessons(PLAIN, np.column_stack((~answers, answers)))
    fitted = refit(Perceptron([hidden, (np.zeros((2, 1)), np.zeros(1))]), examples, 0.01).perceptron
    assert_allclose(fitted.layers[0][0], hidden[0])
    assert np.mean((fitted(PLAIN)[:, 0] > 0) == answers) > 0.97
