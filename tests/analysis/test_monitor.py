from dataclasses import astuple
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_array_equal

from earmark.analysis.events import Flag, Levels
from earmark.analysis.level_run import as_events
from earmark.analysis.monitor import Monitor
from testbed import injection
from testbed.support import cut_points
from tests.monitoring import flags, hiss, monitored, music, tone

RATE, SECONDS = 44100, 14


@cache
def ruined():
    """Three channels with every kind of fault."""
    sound = music(SECONDS, RATE)[:, None] * (1, -1, 0)
    sound[:, 0] += tone(50, -35, SECONDS, RATE) + tone(150, -40, SECONDS, RATE)
    sound[:, 1] += 0.02
    sound[1 * RATE, 0] += 0.5
    sound[2 * RATE : 2 * RATE + 3000, 1] = 0
    sound[4 * RATE : 4 * RATE + 3000, 0] *= 0.03
    sound[6 * RATE : 7 * RATE, 0] *= 8
    injection.repeat(sound[:, 1], 8 * RATE + 2000, 4096, lag=4096)
    sound[11 * RATE :] = 0
    return sound.clip(-1, 1)[:-100]


@cache
def whole():
    return monitored(ruined(), RATE)


def test_faults_do_not_hide_each_other():
    assert {(flag.kind, flag.channel) for flag in flags(ruined(), RATE)} >= {
        ("hum", 1),
        ("click", 1),
        ("dropout", 1),
        ("clipping", 1),
        ("dropout", 2),
        ("dc_offset", 2),
        ("out_of_phase", 2),
        ("dead_channel", 3),
        ("no_signal", None),
    }


@settings(max_examples=10)
@given(cuts=cut_points(SECONDS * RATE))
def test_block_size_changes_no_bit(cuts):
    mono, events = monitored(ruined(), RATE, cuts)
    assert_array_equal(mono, whole()[0])
    assert events == whole()[1]


def test_a_live_inputs_small_blocks_change_no_bit():
    mono, events = monitored(ruined(), RATE, range(0, SECONDS * RATE, 441))
    assert_array_equal(mono, whole()[0])
    assert events == whole()[1]


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("kind", [np.int16, np.int32])
def test_integers_give_what_their_floats_do(kind, channels):
    limits = np.iinfo(kind)
    samples = np.random.default_rng(0).integers(limits.min, limits.max, (9001, channels), kind)
    mono, events = Monitor(RATE, channels).push(samples)
    expected = Monitor(RATE, channels).push((samples / -limits.min).astype(np.float32))
    assert_array_equal(mono, expected[0])
    assert as_events(events) == as_events(expected[1])


@pytest.mark.parametrize("frames", [1, 11, 2399, 2400, 2401])
def test_the_shortest_takes_are_metered_to_their_last_sample(frames):
    sound = np.zeros((frames, 2))
    sound[-1] = 0.1
    mono, events = monitored(sound)
    last = [event for event in events if isinstance(event, Levels)][-1]
    assert len(mono) == frames
    assert (last.time, *last.peak) == pytest.approx((frames / 48000, -20, -20))


@pytest.mark.parametrize(("rate", "channels"), [(4000, 64), (11025, 5), (32000, 2), (768000, 1)])
def test_wild_input_at_the_limits_gives_finite_readings_and_flags_inside_the_take(rate, channels):
    rng = np.random.default_rng(rate)
    sound = hiss(0, 3 * channels, rate).reshape(-1, channels)
    for piece in np.split(sound, np.sort(rng.integers(len(sound), size=60))):
        piece *= rng.choice([0, 1e-30, 1e-4, 0.1, 1, 3e4, 1e30, np.nan], channels)
    mono, events = monitored(sound, rate)
    assert np.isfinite(mono).all()
    for event in events:
        if isinstance(event, Flag):
            assert 0 <= event.start <= event.end <= 3
        else:
            assert np.isfinite(np.hstack([each or 0 for each in astuple(event)])).all()
