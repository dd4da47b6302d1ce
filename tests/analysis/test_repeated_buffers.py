"""A buffer that is played again is a dropout, and what recurs by design is not."""

import numpy as np
import pytest
import soundfile
from pytest import approx
from scipy import signal

from testbed import injection
from testbed.support import CORPUS, needs_corpus
from tests.monitoring import RATE, flags, hiss, music, rounded, tone


def repeats(sound, rate=RATE):
    return [flag for flag in flags(sound, rate) if "repeated" in flag.detail]


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
@pytest.mark.parametrize(("frames", "lag"), [(256, 256), (4096, 4096), (512, 2048), (2048, 512)])
def test_a_repeated_buffer_is_one_dropout_at_its_place(rate, frames, lag):
    clean, at = rounded(music(5, rate), 16), round(2.013 * rate)
    damaged = clean.copy()
    injection.repeat(damaged, at, frames, lag)
    [(flag, raised)] = flags(np.column_stack([clean, damaged]), rate).items()
    assert (flag.kind, flag.channel) == ("dropout", 2)
    assert flag.detail == f"samples repeated from {1000 * lag / rate:.1f} ms earlier"
    assert (flag.start, flag.end) == approx((at / rate, (at + frames) / rate), abs=0.001)
    assert raised < flag.end + 0.6


def test_a_repeat_in_noise_is_found_though_it_has_no_seam():
    sound = rounded(hiss(-25, 3), 16)
    injection.repeat(sound, RATE, 1024, 1024)
    assert [flag.start for flag in repeats(sound)] == approx([1], abs=0.001)


def test_a_driver_that_stutters_all_the_time_is_not_taken_for_a_loop():
    sound = rounded(music(5), 16)
    for at in range(RATE, 4 * RATE, 4096):
        injection.repeat(sound, at, 2048, 2048)
    [flag] = repeats(sound)
    assert (flag.start, flag.end) == approx((1, 4), abs=0.1)


@pytest.mark.parametrize("wave", [np.sin, signal.square, signal.sawtooth])
@pytest.mark.parametrize("hz", [100, 440, 1000])
@pytest.mark.parametrize("seconds", [0.06, 2])
def test_a_digital_tone_between_other_sounds_is_no_repeat(wave, hz, seconds):
    beep = 0.2 * wave(2 * np.pi * (hz * np.arange(round(seconds * RATE)) % RATE) / RATE)
    assert not repeats(rounded(np.concatenate([music(1), beep, music(1)]), 16))


@pytest.mark.parametrize("step_seconds", [0.0625, 0.125, 0.25])
@pytest.mark.parametrize("seed", range(3))
def test_a_sequence_of_drums_and_notes_is_no_repeat(step_seconds, seed):
    times = np.arange(round(step_seconds * RATE)) / RATE
    noise, window = hiss(-15, step_seconds), signal.windows.tukey(len(times), 0.2)
    sounds = [
        noise * np.exp(-40 * times),
        np.diff(noise, prepend=0) * np.exp(-120 * times),
        tone(55, -8, step_seconds) * np.exp(-20 * times),
        0.2 * signal.sawtooth(2 * np.pi * 220 * times) * window,
        music(1)[: len(times)] * window,
    ]
    order = np.random.default_rng(seed).integers(len(sounds), size=24)
    assert not repeats(rounded(np.concatenate([sounds[each] for each in order]), 16))


@pytest.mark.parametrize("seconds", [0.1, 0.3, 1])
def test_a_looped_sample_is_no_repeat(seconds):
    assert not repeats(np.resize(music(1)[: round(seconds * RATE)], 4 * RATE))


@needs_corpus
def test_real_stutter_is_flagged_wherever_its_source_says_so():
    found = repeats(*soundfile.read(CORPUS / "faults/stutter.flac"))
    assert all(any(flag.start < time < flag.end for flag in found) for time in (2.5, 3.8, 8.8))
