import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from earmark.errors import EarmarkError
from tests.monitoring import RATE, frames_of, hiss, monitored, music, tone

MUSIC, NOISE = music(2), hiss(-25, 2)


def mixed(*channels, channel=None):
    return monitored(np.column_stack(channels), channel=channel)[0]


def test_mono_passes_unchanged():
    assert_array_equal(mixed(MUSIC[:-5]), frames_of(MUSIC[:-5])[:, 0])


def test_the_mix_is_the_mean():
    assert_allclose(mixed(MUSIC, NOISE), (MUSIC + NOISE) / 2, atol=1e-6)


@pytest.mark.parametrize("gains", [(1, -1), (1, 0), (0, 1), (1, 1e-3), (0, 1, -1, 1)])
def test_inverted_and_dead_channels_cost_no_level(gains):
    assert_allclose(mixed(*np.outer(gains, MUSIC)), MUSIC, atol=1e-6)


def test_a_change_of_polarity_is_followed_without_a_jump():
    left = tone(110, -6, 6)
    mono = mixed(left, np.where(np.arange(len(left)) < 2 * RATE, left, -left))
    assert_allclose(mono[-RATE:], left[-RATE:], atol=1e-6)
    assert np.abs(np.diff(mono)).max() < 1.1 * np.abs(np.diff(left)).max()


def test_a_picked_channel_is_passed_alone():
    assert_array_equal(mixed(MUSIC, NOISE, channel=2), NOISE.astype(np.float32))


@pytest.mark.parametrize("channel", [0, 3])
def test_a_channel_that_is_not_there_is_refused(channel):
    with pytest.raises(EarmarkError, match="from 1 to 2"):
        mixed(MUSIC, NOISE, channel=channel)
