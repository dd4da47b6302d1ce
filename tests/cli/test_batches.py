"""Running ``earmark analyse`` again, and ``reanalyse`` and ``import`` after it."""

import json
from pathlib import Path

import pytest
import soundfile

from earmark.runtime.pool import ProcessPool, attempt
from earmark.stream.batch import FileJob
from earmark.stream.settings import Settings
from earmark.takes.edits import Title
from earmark.takes.recovery import open_take
from testbed.rig import info, noise
from tests.takes.making import contents, finished, rows, source_file

BATCH = "analyse", "shelf", "--out", "takes"


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """The pool has tests of its own, and starting it is most of a short batch's time."""

    def run(self, function, items, *_):
        return ((item, attempt(function, item)) for item in items)

    monkeypatch.setattr(ProcessPool, "run", run)


def tape(name, seconds=1):
    path = Path("shelf", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, noise(seconds), 16000)
    return path


def sources():
    shelf = Path.cwd().resolve()
    takes = sorted(Path("takes").iterdir())
    return {each.name: Path(info(each)["source"]).relative_to(shelf).as_posix() for each in takes}


def test_takes_stay_with_their_tapes_however_the_shelf_grows(earmark):
    tape("tape-2/side-a.wav")
    earmark(*BATCH)
    open_take("takes/side-a").edit(Title(0, "Of tape 2"))
    before = contents(Path("takes/side-a"))
    tape("tape-1/side-a.wav", 2)
    status, out, _ = earmark(*BATCH, "--json")
    assert (status, [each["skipped"] for each in json.loads(out)]) == (0, [False, True])
    names = {"side-a": "shelf/tape-2/side-a.wav", "side-a-2": "shelf/tape-1/side-a.wav"}
    assert (sources(), contents(Path("takes/side-a"))) == (names, before)

    status, _, err = earmark(*BATCH, "--force")
    assert status == 0 and "side-a.set-aside-1" in err
    assert sources() == names | {"side-a.set-aside-1": names["side-a"]}
    assert contents(Path("takes/side-a.set-aside-1")) == before
    assert earmark("verify", "takes")[1].count("OK") == 2


def test_a_moved_file_keeps_its_take_and_a_changed_one_gets_another(earmark):
    tape("a.wav"), tape("b.wav", 2)
    earmark(*BATCH)
    Path("shelf/a.wav").rename("shelf/z.wav")
    tape("b.wav", 3)
    status, _, err = earmark(*BATCH)
    assert status == 0 and "b.wav has changed" in err
    expected = {"a": "shelf/z.wav", "b": "shelf/b.wav", "b-2": "shelf/b.wav"}
    assert sources() == expected
    assert "Skipped 2 files" in earmark(*BATCH)[2]
    assert sources() == expected


def test_a_note_that_a_skipped_take_does_not_get_is_pointed_out(earmark):
    tape("a.wav")
    earmark(*BATCH, "--note", "tape=7")
    status, _, err = earmark(*BATCH, "--note", "tape=7", "--note", "place=Resia")
    assert status == 0 and "made without --note place." in err


def test_an_input_in_another_take_is_never_touched(earmark):
    master = source_file(finished(Path("takes/a"), recorded=True).folder / "audio.wav")
    before = contents(master.parent)
    assert earmark("analyse", master, tape("a.wav"), "--out", "takes", "--force")[0] == 0
    assert contents(master.parent) == before
    assert info(Path("takes/a-2"))["duration"] == 1


@pytest.mark.parametrize("title", ["", "Kept"])
def test_an_interrupted_take_says_so_until_the_next_batch_finishes_it(earmark, title):
    deck = FileJob(tape("a.wav", 20), Path("takes/a"), Settings(), {"tape": "7"}, False).deck()
    deck.subscribe(lambda _, events: events and deck.stop())
    deck.run()
    assert deck.take.duration < 20
    if title:
        deck.take.edit(Title(0, title))
    assert "incomplete" in earmark("verify", "takes")[2]
    assert earmark(*BATCH)[0] == 0
    take = open_take("takes/a")
    assert (take.duration, take.segments()[0].title, take.info.notes) == (20, title, {"tape": "7"})
    assert (list(sources()), earmark("verify", "takes")[2]) == (["a"], "")


def test_reanalyse_gives_what_a_new_analysis_would_and_goes_on_after_a_failure(earmark):
    tape("a.wav"), tape("b.wav", 4)
    earmark(*BATCH)
    earmark("analyse", "shelf/b.wav", "--out", "new", "--model", "marolt")
    Path("shelf/a.wav").unlink()
    status, out, err = earmark("reanalyse", "takes", "--model", "marolt")
    assert status == 1 and "a.wav is missing" in err and len(out.splitlines()) == 1
    for name in "windows.csv", "segments.csv", "flags.csv":
        assert rows(Path("takes/b", name)) == rows(Path("new", name))
    assert earmark("reanalyse", "takes/b")[0] == 0
    assert info(Path("takes/b"))["model"] == info(Path("new"))["model"]
    assert "another --model" in earmark(*BATCH)[2]


def test_import_says_what_it_changed(earmark):
    finished(Path("take"))
    Path("labels.txt").write_text("3.25\t7\tyodel: First\n")
    assert "New labels: yodel" in earmark("import", "take", "labels.txt")[1]
    assert rows(Path("take/segments.csv"))[1]["title"] == "First"
    assert "already agrees" in earmark("import", "take", "labels.txt")[1]
