import threading

import numpy as np
import pytest

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Segment
from earmark.archive.live_search import LiveSearch
from earmark.archive.matching import Matcher
from earmark.archive.records import PieceSpan
from earmark.archive.search import Search
from earmark.dsp.hop import RATE
from earmark.models.outliers.reference import load_reference
from testbed.sketching import archive_of, measured, worn
from testbed.tunes import dance, lullaby
from tests.models.tiny import tiny_model

PAUSE = np.zeros(14 * RATE, np.float32)
TAPE = np.concatenate((worn(lullaby(1, 20)), PAUSE, dance(9, 20)))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    tunes = [make(seed, 20) for make in (lullaby, dance) for seed in range(2)]
    return archive_of(tmp_path_factory.mktemp("archive"), map(measured, tunes))


@pytest.fixture(scope="module")
def events():
    return analysed(TAPE)


def analysed(audio, rate=RATE, **options):
    analyser = Analyser(rate, 1, model=tiny_model(), features=True, **options)
    return analyser.push(audio) + analyser.flush()


def matcher(archive):
    return Matcher(tiny_model(), load_reference(), archive, None)


def searched(archive, events, guessing=False):
    search = LiveSearch(matcher(archive), guessing)
    return search.push(events) + search.flush()


def music_in(events):
    return [e for e in events if isinstance(e, Segment) and e.label in tiny_model().music]


def test_each_music_segment_gets_its_nearest(archive, events):
    copy, new = found = searched(archive, events)
    expected = [(each.start, each.end, True) for each in music_in(events)]
    assert [(each.start, each.end, each.final) for each in found] == expected
    assert copy.duplicate == copy.nearest[0]
    assert copy.duplicate.file.endswith("00001.wav")
    assert new.duplicate is None
    assert {each.file[-5] for each in new.nearest[:2]} == {"2", "3"}


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_tape_played_off_speed_is_matched_as_at_true_speed(archive, events, factor):
    found = searched(archive, analysed(TAPE, int(RATE * factor), speed_factor=factor))
    for ours, true in zip(found, searched(archive, events), strict=True):
        assert bool(ours.duplicate) == bool(true.duplicate)
        assert ours.nearest[0].id == true.nearest[0].id
        assert ours.nearest[0].distance == pytest.approx(true.nearest[0].distance, abs=0.03)


def test_given_spans_are_matched_as_the_live_segments_were(archive, events):
    spans = [PieceSpan(each.start, each.end, each.label) for each in music_in(events)]
    assert matcher(archive).match_spans([events], spans) == searched(archive, events)


def test_a_search_that_hangs_holds_nothing_up(archive, events, monkeypatch):
    released, nearest = threading.Event(), Search.nearest
    monkeypatch.setattr(Search, "nearest", lambda *given: released.wait(300) and nearest(*given))
    search = LiveSearch(matcher(archive))
    try:
        assert search.push(events) == []
    finally:
        released.set()
    assert [each.final for each in search.flush()] == [False, True, True]


def test_a_lost_archive_is_a_reason_and_not_a_failure(tmp_path):
    [found] = searched(tmp_path / "gone", analysed(TAPE[: 8 * RATE]))
    assert ("is not an archive" in found.error, found.nearest) == (True, ())


def test_a_very_short_segment_says_why_it_was_not_compared(archive):
    [found] = searched(archive, analysed(TAPE[: 3 * RATE]), guessing=True)
    assert "less than 4 s of music" in found.error
