from itertools import chain

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

from earmark.dsp.faults.decimator import Decimator, SlidingBuffer
from earmark.dsp.meters.quanta import BATCH_QUANTA, QuantumSplitter
from testbed.support import cut_points
from tests.monitoring import frames_of, tone

RATE, LENGTH = 8000, 400
SOUND = frames_of(np.random.default_rng(0).normal(0.1, 0.2, (5 * RATE + 923, 3)))


def batches(sound, rate=RATE, cuts=(), view="rounds"):
    splitter = QuantumSplitter(rate, sound.shape[1])
    every = chain(*map(splitter.push, np.split(sound, list(cuts))), splitter.flush())
    return (quanta for batch in every if (quanta := getattr(batch, view)) and quanta.count)


@pytest.mark.parametrize("view", ["new", "rounds"])
@given(cuts=cut_points(len(SOUND)))
def test_every_sample_comes_once_with_its_history_and_statistics(view, cuts):
    padded, done = np.pad(SOUND, ((LENGTH, 0), (0, 0))).T, 0
    for quanta in batches(SOUND, cuts=cuts, view=view):
        assert quanta.first == done
        width = LENGTH + quanta.count * quanta.length
        held = quanta.samples[:, quanta.history - LENGTH :]
        assert_array_equal(held[:, :width], padded[:, done : done + width])
        own = SOUND[done : quanta.ends[-1]].reshape(quanta.count, quanta.length, -1)
        assert_array_equal(quanta.lowest, own.min(axis=1))
        assert_array_equal(quanta.highest, own.max(axis=1))
        assert_allclose(quanta.mean, own.mean(axis=1), rtol=1e-4)
        assert_allclose(quanta.variance, own.var(axis=1), rtol=1e-4)
        done = quanta.ends[-1]
    assert done == len(SOUND)


def test_what_is_not_audio_is_counted_and_zeroed_in_a_copy():
    sound = np.full((LENGTH, 1), 0.5, np.float32)
    sound[:5, 0] = np.nan, np.inf, -np.inf, 1e30, 1e-40
    quanta = next(batches(sound))
    assert quanta.invalid.item() == 4
    assert quanta.channel(0)[:6].tolist() == [0, 0, 0, 0, 0, 0.5]
    assert np.isnan(sound[0, 0])


def test_a_history_keeps_its_past_as_it_slides():
    history, done = SlidingBuffer((1,), width=1, kept=5), 0
    for count in np.random.default_rng(0).integers(1, BATCH_QUANTA + 1, 50):
        first = history.extend(count)
        history.values[0, first : first + count] = np.arange(done, done + count)
        assert_array_equal(history.values[0, first - 5 : first], np.arange(done - 5, done).clip(0))
        done += count


def decimated(sound, rate):
    decimator, pieces = Decimator(1, rate // 20, 800, kept_quanta=1), []
    for quanta in batches(frames_of(sound), rate):
        out, first = decimator.push(quanta.samples, quanta.history, quanta.count)
        pieces.append(out[0, first * 800 : (first + quanta.count) * 800].copy())
    return np.concatenate(pieces)[800:]


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 48000, 96000])
def test_the_decimator_passes_a_tone_undistorted(rate):
    out = decimated(tone(1000, 0, 3, rate), rate)
    wave = np.exp(2j * np.pi * np.arange(len(out)) / 16)
    amplitude = 2 * np.mean(out / wave)
    assert abs(amplitude) == pytest.approx(1, abs=0.02)
    assert np.abs(out - (amplitude * wave).real).max() < 0.01


@pytest.mark.parametrize("rate", [44100, 96000])
def test_the_decimator_stops_what_would_fold_into_the_bass(rate):
    assert np.abs(decimated(tone(15900, 0, 1, rate), rate)).max() < 0.01
