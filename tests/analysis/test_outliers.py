from functools import cache

import numpy as np
import pytest

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Flag, Window
from earmark.analysis.outlier_flags import OutlierFlagger
from earmark.analysis.outliers import OutlierScorer
from earmark.dsp.frontend.pipeline import hops_of
from earmark.dsp.hop import RATE
from earmark.dsp.style.features import style_windows
from earmark.models.outliers.reference import load_reference
from earmark.models.outliers.reference_fit import fit_reference
from earmark.models.outliers.self_reference import MAX_STRETCHES, FamilyNovelty
from testbed.tunes import dance, lullaby
from tests.generated import recording, style
from tests.models.tiny import tiny_model

USUAL, ODD = recording(100)[0], recording(100, style(1, 4, "rhythm"))[0]


@cache
def reference():
    return fit_reference([recording(at) for at in range(30)], components=8)


def flags_of(*runs):
    """Each flag sent, with the time at which it was, for runs of (vector, windows)."""
    scorer, flagger, sent = OutlierScorer(reference()), OutlierFlagger(), []
    vectors = [vector for vector, windows in runs for _ in range(windows)]
    for at, vector in enumerate(vectors):
        scored = None if vector is None else scorer.push(vector[None])[0]
        sent += [(8 + at / 2, flag) for flag in flagger.push(8 + at / 2, scored)]
    return sent + [(None, flag) for flag in flagger.flush()]


def test_a_stretch_is_raised_after_two_seconds_then_updated_and_closed():
    sent = flags_of((USUAL, 24), (ODD, 20), (USUAL, 40))
    assert [(at, flag.start, flag.end, flag.ongoing) for at, flag in sent] == [
        (21.5, 16, 21.5, True),
        (26.5, 16, 26.5, True),
        (39.5, 16, 29.5, False),
    ]
    assert sent[-1][1].detail.startswith("unusual rhythm (")


def test_a_moment_of_oddness_raises_nothing():
    assert flags_of(*[(ODD, 3), (USUAL, 1)] * 10) == []


def test_a_short_return_to_the_usual_does_not_split_a_flag_and_the_end_closes_it():
    sent = flags_of((ODD, 6), (USUAL, 5), (None, 5), (ODD, 6))
    assert [(at, flag.start, flag.end) for at, flag in sent if not flag.ongoing] == [
        (None, 4, 18.5)
    ]


@cache
def lullabies():
    return fit_reference([style_windows(hops_of(lullaby(seed, 20))) for seed in range(100, 116)])


# A reference of such steady tunes can find the join of two unusual, so it hears a single one.
@pytest.mark.parametrize(("against", "tunes"), [("fitted", 1), ("self", 5)])
def test_another_style_spliced_into_a_take_is_flagged_within_ten_seconds(against, tunes):
    usual = lullabies() if against == "fitted" else "self"
    analyser = Analyser(RATE, 1, model=tiny_model(), reference=usual)  # to which all is music
    before = analyser.push(np.concatenate([lullaby(seed, 100 / tunes) for seed in range(tunes)]))
    during = analyser.push(dance(0, 10))
    flags = [
        [e for e in each if isinstance(e, Flag) and e.kind == "outlier"]
        for each in (before, during)
    ]
    assert sum(isinstance(each, Window) and each.style is not None for each in before) > 150
    assert flags[0] == []
    assert 96 <= flags[1][0].start <= 105


def test_the_take_so_far_stays_small_and_as_keen_after_hours():
    shipped = load_reference()
    own, random = FamilyNovelty(shipped), np.random.default_rng(0)
    spread = shipped.points.std(axis=0)
    points = (0.3 * spread * random.normal(size=(9000, len(spread)))).astype(np.float32)
    scores = own.push(points)[:, 0]
    assert not scores[:70].any()
    assert scores.max() < 1
    assert len(own.memory.stretches) < MAX_STRETCHES
    assert own.push(2 * spread[None])[0, 0] > 1
