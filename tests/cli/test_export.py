"""``earmark export`` on folders of takes and on joined files, and its summary."""

import shutil
from pathlib import Path

import bagit
import numpy as np
import openpyxl
import pytest
import soundfile
from lxml import html

from earmark.takes.edits import Relabel, Restrict, Reviewed, Title, Verdict
from earmark.takes.exports.formats import FORMATS
from tests.takes.making import RATE, SEGMENTS, begin, finished, listed, noise, rows, source_file

NOTES = {"tape": "007", "=who": '=HYPERLINK("x") <b>歌</b>', "duration": "C60", "odd": "#N/A"}


@pytest.fixture
def shelf(earmark):
    """Two takes of one name, of which the first is corrected, and a damaged one between them."""
    source = source_file(Path("a.wav"))
    take = finished(Path("shelf/tape-1/side-a"), source, notes=NOTES)
    take.edit_all([Title(1, "SECRET"), Restrict(1), Title(5, "+1 song"), Relabel(8, "yodel")])
    take.edit_all([Verdict("click", 4, 2, "false"), Reviewed()])
    finished(Path("shelf/tape-3/side-a"), source)
    damaged = finished(Path("shelf/tape-2"), source).folder
    (damaged / "journal.jsonl").unlink()
    (damaged / "take.json").write_bytes((damaged / "take.json").read_bytes()[:100])


def test_a_folder_of_takes_gives_an_export_and_a_line_each_past_a_failure(earmark, shelf):
    status, out, err = earmark("export", "shelf", "--format", "bag", "--out", "bags")
    assert (status, out.count("Wrote")) == (1, 2)
    assert "tape-2" in err and "2 of 3 takes done" in err and "1 restricted segment" in err
    for name in ("tape-1", "tape-3"):
        bagit.Bag(f"bags/{name}/side-a").validate()
    assert listed("bags") == ["tape-1", "tape-3"]
    assert "must be a folder" in earmark("export", "shelf", "--format", "eaf", "--out", "a.eaf")[2]


def test_a_label_need_not_be_in_every_take_but_must_be_in_one(earmark, shelf):
    shutil.rmtree("shelf/tape-2")
    labels = "export", "shelf", "--format", "audacity", "--out", "labels", "--force", "--only"
    status, out, _ = earmark(*labels, "yodel")
    assert status == 0 and "Passed over" in out
    assert Path("labels/tape-1/side-a.txt").read_text() == "7.000100\t10.000000\tyodel\n"
    assert earmark(*labels, "yodel,solo")[0] == 0 and Path("labels/tape-3/side-a.txt").exists()
    assert earmark(*labels, "yodle,solo")[0] == 1


def test_the_summary_has_a_row_for_each_take(earmark, shelf):
    status, _, err = earmark("export", "shelf", "--format", "summary", "--out", "all.csv")
    assert status == 1 and "tape-2" in err
    first, damaged, last = rows(Path("all.csv"))
    source = str(Path("a.wav").resolve())
    assert list(first.values())[:6] == ["tape-1/side-a", source, "10.0", "3", "0", "yes"]
    assert list(last.values())[:6] == ["tape-3/side-a", source, "10.0", "3", "1", "no"]
    assert (first["titles"], first["seconds_yodel"], first["restricted"]) == (
        "'+1 song",
        "3.0",
        "1",
    )
    assert (first["'=who"], first["note_duration"]) == ("'" + NOTES["=who"], "C60")
    assert "damaged" in damaged["error"]


def test_users_text_stays_text_in_a_workbook_and_a_page(earmark, shelf):
    summary = "export", "shelf/tape-1/side-a", "--format", "summary", "--force", "--out"
    for name in ("a.xlsx", "a.html") * 2:
        assert earmark(*summary, name)[0] == 0
    workbook = openpyxl.load_workbook("a.xlsx")
    cells = {heading.value: cell for heading, cell in workbook.active.columns}
    assert (cells["duration"].value, cells["segments"].value) == (10, 3)
    for name in ("tape", "=who", "odd"):
        assert (cells[name].value, cells[name].data_type) == (NOTES[name], "s")
    shown = [cell.text for cell in html.parse("a.html").iter("td")]
    assert NOTES["=who"] in shown and "SECRET" not in str(shown)

    workbook.properties.lastModifiedBy = "its owner"
    workbook.save("a.xlsx")
    assert "never replaced" in earmark(*summary, "a.xlsx")[2]
    assert ".csv, .xlsx or .html" in earmark(*summary, "a.ods")[2]
    assert earmark("export", "lost", "--format", "summary", "--out", "b.csv")[0] == 1
    assert not Path("b.csv").exists()


@pytest.mark.parametrize("name", FORMATS)
def test_a_take_whose_analysis_was_interrupted_warns_in_every_format(earmark, name):
    writer = begin(Path("take"), source_file(Path("a.wav")))
    writer.write(SEGMENTS[:1])
    writer.finish(26000, ended_properly=False)
    status, _, err = earmark("export", "take", "--format", name, "--out", "out")
    assert status == 0 and "incomplete" in err
    kept = {"report": "out", "summary": "out", "bag": "out/data/metadata/pbcore.xml"}
    if name in kept:
        assert "incomplete" in Path(kept[name]).read_text(encoding="utf-8")


def test_a_joined_take_is_delivered_with_each_of_its_files(earmark):
    sound, names = noise(3 * RATE) / 4, ["tape_1.wav", "tape_2.wav"]
    for name, part in zip(names, np.split(sound, [RATE]), strict=True):
        soundfile.write(name, part, RATE, "FLOAT")
    assert earmark("analyse", *names, "--join", "--out", "take")[0] == 0
    assert earmark("export", "take", "--format", "bag", "--pieces", "--out", "bag")[0] == 0
    bagit.Bag("bag").validate()
    for name in names:
        assert Path("bag/data/master", name).read_bytes() == Path(name).read_bytes()
    pieces = [soundfile.read(path)[0] for path in sorted(Path("bag/data/pieces").iterdir())]
    assert (np.concatenate(pieces) == sound.astype(np.float32)).all()

    earmark("export", "take", "--format", "reaper", "--out", "a.rpp")
    lines = [line.split() for line in Path("a.rpp").read_text().splitlines()]
    assert [float(n[1]) for n in lines if n[0] in ("POSITION", "LENGTH")] == [0, 1, 1, 2]
    assert "only the first" in earmark("export", "take", "--format", "eaf", "--out", "a.eaf")[2]
