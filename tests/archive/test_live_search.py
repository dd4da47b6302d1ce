import shutil
import threading

import numpy as np
import pytest

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Features, Resemblance, Segment, Window
from earmark.archive.live_search import SearchingAnalyser
from earmark.archive.search import Search
from earmark.dsp.hop import RATE
from testbed.sketching import archive_of, measured, worn
from testbed.tunes import dance, lullaby
from tests.models.tiny import tiny_model

PAUSE = np.zeros(14 * RATE, np.float32)
TAPE = np.concatenate((worn(lullaby(1, 20)), PAUSE, dance(9, 20)))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    tunes = [make(seed, 20) for make in (lullaby, dance) for seed in range(2)]
    return archive_of(tmp_path_factory.mktemp("archive"), map(measured, tunes))


def resembling(archive, **options):
    return SearchingAnalyser(RATE, 1, archive=archive, model=tiny_model(), **options)


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def heard(analyser, audio):
    return analyser.push(audio) + analyser.flush()


def test_each_music_segment_gets_its_nearest_and_nothing_else_changes(archive):
    events = heard(resembling(archive, guessing=False), TAPE)
    plain = heard(Analyser(RATE, 1, model=tiny_model()), TAPE)
    assert only(Window | Segment | Features, events) == only(Window | Segment, plain)
    music = [each for each in only(Segment, events) if each.label in tiny_model().music]
    copy, new = found = only(Resemblance, events)
    assert [(r.start, r.end, r.final) for r in found] == [(s.start, s.end, True) for s in music]
    assert copy.duplicate == copy.nearest[0]
    assert copy.duplicate.file.endswith("00001.wav")
    assert new.duplicate is None
    assert {each.file[-5] for each in new.nearest[:2]} == {"2", "3"}


def test_a_search_that_hangs_holds_nothing_up(archive, monkeypatch):
    released, nearest = threading.Event(), Search.nearest
    monkeypatch.setattr(Search, "nearest", lambda *given: released.wait(300) and nearest(*given))
    analyser = resembling(archive)
    try:
        early = [event for second in np.array_split(TAPE, 54) for event in analyser.push(second)]
    finally:
        released.set()
    assert only(Window, early)[-1].time > 50
    assert not only(Resemblance, early)
    assert [each.final for each in only(Resemblance, analyser.flush())] == [False, True, True]


def test_a_lost_archive_is_a_reason_and_not_a_failure(archive, tmp_path):
    analyser = resembling(shutil.copytree(archive, tmp_path / "gone"), guessing=False)
    shutil.rmtree(tmp_path / "gone")
    [found] = only(Resemblance, heard(analyser, TAPE[: 8 * RATE]))
    assert ("is not an archive" in found.error, found.nearest) == (True, ())


def test_a_very_short_segment_says_why_it_was_not_compared(archive):
    [found] = only(Resemblance, heard(resembling(archive), TAPE[: 3 * RATE]))
    assert "less than 4 s of music" in found.error
