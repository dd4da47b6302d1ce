import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.spatial.distance import cdist

from earmark.dsp.frontend.mel import mel_filters
from earmark.dsp.hop import FRAME_RATE, RATE
from earmark.dsp.similarity import motifs
from earmark.dsp.similarity.accent_signature import PERIODICITIES_HZ, Accents
from earmark.dsp.similarity.fingerprint import Fingerprint
from earmark.dsp.similarity.fluctuation import Fluctuations
from earmark.dsp.similarity.gaussian import Gaussian
from earmark.dsp.similarity.signature import (
    SEMITONES_HZ,
    SemitoneCepstra,
    Signature,
    thumbnail_start,
)
from earmark.dsp.similarity.spectrogram import MultiscaleMel, pitch_filters
from testbed.support import cut_points

RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(0, 0.1, 2 * RATE).astype(np.float32)
FRAMES = RANDOM.normal(size=(90, 5)).astype(np.float32)


def log_bands(centre, window, filters):
    frame = NOISE[centre - len(window) // 2 :][: len(window)]
    return np.log(filters @ np.abs(np.fft.rfft(2 * frame * window / window.sum())) ** 2 + 1e-11)


@pytest.mark.parametrize("stage", [SemitoneCepstra, MultiscaleMel, Fingerprint])
@given(cuts=cut_points(len(NOISE)))
def test_block_size_does_not_change_spectra(stage, cuts):
    streaming = stage()
    frames = np.concatenate([streaming.push(block) for block in np.split(NOISE, cuts)])
    assert len(frames) > 5
    assert_allclose(frames, stage().push(NOISE), atol=1e-4)


def test_cepstra_are_the_cosine_transform_of_semitone_bands():
    bands = log_bands(40 * 200, np.hamming(1600), pitch_filters(SEMITONES_HZ, 1600))
    assert_allclose(SemitoneCepstra().push(NOISE)[40], dct(bands, norm="ortho")[1:37], atol=1e-3)


def test_every_timescale_is_centred_on_the_same_sample():
    sizes = (800, 1600, 3200, 6400)
    expected = [log_bands(8000, np.hanning(n + 1)[:-1], mel_filters(200, n)) for n in sizes]
    assert_allclose(MultiscaleMel().push(NOISE)[10], np.concatenate(expected), atol=0.02)


@given(cuts=cut_points(len(FRAMES)))
def test_a_signature_is_the_mean_of_each_diagonal(cuts):
    signature, matrix = Signature(5, 32), cdist(FRAMES, FRAMES)
    for block in np.split(FRAMES, cuts):
        signature.push(block)
    means = np.array([matrix.diagonal(lag).mean() for lag in range(1, 33)])
    assert_allclose(signature.value(), means / means.max(), rtol=1e-5)


def test_the_thumbnail_is_the_passage_that_returns():
    cepstra = np.random.default_rng(1).normal(size=(300, 36))
    cepstra[220:270] = cepstra[65:115]
    assert thumbnail_start(cepstra) == pytest.approx(13)


@given(cuts=cut_points(len(FRAMES)))
def test_a_gaussian_has_the_moments_of_its_frames(cuts):
    gaussian = Gaussian(5)
    for block in np.split(FRAMES + 40, cuts):
        gaussian.push(block)
    mean, covariance, precision = gaussian.fit()
    assert_allclose(mean, FRAMES.mean(axis=0) + 40, rtol=1e-6)
    assert_allclose(covariance, np.cov(FRAMES.T, bias=True), atol=2e-3)
    assert_allclose(covariance @ precision, np.eye(5), atol=1e-9)


def test_fluctuation_peaks_at_the_band_and_rate_that_swing():
    mel, stage = np.full((1200, 40), -40, np.float32), Fluctuations()
    mel[:, 11:15] += 6 * np.sin(2 * np.pi * 5 * np.arange(1200) / FRAME_RATE)[:, None]
    patterns = np.concatenate([stage.push(hop) for hop in np.split(mel, 12)])
    assert [divmod(each.argmax(), 30) for each in patterns] == [(7, 14)] * 3


@pytest.mark.parametrize(("hz", "cents"), [(6, 50), (1, 0), (15, 0)])
def test_vibrato_is_the_swing_between_4_and_8_hz(hz, cents):
    pitch = 220 * 2 ** (50 / 1200 * np.sin(2 * np.pi * hz * np.arange(2000) / FRAME_RATE))
    assert np.sqrt(2) * motifs.vibrato(pitch).std() == pytest.approx(cents, abs=2)


def test_beat_symbols_tell_loud_beats_from_soft():
    attacks = np.resize([1.0] + [0.0] * 49, 1250)
    power = np.resize(np.repeat([10.0, 1.0, 0.1], 100), 2500)
    symbols = motifs.beat_symbols(attacks, power, np.zeros(2500, np.float32))
    loudness, vibrato, timing = np.unravel_index(symbols, (3, 3, 3))
    assert (loudness.tolist(), set(vibrato), set(timing)) == ([2, 1, 0] * 8, {0}, {1})


def spelled(motif):
    """Its symbols, with None for a beat that is skipped."""
    digits = []
    while motif:
        motif, digit = divmod(motif, motifs.BASE)
        skipped, symbol = divmod(digit - 1, motifs.SYMBOLS)
        digits = [None] * skipped + [symbol] + digits
    return digits


def test_motifs_are_what_recurs_even_around_a_changed_beat():
    found = motifs.frequent_motifs([1, 2, 9, 3, 20, 21, 1, 2, 8, 3], most=10)
    assert list(map(spelled, found)) == [[1, 2, None, 3], [1, 2], [2, None, 3]]
    assert motifs.frequent_motifs(list(range(20)), most=10) == []


@pytest.mark.parametrize("beats", [3, 4])
def test_accents_recur_once_a_bar_at_any_level(beats):
    strokes = np.zeros((24, 100), np.float32)
    strokes[:, 10:20] = np.resize([40] + [30] * (beats - 1), 24)[:, None]
    spectra = []
    for level in (-50, -90):
        accents = Accents()
        for hop in strokes:
            accents.push(np.tile(hop[:, None] + level, 40))
        spectra.append(accents.periodicities())
    assert_allclose(*spectra, atol=1e-4)
    slow = PERIODICITIES_HZ < 0.8
    assert PERIODICITIES_HZ[spectra[0][slow].argmax()] == pytest.approx(2 / beats, rel=0.05)
