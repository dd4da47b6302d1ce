from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark.models.model import SmoothingSettings, load_model
from earmark.models.smoothing import HmmSmoother

MODEL = load_model()


def heard(**shares):
    odds = np.array([shares.get(name, 0.005) for name in MODEL.classes])
    return odds / odds.sum()


def labels(*windows):
    _, smoothed = HmmSmoother(MODEL).push(np.log(windows))
    return [MODEL.classes[index] for index in smoothed.argmax(axis=1)]


def test_a_choir_stays_one_through_a_solo_line():
    assert set(labels(*[heard(choir=1)] * 20, *[heard(solo=0.8, choir=0.2)] * 4)) == {"choir"}


def test_talk_shows_at_once_and_the_next_song_starts_afresh():
    choir, talk = [heard(choir=1)] * 40, [heard(speech=1)] * 10
    song = [heard(solo=0.9, choir=0.1)] * 2
    assert labels(*choir, *talk)[40:] == ["speech"] * 10
    assert labels(*choir, *talk, *song)[-2:] == ["solo"] * 2
    assert labels(*choir, *song)[-1] == "choir"


@pytest.mark.parametrize("music", [MODEL.music, MODEL.classes, ()])
@given(st.lists(st.lists(st.floats(0, 1), min_size=6, max_size=6).filter(any), max_size=5))
def test_with_no_memory_a_window_keeps_its_own_probabilities(music, windows):
    smoother = HmmSmoother(
        replace(MODEL, music=music, includes={}, context=SmoothingSettings(1, 1, 1, 1))
    )
    for window in windows:
        window = np.array(window) / sum(window)
        assert np.allclose(smoother.push(np.log(window + 1e-30)[None]), window, atol=1e-6)
