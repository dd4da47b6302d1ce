import io

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from earmark.dashboard import waveform as waveforms
from earmark.dashboard.review import Review
from earmark.dashboard.waveform import waveform
from testbed.rig import noise
from tests.dashboard.clients import get, read_frames, take_id
from tests.dashboard.takes import RATE, SECONDS, finished_take

SAMPLES = noise(SECONDS, RATE, channels=3) // np.array([1, 2, 4], np.int16)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    return finished_take(tmp_path_factory.mktemp("noisy"), samples=SAMPLES)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, len(SAMPLES) - 1), st.integers(1, 4000), st.integers(20, 500))
def test_a_close_view_holds_the_extremes_of_its_very_samples(noisy, first, count, most):
    columns = waveform(noisy, first / RATE, (first + count) / RATE, most)
    begin, size = round(columns.time * RATE), round(columns.step * RATE)
    assert first - 1 <= begin <= first
    assert len(columns.values) <= most
    assert begin + size * len(columns.values) >= min(first + count, len(SAMPLES))
    for index, column in enumerate(columns.values[:-1]):
        part = SAMPLES[begin + index * size :][:size] / 2**15
        expected = part.min(axis=0), part.max(axis=0), np.sqrt(np.mean(part**2, axis=0))
        assert_allclose(column.reshape(3, 3).T, expected, rtol=1e-4)


def test_a_wide_view_reads_no_audio(noisy, monkeypatch):
    monkeypatch.setattr(type(noisy), "open_audio", lambda take: pytest.fail("read the audio"))
    monkeypatch.setattr(waveforms, "MAX_SAMPLES", 3 * RATE)
    peaks = np.abs(SAMPLES).max(axis=0) / 2**15
    for end, most in ((SECONDS, 100), (2, 8000)):
        highest = waveform(noisy, 0, end, most).values[:, 1::3]
        assert_allclose(highest.max(axis=0), peaks, rtol=0.01)


def test_a_take_whose_audio_has_gone_still_has_an_outline(take):
    take.audio_path.unlink()
    assert_allclose(waveform(take, 1, 2, 1000).values[:, :2], [[-0.5, 0.5]] * 20, rtol=0.01)


def test_single_samples_and_single_channels_are_served(dashboard, noisy):
    dashboard.show(Review(noisy))
    query = f"take={take_id(dashboard)}&start=1&end=1.125"
    [(_, time, step, values)] = read_frames(
        get(dashboard, f"/series?{query}&kinds=waveform&columns=1000").body
    )
    assert (time, step) == (1, 1 / RATE)
    assert_array_equal(values[:, ::3] * 2**15, SAMPLES[RATE:][:1000])
    heard, _ = soundfile.read(
        io.BytesIO(get(dashboard, f"/audio?{query}&channel=3").body), dtype="int16"
    )
    assert_array_equal(heard, SAMPLES[RATE:][:1000, 2])
    assert (
        b'"channel" must be a number from 1 to 3'
        in get(dashboard, f"/audio?{query}&channel=4").body
    )
    past_the_end = f"/series?{query}&kinds=waveform&columns=9&start=70&end=70.01"
    assert [len(values) for *_, values in read_frames(get(dashboard, past_the_end).body)] == [0]
