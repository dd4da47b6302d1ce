import librosa
import numpy as np
import pytest
from hypothesis import given
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from earmark.dsp.content.descriptors import LAG_FRAMES, PITCH_DESCRIPTORS, Descriptors
from earmark.dsp.content.marolt import MaroltFrames, marolt_features
from earmark.dsp.content.statistics import ContentFeatures
from earmark.dsp.frontend.chroma import Chroma
from earmark.dsp.frontend.mel import MelSpectrum, OnsetStrength
from earmark.dsp.frontend.pipeline import FrontEnd, hops_of
from earmark.dsp.frontend.stft import Stft, hann
from earmark.dsp.hop import HOP_SAMPLES, RATE
from testbed.support import cut_points

NOISE = np.random.default_rng(0).standard_normal(2 * RATE, np.float32) / 10
TIMES = np.arange(2 * RATE) / RATE


def tone(hz, harmonics=1):
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(hz, TIMES.shape)) / RATE
    audible = [k for k in range(1, harmonics + 1) if k * np.max(hz) < 7000]
    return (0.2 * sum(np.sin(k * phase) / k for k in audible)).astype(np.float32)


def joined(hops, name):
    return np.concatenate([getattr(hop, name) for hop in hops])


@pytest.mark.parametrize(("size", "step"), [(640, 80), (1024, 250), (256, 100), (200, 7)])
def test_stft_agrees_with_numpy(size, step):
    power, count = Stft(hann(size), step).push(NOISE[:5000])
    frames = sliding_window_view(np.pad(NOISE[:5000], (size // 2, 0)), size)[::step]
    expected = np.abs(np.fft.rfft(frames * hann(size)) * 2 / hann(size).sum()) ** 2
    assert_allclose(power[:, :count].T, expected, atol=2e-6 * expected.max())


def test_mel_mfcc_and_entropy_agree_with_librosa():
    signal = NOISE / 30 + tone(220, 9)
    power = librosa.feature.melspectrogram(
        y=np.pad(signal, (320, 0)) / 160,
        sr=RATE,
        n_fft=640,
        hop_length=80,
        n_mels=40,
        center=False,
        norm=None,
    )
    decibels = librosa.power_to_db(power, amin=1e-14, top_db=None)
    shares = power / power.sum(axis=0)
    mel, mfcc, entropy = MelSpectrum().push(signal)
    assert_allclose(mel, decibels.T, atol=0.005)
    assert_allclose(mfcc, librosa.feature.mfcc(S=decibels, n_mfcc=21)[1:].T, atol=0.01)
    assert_allclose(entropy, -(shares * np.log2(shares)).sum(axis=0), atol=1e-4)


def test_onsets_agree_with_a_plain_loop():
    mel = MelSpectrum().push(NOISE * (TIMES % 0.5 < 0.1)).mel
    peak, mean, expected = -140.0, np.full(40, -140.0), []
    for frame in mel:
        peak = max(frame.max(), peak - 0.01)
        mean = np.maximum(mean, peak - 50)
        rise = np.maximum(frame, peak - 50) - mean
        mean += rise / 16
        expected.append(np.maximum(rise, 0) / 20)
    onsets = OnsetStrength(40).push(mel)
    assert_allclose(onsets, expected, atol=1e-3)
    assert abs(50 + onsets[50:150].sum(axis=1).argmax() - 100) <= 1


def test_chroma_agrees_with_librosa():
    vibrato = 2 ** (0.01 * np.sin(2 * np.pi * 3 * TIMES))
    signal = tone(98, 6) + tone(370 * vibrato, 18)
    spectrum = librosa.vqt(
        signal, sr=RATE, hop_length=80, fmin=55, n_bins=420, bins_per_octave=60, sparsity=0
    )
    expected = np.abs(spectrum).reshape(7, 60, -1).sum(axis=0).T[60:300]
    chroma = Chroma().push(signal)[60:300]
    assert np.linalg.norm(chroma - expected) < 0.05 * np.linalg.norm(expected)


@pytest.mark.parametrize("octave", range(7))
def test_a_tone_twenty_cents_sharp_moves_one_chroma_bin(octave):
    for step in (0, 1, 31, 32, 58, 59)[octave == 0 :]:
        chroma = Chroma().push(tone(55 * 2 ** (octave + step / 60)))
        assert chroma[100:].mean(axis=0).argmax() == step


def test_chroma_keeps_to_its_declared_delay():
    stage, frames = Chroma(), 0
    for end in range(100, len(NOISE), 100):
        frames += len(stage.push(NOISE[end - 100 : end]))
        assert frames * 80 >= end - stage.delay


@pytest.mark.parametrize("hz", [80, 110, 233, 440, 880, 1500])
@pytest.mark.parametrize("harmonics", [1, 8])
def test_pitch_is_within_ten_cents(hz, harmonics):
    pitch = joined(hops_of(tone(hz, harmonics) + NOISE / 300), "pitch")[20:-20]
    assert_allclose(pitch, hz, rtol=0.006)


def test_pitch_follows_a_glide_with_no_fundamental_over_a_quieter_tone():
    glide = 200 * 2 ** (TIMES / 2)
    signal = tone(glide, 8) - tone(glide) + tone(147, 3) / 15
    errors = np.abs(joined(hops_of(signal), "pitch") / glide[::80] - 1)[20:-20]
    assert np.median(errors) < 0.003
    assert errors.max() < 0.05


def test_noise_and_silence_are_unvoiced():
    assert (joined(hops_of(NOISE), "pitch") > 0).mean() < 0.03
    assert not joined(hops_of(NOISE * 0), "pitch").any()


def everything(blocks):
    front_end, descriptors, marolt, rows = FrontEnd(), Descriptors(), MaroltFrames(), []
    for block in blocks:
        for hop, partials, pitch in front_end.push(block).hops:
            frames = hop.mel, hop.mfcc, hop.entropy, hop.onsets, hop.chroma, hop.pitch
            rows += [*frames, descriptors.push(partials, pitch), marolt.push(hop.audio)]
    return np.concatenate([row.ravel() for row in rows])


@given(cuts=cut_points(len(NOISE)))
def test_block_size_changes_no_bit(cuts):
    signal = NOISE + tone(300, 5)
    assert_array_equal(everything(np.split(signal, cuts)), everything([signal]))


def test_every_whole_half_second_is_a_hop():
    hops = hops_of(NOISE[: 3 * HOP_SAMPLES])
    assert_array_equal(joined(hops, "audio"), NOISE[: 3 * HOP_SAMPLES])


def content(signal):
    stage = ContentFeatures()
    return [stage.push(heard.partials, heard.pitch) for heard in FrontEnd().push(signal).hops][-1]


def test_content_features_ignore_the_level_and_survive_silence():
    signal = NOISE / 10 + tone(300, 5)
    assert content(signal).shape == (173,)
    assert_allclose(content(signal / 64), content(signal), atol=0.01)
    assert np.isfinite(content(signal * 0)).all()


def test_a_held_note_resembles_its_past_and_a_glide_does_not():
    half_a_second_ago = PITCH_DESCRIPTORS + 3 + LAG_FRAMES.index(28)

    def likeness(signal):
        stage = Descriptors()
        rows = [stage.push(partials, pitch) for _, partials, pitch in FrontEnd().push(signal).hops]
        return rows[-1][:, half_a_second_ago].mean()

    assert likeness(tone(200, 8)) > 0.95
    assert likeness(tone(200 * 2 ** (TIMES / 2), 8)) < 0


def test_marolt_features_agree_with_numpy():
    signal = (NOISE / 20 + tone(200, 8)) * (1.2 + np.sin(2 * np.pi * 4 * TIMES)).astype(np.float32)
    frames = sliding_window_view(np.pad(signal, (368, 0)), 736)[::368] * np.hamming(736)
    filters = librosa.filters.mel(sr=RATE, n_fft=1024, n_mels=40, norm=None)
    power = np.abs(np.fft.rfft(frames, 1024)) ** 2 @ filters.T
    rms, shares = np.sqrt((frames**2).mean(axis=1)), power / power.sum(axis=1, keepdims=True)
    entropy = -(shares * np.log2(shares)).sum(axis=1)
    mfcc = librosa.feature.mfcc(S=10 * np.log10(power.T), n_mfcc=4)[1:]
    led_in = np.pad(np.vstack((entropy, mfcc)), ((0, 0), (4, 0)), "edge")
    deltas = librosa.feature.delta(led_in, width=5)[:, 2:-2]
    variances = [rms.var() / rms.mean() ** 2, *mfcc.var(axis=1), *deltas.var(axis=1)]
    expected = [entropy.mean(), *np.log(np.array(variances) + 1e-4)]
    assert_allclose(marolt_features([MaroltFrames().push(signal)]), expected, atol=0.01)
