"""The learned signal, on generated recordings whose style values say nothing of their kind."""

from dataclasses import replace
from functools import cache

import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

from earmark.analysis.outliers import MusicGate, OutlierScorer
from earmark.models.outliers.learned_space import LearnedSettings, Whitening
from earmark.models.outliers.nearest import PointSet
from earmark.models.outliers.reference import load_reference
from earmark.models.outliers.reference_fit import Embedded, fit_reference, with_layout
from earmark.models.outliers.scoring import score_recordings
from earmark.models.outliers.style_map import place_among, regions
from testbed.support import cut_points
from tests.generated import recording

SIZE = 40
# One coarse direction would decide every distance, were it not for the whitening.
SCALES = np.append(30, np.ones(SIZE - 1))


def embeddings(seed, kind, windows=6):
    centre = np.random.default_rng([kind, 3]).normal(size=SIZE)
    random = np.random.default_rng([seed, 4])
    own = 0.3 * random.normal(size=SIZE) + 0.1 * random.normal(size=(windows, SIZE))
    return ((centre + own) * SCALES).astype(np.float32)


@cache
def whitening():
    pairs = [(recording(seed), embeddings(seed, seed)) for seed in range(1000, 1200)]
    return Whitening(*map(np.concatenate, zip(*pairs, strict=True)), "test")


@cache
def two_kinds():
    space = whitening().space(LearnedSettings(24, 0.3, 0.2), self_threshold=1.0)
    fitted = fit_reference(
        [recording(seed) for seed in range(24)],
        name="songs",
        labels=["reel", "lament"] * 12,
        components=8,
        embedded=Embedded(space, [embeddings(seed, seed % 2) for seed in range(24)]),
    )
    return with_layout(fitted)


def scored(reference, kind):
    seeds = range(100, 120)
    styles, own = [recording(s) for s in seeds], [embeddings(s, kind) for s in seeds]
    return score_recordings(reference, styles, [""] * len(seeds), own)


def test_the_embedding_is_white_over_the_wide_collection():
    space = whitening().space(LearnedSettings(24, 0.3, 0.2))
    wide = np.concatenate([embeddings(seed, seed) for seed in range(1000, 1200)])
    assert_allclose(np.cov((wide @ space.embedding_weights).T), np.eye(24) / 24, atol=1e-3)


def test_what_only_the_embedding_hears_is_an_outlier_overall():
    usual, strange = (scored(two_kinds(), kind).scores for kind in (0, 2))
    assert np.mean(usual[:, 0] > 1) <= 0.05
    assert (strange[:, 0] > 1).all()
    assert_array_equal(strange[:, 1:], usual[:, 1:])


def test_with_another_model_it_says_so_and_scores_as_the_families_alone_do():
    assert two_kinds().mismatch("test") is None
    assert "songs was fitted with another model" in two_kinds().mismatch("other")
    plain = fit_reference([recording(seed) for seed in range(24)], components=8)
    assert plain.mismatch("other") is None
    suited = two_kinds().suited_to("other")
    assert suited.id == two_kinds().id
    assert_array_equal(scored(suited, 2).scores, scored(plain, 2).scores)


def test_it_is_the_same_on_every_fit_and_after_saving(tmp_path):
    two_kinds().save(tmp_path / "songs.npz")
    loaded = load_reference(tmp_path / "songs.npz")
    assert loaded.id == two_kinds().id == two_kinds.__wrapped__().id
    for ours, theirs in zip(scored(loaded, 2), scored(two_kinds(), 2), strict=True):
        assert_array_equal(ours, theirs)


def test_new_music_lands_in_the_region_that_has_its_name():
    found = regions(two_kinds().map_points, two_kinds().labels)
    names = PointSet(np.array([region[1:] for region in found], np.float32))
    for kind, label in enumerate(["reel", "lament"]):
        nearest = names.nearest(scored(two_kinds(), kind).places, 1).indices[:, 0]
        assert {found[at].name for at in nearest} == {label}


def test_music_between_two_regions_lands_in_one_of_them():
    layout = np.array([[0, 0]] * 4 + [[3, 0]] * 4, np.float32)
    members = np.array([[1], [1], [1], [1], [-1], [-1], [-1], [-9]], np.float32)
    [(x, _)] = place_among(layout, PointSet(members).nearest(np.full((1, 1), 0.1, np.float32), 8))
    assert x < 0.5


def take(*songs):
    """The windows of songs, each a (seed, kind, windows)."""
    styles = [recording(seed, windows=windows) for seed, _, windows in songs]
    return np.concatenate(styles), np.concatenate([embeddings(*song) for song in songs])


def test_under_self_a_new_song_passes_and_other_performers_do_not():
    scorer = OutlierScorer(replace(two_kinds(), is_self=True))
    same = scorer.push(*take((1, 5, 120), (2, 5, 60), (3, 5, 60)))
    assert 0 < max(style.outlier for style in same) < 1
    assert min(style.outlier for style in scorer.push(*take((4, 6, 15)))) > 1


@given(cuts=cut_points(110))
def test_the_length_of_a_run_changes_no_score(cuts):
    styles, own = take((1, 0, 90), (2, 1, 20))
    for reference in (two_kinds(), replace(two_kinds(), is_self=True)):
        scorer, runs = OutlierScorer(reference), np.split(np.arange(110), cuts)
        found = [s for run in runs if len(run) for s in scorer.push(styles[run], own[run])]
        assert found == OutlierScorer(reference).push(styles, own)


def test_a_pause_leaves_the_mean_embedding_alone():
    gate, music, pause = MusicGate(), np.ones(3, np.float32), np.full(3, 9, np.float32)
    passed = [gate.push(True, music) for _ in range(14)] + [
        gate.push(False, pause) for _ in range(6)
    ]
    assert passed == [False] * 7 + [True] * 13
    assert_array_equal(gate.embedding(), music)
    assert not gate.push(False, pause)
