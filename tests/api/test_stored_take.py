import shutil
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
from numpy.testing import assert_array_equal

import earmark
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import as_float
from earmark.takes.edits import Marker, Note, Relabel, Restrict, Title, Verdict
from tests.takes.making import RATE, SEGMENTS, begin, ffmpeg, finished, source_file


@pytest.fixture
def folder(tmp_path):
    take = finished(tmp_path / "take", source_file(tmp_path / "a.wav", "PCM_24"))
    edits = Title(5, "<b>歌</b>"), Relabel(8, "yodel"), Title(1, "secret"), Restrict(1)
    take.edit_all(
        [*edits, Note("tape", "007"), Marker(8, "cough"), Verdict("click", 4, 2, "false")]
    )
    return take.folder


def on_disk(folder):
    return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in folder.rglob("*")}


def test_a_take_comes_with_its_corrections_and_is_not_changed(folder):
    table = folder / "segments.csv"
    table.write_bytes(table.read_bytes().replace(b"secret", b"typed"))
    before = on_disk(folder)
    take = earmark.open_take(str(folder))
    assert [(s.label, s.title, s.corrected, s.restricted) for s in take.segments] == [
        ("speech", "typed", False, True),
        ("solo", "<b>歌</b>", False, False),
        ("yodel", "", True, False),
    ]
    assert [(f.kind, f.verdict) for f in take.flags] == [("click", "false"), ("marker", "")]
    shares = {"speech": 0.25, "solo": 0.5, "choir": 0.25}
    style = earmark.Style(1, 2, 0.5, 0.1, 0.2, 0.3, 0.4)
    assert take.windows[8] == earmark.Window(4, "solo", shares, -16, style)
    assert take.windows[0].style is None and take.notes == {"tape": "007"}
    assert isinstance(take.segments[0], earmark.Segment) and isinstance(take.flags[0], earmark.Flag)
    assert len(earmark.features(take, only="mel")["mel"]) == 2000
    assert on_disk(folder) == before


@pytest.mark.parametrize("name", ["windows", "segments", "flags"])
def test_a_table_has_the_columns_and_values_of_the_csv_file(folder, name):
    table = getattr(earmark.open_take(folder), name).to_pandas()
    expected = pandas.read_csv(folder / f"{name}.csv", dtype={"verdict": str}, true_values=["yes"])
    for column, cells in expected.items():
        filled = cells.notna()
        assert list(table[column][filled]) == list(cells[filled])
        assert all(pandas.isna(each) or each in ("", False) for each in table[column][~filled])


def test_a_take_of_version_1_opens_and_an_empty_list_keeps_its_columns(tmp_path):
    sample = Path(__file__).parents[1] / "takes" / "samples" / "version-1"
    take = earmark.open_take(shutil.copytree(sample, tmp_path / "take"))
    assert take.segments[1].title == "Uspavanka č. 1"
    assert len(take.samples(take.segments[1])) == 2.5 * take.rate
    take.flags.clear()
    assert list(take.flags.to_pandas()) == ["start", "end", "kind", "channel", "detail", "verdict"]


def test_without_pandas_a_table_says_what_to_install(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(earmark.EarmarkError, match=r"earmark\[tables\]"):
        earmark.open_take(folder).segments.to_pandas()


def test_the_samples_of_the_segments_join_into_the_source(folder, tmp_path):
    take, whole = earmark.open_take(folder), soundfile.read(tmp_path / "a.wav", dtype="float32")[0]
    assert_array_equal(np.concatenate([take.samples(each) for each in take.segments]), whole)
    assert_array_equal(take.samples((9, 99)), whole[9 * RATE :])
    assert take.samples(take.flags[1]).shape == (0, 2)


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.mka"])
def test_the_samples_of_a_compressed_source_are_those_of_one_whole_decode(tmp_path, name):
    ffmpeg("-i", source_file(tmp_path / "a.wav"), tmp_path / name)
    take = earmark.open_take(finished(tmp_path / "take", tmp_path / name).folder)
    joined = np.concatenate([take.samples(each) for each in take.segments])
    assert_array_equal(joined, as_float(AudioFile(tmp_path / name).read(0, 10 * RATE)))


def test_samples_are_not_taken_from_a_source_that_was_replaced(folder, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros((10 * RATE, 2)), RATE, "PCM_24")
    with pytest.raises(earmark.EarmarkError, match="does not match"):
        earmark.open_take(folder).samples((0, 1))


def test_a_crashed_take_is_read_as_it_stands_with_a_warning(tmp_path):
    writer = begin(tmp_path / "take", recorded=True)
    writer.write(SEGMENTS[:1])
    writer.abandon()
    before = on_disk(tmp_path)
    with pytest.warns(UserWarning, match="unfinished"):
        assert earmark.open_take(tmp_path / "take").segments[0].end == 3.25
    assert on_disk(tmp_path) == before


def test_a_notebook_shows_the_timeline_and_its_own_style_is_left_alone(folder):
    shown = earmark.open_take(folder)._repr_html_()
    assert "<svg" in shown and "solo: &lt;b&gt;歌" in shown and "secret" not in shown
    rules = shown.partition("<style>")[2].partition("</style>")[0].split("}")[:-1]
    assert len(rules) > 5 and all(rule.startswith(".earmark ") for rule in rules)
