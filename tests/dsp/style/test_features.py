from dataclasses import replace
from functools import cache

import librosa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import NMF

from earmark.dsp.frontend.pipeline import hops_of
from earmark.dsp.hop import RATE
from earmark.dsp.style import features
from earmark.dsp.style.bihistogram import UNVOICED, bihistograms, factorise
from earmark.dsp.style.features import StyleFeatures, piece_windows, style_windows
from earmark.dsp.style.layout import COLUMNS
from earmark.dsp.style.scale_transform import BAND_STARTS, SCALES
from testbed.tunes import drums, melody

TUNE = (0, 4, 7, 0, 2, 0, 9, 7)
OTHER_TUNE = (0, 1, 6, 0, 10, 0, 3, 11)


@cache
def song_hops():
    return hops_of(melody(TUNE, 10) + drums("x..x..x.", 10))


def last(samples, family):
    return style_windows(hops_of(samples))[-1, COLUMNS[family]]


def frames(field):
    return np.concatenate([getattr(hop, field) for hop in song_hops()]).astype(float)


def bihistogram(classes):
    return bihistograms(classes, np.array([0]), len(classes))[0]


def distance(one, other):
    return np.linalg.norm(one - other)


def test_there_is_no_vector_until_a_whole_window_is_heard():
    assert style_windows(song_hops()[:15]).shape == (0, 840)
    assert style_windows(song_hops()[:16]).shape == (1, 840)
    assert style_windows(song_hops()[:16], seconds=2).shape == (13, 840)


def test_a_vector_does_not_depend_on_what_came_long_before_or_was_asked_for():
    features = StyleFeatures()
    loud = replace(
        song_hops()[0], mfcc=song_hops()[0].mfcc * 1e6, chroma=song_hops()[0].chroma * 1e9
    )
    for hop in (hops := [loud] * 37 + song_hops()):
        features.push([hop])
    assert_array_equal(features.vectors([len(hops) - 1])[0], style_windows(song_hops())[-1])


@given(runs=st.lists(st.tuples(st.integers(0, 24), st.integers(1, 30)), max_size=6))
def test_the_lengths_of_the_runs_and_the_windows_skipped_change_no_vector(runs):
    hops, features, pushed = song_hops() * 3, StyleFeatures(), 0
    for length, step in runs:
        features.push(run := hops[pushed : pushed + length])
        wanted = [at for at in range(pushed, pushed + len(run)) if at >= 15 and at % step == 0]
        assert_array_equal(features.vectors(wanted), thrice()[[at - 15 for at in wanted]])
        pushed += len(run)


@cache
def thrice():
    return style_windows(song_hops() * 3)


@pytest.mark.parametrize("seed", range(3))
def test_short_music_is_one_window_with_no_false_period(seed):
    """Played twice over, 4 s of strokes at random would have a spectrum of lines."""
    random = np.random.default_rng(seed)
    strokes = random.random((16, 100, 1)) < 0.03
    onsets = (strokes * random.random((16, 100, 40))).astype(np.float32)
    hops = [replace(hop, onsets=own) for hop, own in zip(song_hops(), onsets, strict=False)]
    [short], [whole], [looped] = (
        each[:, COLUMNS["rhythm"]]
        for each in map(piece_windows, (hops[4:12], hops, hops[4:12] * 2))
    )
    assert distance(short, whole) < distance(looped, whole)
    assert piece_windows(hops[:7]).shape == (0, 840)


def test_timbre_matches_librosa_deltas_and_numpy_moments():
    mfcc = frames("mfcc")
    delta = librosa.feature.delta(mfcc, width=9, axis=0)[-1604:-4]
    mfcc = mfcc[-1600:]
    expected = [
        mfcc.mean(0),
        np.log(mfcc.std(0) + features.MFCC_FLOOR),
        delta.mean(0),
        np.log(delta.std(0) + features.DELTA_FLOOR),
    ]
    found = style_windows(song_hops())[-1, COLUMNS["timbre"]]
    assert_allclose(found, np.concatenate(expected), atol=1e-4)


def test_harmony_matches_numpy():
    chroma = frames("chroma")[-1600:]
    chroma = np.roll(chroma, -chroma.mean(0).argmax(), axis=1) / chroma.mean()
    expected = np.log(np.concatenate([chroma.mean(0), chroma.std(0)]) + features.CHROMA_FLOOR)
    assert_allclose(style_windows(song_hops())[-1, COLUMNS["harmony"]], expected, atol=1e-4)


def test_rhythm_matches_a_scale_transform_by_numerical_integration():
    bands = np.split(frames("onsets")[-1600:], BAND_STARTS[1:], axis=1)
    envelopes = np.array([band.reshape(400, -1).mean(1) for band in bands])
    envelopes -= envelopes.mean(1, keepdims=True)
    spectra = np.abs(np.fft.rfft(envelopes * np.hanning(401)[:-1]))[:, 1:129] / 400
    logs, step = np.linspace(-8, np.log(129), 20000, retstep=True)
    warped = np.array([np.interp(np.exp(logs), range(130), [0, *each, 0]) for each in spectra])
    waves = np.exp(np.outer(logs, 0.5 - 1j * np.arange(SCALES) * np.pi / np.log(129)))
    magnitudes = np.abs(warped @ waves) * step / np.sqrt(2 * np.pi)
    expected = np.concatenate([magnitudes[:3].mean(0), magnitudes[3:].mean(0)])
    found = np.exp(style_windows(song_hops())[-1, COLUMNS["rhythm"]]) - features.RHYTHM_FLOOR
    assert_allclose(found, expected, rtol=0.01, atol=2e-6)


@given(st.lists(st.tuples(st.integers(UNVOICED, 59), st.integers(1, 60)), min_size=1, max_size=8))
def test_the_bihistogram_counts_each_pair_of_frames(notes):
    key = 17
    classes = np.repeat(*np.array([*notes, (key, 1000)]).T)
    expected = np.zeros((60, 60))
    for lag in range(1, 101):
        later, earlier = classes[lag:], classes[:-lag]
        moves = (later != earlier) & (later != UNVOICED) & (earlier != UNVOICED)
        np.add.at(expected, ((later[moves] - key) % 60, (earlier[moves] - key) % 60), 1)
    assert_array_equal(bihistogram(classes)[:60, :60], expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_factors_rebuild_the_counts_about_as_well_as_scikit_learn(seed):
    random = np.random.default_rng(seed)
    counts = bihistogram(np.repeat(random.choice([0, 0, 10, 20, 35, UNVOICED], 32), 50))
    [(bases, activations)] = factorise(counts[None])
    peer = NMF(2, init="nndsvd", max_iter=5000).fit(counts)
    assert distance(bases.T @ activations, counts[:60, :60]) < 1.1 * peer.reconstruction_err_
    assert_allclose(bases.sum(1), activations.sum(1), rtol=1e-4)
    assert min(bases.min(), activations.min()) >= 0


@pytest.mark.parametrize("family", ["melody", "harmony"])
def test_a_transposed_melody_keeps_its_vector(family):
    tune = last(melody(TUNE, 9), family)
    transposed = last(melody(TUNE, 9, tonic_hz=220 * 2 ** (3.2 / 12)), family)
    assert distance(tune, transposed) < 0.35 * distance(tune, last(melody(OTHER_TUNE, 9), family))


@pytest.mark.parametrize("other", ["x.x.x.x.", "x.xx.x", "xx.x..."])
def test_a_rhythm_played_faster_stays_nearer_to_itself_than_to_another(other):
    rhythm = last(drums("x..x..x.", 9), "rhythm")
    faster = last(drums("x..x..x.", 9, pulse_seconds=0.15 / 1.2), "rhythm")
    assert distance(rhythm, faster) < distance(rhythm, last(drums(other, 9), "rhythm"))


def test_the_level_does_not_matter():
    song = melody(TUNE, 9) + drums("x..x..x.", 9)
    assert_allclose(
        style_windows(hops_of(song / 32))[-1], style_windows(hops_of(song))[-1], atol=0.02
    )


@pytest.mark.parametrize("level", [0, 0.5])
def test_silence_and_a_steady_tone_give_finite_values(level):
    tone = level * np.sin(2 * np.pi * 400 * np.arange(9 * RATE) / RATE)
    assert np.isfinite(style_windows(hops_of(tone))).all()
