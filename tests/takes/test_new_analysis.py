from dataclasses import replace

import pytest

from earmark.analysis.events import Flag, Resemblance
from earmark.errors import EarmarkError
from earmark.takes import new_analysis, replacement
from earmark.takes.edits import (
    Marker,
    Merge,
    Note,
    Relabel,
    Restrict,
    Reviewed,
    Split,
    Title,
    Undo,
    Verdict,
)
from earmark.takes.info import STOPPED_EARLY
from earmark.takes.lock import reviewing
from earmark.takes.new_analysis import reanalyse
from earmark.takes.recovery import open_take
from earmark.takes.resemblances import resemblances
from tests.takes.making import (
    CLICK,
    RATE,
    SEGMENTS,
    Cutter,
    begin,
    contents,
    finished,
    rows,
    shown,
    source_file,
    type_in,
)


@pytest.fixture
def model(monkeypatch):
    def use(*arguments, **options):
        monkeypatch.setattr(new_analysis, "analyser_for", lambda _: Cutter(*arguments, **options))

    use((), ["choir"])
    return use


@pytest.fixture
def take(tmp_path, model):
    return finished(tmp_path / "take", source_file(tmp_path / "a.wav"), notes={"tape": "7"})


def test_corrections_keep_their_extent_and_the_rest_follows_the_model(take):
    take.edit_all([Relabel(5, "yodel"), Marker(2, "cough"), Note("tape", "8")])
    type_in(take.folder, "0.9,,", "0.9,Typed,")
    new = reanalyse(take)
    assert shown(new) == [(3.25, "choir", "Typed"), (7.0001, "yodel", ""), (10, "choir", "")]
    assert [each.relabelled for each in new.segments()] == [False, True, False]
    assert [row["label"] for row in rows(new.folder / "segments.csv")] == [
        "choir",
        "yodel",
        "choir",
    ]
    assert (new.info.notes, new.flags()) == ({"tape": "8"}, [Flag(2, 2, "marker", None, "cough")])
    assert [(each.start, each.end) for each in new.original_segments()] == [(0, 10)]
    new.edit_all([Undo()] * 3)
    assert new.info.notes == {"tape": "7"}
    assert sorted(path.name for path in new.folder.glob("*.csv")) == [
        "flags.csv",
        "segments.csv",
        "windows.csv",
    ]


def test_a_boundary_that_the_models_place_differently_leaves_no_sliver(take, model):
    take.edit(Restrict(5))
    model((3, 7.5))
    new = reanalyse(take)
    assert [(each.end, each.restricted) for each in new.segments()] == [
        (3.25, False),
        (7.0001, True),
        (10, False),
    ]


def test_a_reviewed_take_keeps_every_segment(take):
    take.edit(Reviewed())
    before, new = take.segments(), reanalyse(take)
    assert (new.segments(), new.info.reviewed) == (before, True)


def test_the_same_analysis_adds_no_step(take, model):
    take.edit_all([Split(2), Title(1, "A")])
    model()
    once = reanalyse(take)
    steps, segments = len(once.history.steps), once.segments()
    twice = reanalyse(once)
    assert (len(twice.history.steps), twice.segments()) == (steps, segments)


def test_verdicts_follow_their_flags_and_the_sources_flags_stay(tmp_path, model):
    writer = begin(tmp_path, recorded=True)
    source_file(writer.audio_path)
    gap, hum, cue = Flag(1, 2, "overrun"), Flag(5, 9, "hum"), Flag(3, 3, "marker", None, "cue")
    writer.write([*SEGMENTS, gap, cue, CLICK, hum])
    writer.finish(10 * RATE)
    writer.take.edit_all([Verdict("click", 4.0, 2, "false"), Verdict("hum", 5.0)])
    master, shifted = writer.audio_path.read_bytes(), replace(CLICK, start=3.999)
    model(flags=[shifted])
    new = reanalyse(writer.take)
    assert [(flag, new.verdict(flag)) for flag in new.flags()] == [
        (gap, ""),
        (cue, ""),
        (shifted, "false"),
        (hum, "checked"),
    ]
    assert writer.audio_path.read_bytes() == master


def test_an_interrupted_take_is_finished(tmp_path, model):
    writer = begin(tmp_path / "take", source_file(tmp_path / "a.wav"))
    writer.write([SEGMENTS[0], replace(SEGMENTS[1], end=5)])
    writer.finish(5 * RATE, warnings=[f"a.wav {STOPPED_EARLY}"])
    writer.take.edit(Title(4, "Cut short"))
    assert "incomplete" in writer.take.cautions[0]
    model()
    new = reanalyse(writer.take)
    assert shown(new) == [(3.25, "speech", ""), (7.0001, "solo", "Cut short"), (10, "choir", "")]
    assert (new.cautions, new.info.frames) == ([], 10 * RATE)


def test_a_failure_leaves_the_take_as_it_was(take, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    before = contents(take.folder)
    with pytest.raises(KeyboardInterrupt):
        reanalyse(take, progress=interrupt)
    with reviewing(take.folder), pytest.raises(EarmarkError, match="open in a dashboard"):
        reanalyse(take)
    source_file(tmp_path / "a.wav", "PCM_24")
    with pytest.raises(EarmarkError, match="does not match"):
        reanalyse(take)
    assert contents(take.folder) == before


@pytest.mark.parametrize("moves", [1, 2])
def test_a_swap_that_was_cut_short_is_finished_by_the_next_opening(take, monkeypatch, moves):
    def dying(move, left=iter(range(moves))):  # noqa: B008
        if next(left, None) is None:
            raise KeyboardInterrupt
        move()

    take.edit(Title(1, "Kept"))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(replacement, "patiently", dying)
        reanalyse(take)
    assert shown(open_take(take.folder)) == [(3.25, "choir", "Kept"), (10, "choir", "")]


def test_tags_follow_edits_and_are_found_again_for_the_edited_segments(tmp_path, model):
    def tagged(take):
        return [(each.start, each.end, *each.tags) for each in resemblances(take)]

    def search(_, music):
        return [Resemblance(each.start, each.end, {"new": 1}, final=True) for each in music]

    writer = begin(tmp_path / "take", source_file(tmp_path / "a.wav"))
    found = (Resemblance(s.start, s.end, {s.label: 1}, final=True) for s in SEGMENTS[1:])
    writer.write([*SEGMENTS, *found])
    writer.finish(10 * RATE)
    take = writer.take
    take.edit(Merge(7))
    assert tagged(take) == [(3.25, 10, "solo")]
    take.edit_all([Undo(), Split(4), Relabel(9, "speech")])
    assert tagged(take) == [(4, 7.0001, "solo")]
    model()
    take = reanalyse(take)
    assert tagged(take) == [(4, 7.0001, "solo")]
    assert tagged(reanalyse(take, search=search)) == [(3.25, 4, "new"), (4, 7.0001, "new")]
