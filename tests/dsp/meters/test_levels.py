import numpy as np
import pyloudnorm
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from earmark.dsp.meters.k_weighting import KWeighting
from earmark.dsp.meters.levels import MAX_BULGE, interpolators
from earmark.dsp.meters.quanta import QuantumSplitter
from tests.monitoring import RATE, frames_of, gain, hiss, levels, music, tone

# The coefficients that ITU-R BS.1770 prints for 48 kHz.
K_WEIGHTING = [
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]


def stereo_tones(*steps):
    """1 kHz on both channels, in steps of (dBFS, seconds)."""
    sound = np.concatenate([np.resize(tone(1000, db, 0.1), round(s * RATE)) for db, s in steps])
    return np.column_stack([sound, sound])


def test_k_weighting_is_the_standards_filter():
    sound = (hiss(-20, 3) + tone(30, -12, 3) + 0.2)[:-7]
    splitter, weighting = QuantumSplitter(RATE, 1), KWeighting(RATE, (1,))
    energies = [weighting.push(batch.new) for batch in splitter.push(frames_of(sound))]
    energies += [weighting.push(batch.new) for batch in splitter.flush()]
    squares = signal.sosfilt(K_WEIGHTING, sound) ** 2
    expected = np.add.reduceat(squares, np.arange(0, len(sound), splitter.length))
    assert_allclose(np.concatenate(energies), expected, rtol=1e-4)


@pytest.mark.parametrize("level", [-23, -33])
def test_ebu_3341_cases_1_and_2_steady_tones(level):
    last = levels(stereo_tones((level, 20)))[-1]
    assert [last.momentary, last.short_term, last.integrated] == pytest.approx([level] * 3, abs=0.1)


@pytest.mark.parametrize(
    "steps",
    [
        [(-36, 10), (-23, 60), (-36, 10)],
        [(-72, 10), (-36, 10), (-23, 60), (-36, 10), (-72, 10)],
        [(-26, 20), (-20, 20.1), (-26, 20)],
    ],
)
def test_ebu_3341_cases_3_to_5_gating(steps):
    assert levels(stereo_tones(*steps))[-1].integrated == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize(
    ("decibels", "mask"),
    [
        ((-28, -28, -24, -30, -30), 0),
        ((-28, -28, -24, -6, -30, -30), 0x3F),
        ((-28, -28, -24, -6, -30, -30), 0x60F),
    ],
)
def test_ebu_3341_case_6_surround_with_and_without_lfe(decibels, mask):
    sound = np.column_stack([tone(1000, level, 4) for level in decibels])
    assert levels(sound, channel_mask=mask)[-1].integrated == pytest.approx(-23, abs=0.1)


def test_ebu_3341_case_9_short_term_is_steady():
    readings = levels(stereo_tones(*[(-20, 1.34), (-30, 1.66)] * 5))
    assert_allclose([each.short_term for each in readings if each.time >= 3], -23, atol=0.1)


def test_ebu_3341_case_12_momentary_is_steady():
    readings = levels(stereo_tones(*[(-20, 0.18), (-30, 0.22)] * 25))
    assert_allclose([each.momentary for each in readings if each.time >= 1], -23, atol=0.1)


@pytest.mark.parametrize(
    ("divisor", "degrees", "level"),
    [(4, 0, -6), (4, 45, -6), (6, 60, -6), (8, 67.5, -6), (4, 45, 3)],
)
def test_ebu_3341_cases_15_to_19_true_peak(divisor, degrees, level):
    sound = tone(RATE / divisor, level, 0.5, phase=np.radians(degrees))
    sound *= signal.windows.tukey(len(sound), 0.04)
    assert level - 0.4 <= max(each.true_peak[0] for each in levels(sound)) <= level + 0.2


@pytest.mark.parametrize("rate", [22050, 44100, 48000, 96000, 192000])
def test_loudness_agrees_with_pyloudnorm(rate):
    left = music(4, rate) * np.repeat(gain(np.array([0, -25, 3, -6])), rate)
    sound = np.column_stack([left, hiss(-45, 4, rate) + tone(45, -30, 4, rate)])
    expected = pyloudnorm.Meter(rate).integrated_loudness(sound)
    assert levels(sound, rate)[-1].integrated == pytest.approx(expected, abs=0.1)


def test_peak_true_peak_and_rms_equal_their_plain_definitions():
    rate, length = 44100, 2205
    sound = frames_of(np.column_stack([music(2, rate), hiss(-20, 2, rate) - 0.1]))
    between = [signal.lfilter(taps[::-1], 1, sound, axis=0) for taps in interpolators()]
    quanta = sound.reshape(-1, length, 2)
    expected = {
        "peak": np.abs(quanta).max(axis=1),
        "true_peak": np.abs([sound, *between]).reshape(4, -1, length, 2).max(axis=(0, 2)),
        "rms": np.sqrt(np.mean(quanta**2, axis=1)),
    }
    readings = levels(sound, rate)
    for name, amplitudes in expected.items():
        measured = [getattr(each, name) for each in readings]
        assert_allclose(measured, 20 * np.log10(amplitudes), atol=0.001)


def test_no_interpolator_bulges_more_than_the_meter_allows_for():
    for taps in interpolators().astype(float):
        before = len(taps) // 2 - 1
        place = taps @ (np.arange(len(taps)) - before)
        assert 0 < place < 1
        taps[before : before + 2] -= 1 - place, place
        weights_of_second_differences = taps.cumsum().cumsum()
        assert np.abs(weights_of_second_differences).sum() <= MAX_BULGE


@pytest.mark.parametrize("degrees", [0, 60, 90, 180])
def test_correlation_is_the_cosine_of_the_phase_whatever_the_gain_and_offset(degrees):
    right = tone(1000, -30, 1, phase=np.radians(degrees)) + 0.1
    last = levels(np.column_stack([tone(1000, -10, 1), right]))[-1]
    assert last.correlation == pytest.approx(np.cos(np.radians(degrees)), abs=0.001)


def test_mono_has_no_correlation():
    assert levels(music(1))[-1].correlation is None


def test_silence_reads_the_floor_and_leaves_integrated_loudness_alone():
    readings = levels(np.concatenate([stereo_tones((-23, 20)), np.zeros((4 * RATE, 2))]))
    last = readings[-1]
    assert {*last.peak, *last.true_peak, *last.rms, last.momentary, last.short_term} == {-120}
    assert last.correlation == 0
    assert last.integrated == pytest.approx(-23, abs=0.1)
