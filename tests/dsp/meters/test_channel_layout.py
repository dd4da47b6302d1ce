import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import earmark
from earmark.errors import EarmarkError
from tests.monitoring import flags, hiss, levels, monitored, music

RATE = 16000
MUSIC, ROOM = music(5, RATE), hiss(-40, 5, RATE)
FIVE_POINT_ONE = 0x3F


def panned(*gains):
    return np.outer(MUSIC, gains)


def kinds(sound, **options):
    return {(flag.kind, flag.channel) for flag in flags(sound, RATE, **options)}


def last_levels(sound, **options):
    return levels(sound, RATE, **options)[-1]


@pytest.mark.parametrize("channels", [4, 6, 8])
def test_without_a_mask_every_track_is_as_loud_as_it_is_alone(channels):
    readings = [last_levels(panned(*gains)).integrated for gains in np.eye(channels)]
    assert readings == approx([last_levels(MUSIC).integrated] * channels, abs=0.01)


@pytest.mark.parametrize(("channels", "mask"), [(6, FIVE_POINT_ONE), (5, 0), (1, 0x8)])
def test_discrete_tracks_are_equals_whatever_the_mask(channels, mask):
    sound = panned(*np.eye(channels)[min(3, channels - 1)])
    reading = last_levels(sound, layout="discrete", channel_mask=mask)
    assert reading.integrated == approx(last_levels(MUSIC).integrated, abs=0.01)
    assert reading.correlation is None


def test_an_lfe_channel_is_neither_mixed_nor_missed():
    sound = panned(1, 1, 1, 0, 1, 1)
    assert not kinds(sound, channel_mask=FIVE_POINT_ONE)
    assert kinds(sound) == {("dead_channel", 4)}
    sound[:, 3] = ROOM
    assert_allclose(monitored(sound, RATE, channel_mask=FIVE_POINT_ONE)[0], MUSIC, atol=1e-6)


def test_mid_and_side_read_as_the_stereo_that_they_decode_to():
    mid, side = MUSIC, ROOM - 0.6 * MUSIC
    coded, stereo = np.column_stack([mid, side]), np.column_stack([mid + side, mid - side])
    assert kinds(coded) == {("out_of_phase", 2)}
    assert not kinds(coded, layout="ms")
    reading, expected = last_levels(coded, layout="ms"), last_levels(stereo)
    assert reading.integrated == approx(expected.integrated, abs=0.01)
    assert reading.correlation == approx(expected.correlation, abs=0.001)
    assert_allclose(monitored(coded, RATE, layout="ms")[0], mid, atol=1e-6)


def test_the_side_is_heard_when_the_mid_is_dead():
    assert kinds(panned(0, 1), layout="ms") == {("dead_channel", 1)}
    assert_allclose(monitored(panned(0, 1), RATE, layout="ms")[0], MUSIC, atol=1e-6)


def test_ambisonics_are_heard_and_metered_by_their_omnidirectional_channel():
    behind = panned(1, 0, 0, -1)
    assert not kinds(behind, layout="ambix")
    reading = last_levels(behind, layout="ambix")
    assert (reading.integrated, reading.correlation) == (
        approx(last_levels(MUSIC).integrated),
        None,
    )
    assert_allclose(monitored(behind, RATE, layout="ambix")[0], MUSIC, atol=1e-6)


def test_discrete_tracks_may_oppose_each_other_and_still_do_not_cancel():
    assert not kinds(panned(1, -1), layout="discrete")
    assert_allclose(monitored(panned(1, -1), RATE, layout="discrete")[0], MUSIC, atol=1e-6)


@pytest.mark.parametrize(
    ("layout", "channels", "message"),
    [("ms", 3, "needs 2 channels"), ("ambix", 2, "needs 4, 9"), ("quad", 4, "Choose from stereo")],
)
def test_a_layout_that_does_not_fit_is_refused(layout, channels, message):
    with pytest.raises(EarmarkError, match=message):
        earmark.Analyser(RATE, channels, layout=layout)
