"""Running this module writes the sample of the format. A released one is never written again."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

from earmark.analysis.sketch import sketch_of, timescales_of
from earmark.dsp.similarity.layout import as_rows
from earmark.errors import EarmarkError
from earmark.models import store
from earmark.models.similarity import tagger_fit
from earmark.models.similarity.tagger import TIMESCALES, VERSION, load_tagger, pooled_components
from earmark.models.similarity.tagger_fit import fit_tagger
from testbed.sketching import music_of
from testbed.tunes import dance, melody

SAMPLES = Path(__file__).parent / "samples"
WORDS = ["dance", "uspavanka", "歌"]
TRUTH = np.repeat([[False, True, True], [True, False, False]], 4, axis=0)


def lullaby(seed, seconds):
    """All in one key: the paper's components follow single partials, and four tunes are few."""
    return melody(np.random.default_rng(seed).choice([0, 2, 4, 7], 24), seconds, note_seconds=0.6)


def rows_of(audio, method):
    music = music_of(audio)
    return timescales_of(music) if TIMESCALES[method] else as_rows(sketch_of(music))


def learnt(method, words=WORDS):
    pieces = [rows_of(make(seed, 7), method) for make in (lullaby, dance) for seed in range(4)]
    return fit_tagger(pieces, TRUTH[:, : len(words)], words, method)


@pytest.mark.parametrize(
    ("method", "words"), [("sketch", WORDS), ("hamel", WORDS), ("hamel-single", WORDS[:1])]
)
def test_a_saved_tagger_tags_new_tunes(method, words, tmp_path):
    learnt(method, words).save(tmp_path / "tagger.npz")
    tagger = load_tagger(tmp_path / "tagger.npz")
    for make, truth in ((lullaby, TRUTH[0]), (dance, TRUTH[-1])):
        tags = tagger.tags(rows_of(make(50, 7), method))
        assert [tags[word] > 0.5 for word in words] == truth[: len(words)].tolist()
        assert list(tags.values()) == sorted(tags.values(), reverse=True)
    assert np.isfinite(tagger.probabilities(rows_of(np.zeros(64000), method))).all()


def test_the_first_format_still_gives_the_same_tags():
    tags = load_tagger(SAMPLES / "tagger-1.npz").tags(rows_of(dance(50, 7), "sketch"))
    assert tags == pytest.approx({"dance": 0.913, "uspavanka": 0.087, "歌": 0.087}, abs=0.01)


def test_the_regression_matches_scikit_learn():
    random = np.random.default_rng(0)
    values = random.normal(size=(80, 4)).astype(np.float32)
    targets = values[:, :2] + random.normal(size=(80, 2)) > 0.5
    [(weights, bias)] = tagger_fit._regression(values, targets, np.full(4, 0.25))
    for word in range(2):
        oracle = LogisticRegression(C=0.25).fit(values, targets[:, word])
        assert_allclose(
            [*weights[:, word], bias[word]], [*oracle.coef_[0], *oracle.intercept_], atol=5e-3
        )


def test_components_are_white_and_pooled_over_three_seconds():
    random = np.random.default_rng(0)
    mixing = np.eye(800) + random.normal(0, 0.01, (800, 800)) + 0.1
    frames = (random.normal(size=(630, 800)) @ mixing).astype(np.float32)
    whiteners = tagger_fit._whiteners([frames], 2)
    second = frames[:, 200:400] @ whiteners[1]
    assert_allclose(np.cov(second.T), np.eye(200), atol=0.02)
    pooled, window = pooled_components(frames, whiteners).reshape(10, 4, 2, 200), second[60:120]
    expected = window.mean(axis=0), window.var(axis=0), window.max(axis=0), window.min(axis=0)
    assert_allclose(pooled[1, :, 1], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("meta", "cause"), [({"sketch_version": 99}, "newer Earmark"), ({}, "is damaged")]
)
def test_a_file_that_will_not_do_is_refused(tmp_path, meta, cause):
    store.save(tmp_path / "odd.npz", "tagger", VERSION, meta, {})
    with pytest.raises(EarmarkError, match=cause):
        load_tagger(tmp_path / "odd.npz")


if __name__ == "__main__":
    learnt("sketch").save(SAMPLES / f"tagger-{VERSION}.npz")
