import numpy as np
import pytest

from earmark.stream.capture.gap_estimator import GapEstimator

RATE, BLOCK = 48000, 1200
PERIOD = BLOCK / RATE


def gaps(arrivals, overflow_at=None, overflow_is_reported=True):
    estimator = GapEstimator(RATE, overflow_is_reported)
    found = [
        estimator.push(BLOCK, now, "overflow" if block == overflow_at else None)
        for block, now in enumerate(arrivals)
    ]
    assert not estimator.in_doubt
    return [gap for gap in found if gap]


def steady(seconds):
    return np.arange(0, seconds, PERIOD)


def test_jitter_and_a_drifting_clock_are_no_loss():
    arrivals = steady(1800) * 1.0005
    arrivals += np.random.default_rng(0).uniform(0, 0.1, len(arrivals))
    assert gaps(np.maximum.accumulate(arrivals)) == []


def test_a_backlog_that_is_delivered_late_and_slowly_is_no_loss():
    arrivals = steady(20)
    catching_up = 7 + np.arange(len(arrivals) - 200) * PERIOD / 2
    arrivals[200:] = np.maximum(arrivals[200:], catching_up)
    assert gaps(arrivals) == []


@pytest.mark.parametrize("lost", [0.04, 3.0])
def test_an_overflow_is_as_long_as_the_clock_says(lost):
    arrivals = steady(10)
    arrivals[200:] += lost
    arrivals[200] += 0.02
    [gap] = gaps(arrivals, overflow_at=200)
    assert (gap.frames, gap.cause) == (round(lost * RATE), "overflow")


def test_a_loss_that_the_driver_does_not_admit_is_found():
    arrivals = steady(10)
    arrivals[200:] += 1.5
    assert [gap.frames for gap in gaps(arrivals)] == [1.5 * RATE]


def bursts(seconds):
    """As a Windows driver delivers: late by up to 25 ms, and now and then held up for 0.4 s."""
    arrivals = steady(seconds) * 1.0005
    arrivals += np.random.default_rng(0).uniform(0, 0.025, len(arrivals))
    arrivals[100::333] += 0.4
    return np.maximum.accumulate(arrivals)


def test_without_overflows_bursts_are_still_no_loss():
    assert gaps(bursts(600), overflow_is_reported=False) == []


@pytest.mark.parametrize("lost", [0.04, 0.2])
def test_without_overflows_each_short_loss_is_one_gap(lost):
    arrivals = bursts(65)
    for block in range(200, 2600, 200):
        arrivals[block:] += lost
    found = [gap.frames / RATE for gap in gaps(arrivals, overflow_is_reported=False)]
    assert found == pytest.approx([lost] * 12, abs=0.01)
