import base64
import io
import re
import shlex
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pympi
import pytest
import soundfile
from matplotlib.image import imread
from numpy.testing import assert_array_equal
from praatio import textgrid

from earmark.analysis.events import Flag
from earmark.errors import EarmarkError
from earmark.io.audio.reader import AudioFile
from earmark.takes.edits import Marker, Relabel, Restrict, Title, Verdict
from earmark.takes.exports.formats import FORMATS, cautions, export
from testbed.probes import ffprobe_tags
from tests.takes.making import CLICK, RATE, SEGMENTS, begin, ffmpeg, finished, rows, source_file

TITLE = '="Čez" <b>tri</b> ../gore\\ & 歌'


@pytest.fixture
def take(tmp_path):
    take = finished(tmp_path / "trak Ž", source_file(tmp_path / "stran à.wav"))
    for edit in (Title(5, TITLE), Relabel(8, "solo"), Marker(10, "end"), Marker(2, "cough")):
        take.edit(edit)
    return take


def exported(take, name, only=(), suffix=None):
    out = take.folder.parent / "out" / f"pesem 歌{suffix or FORMATS[name].suffix}"
    assert export(take, name, out, only) == [out]
    return out


def test_audacity(take):
    assert exported(take, "audacity").read_text(encoding="utf-8").splitlines() == [
        "0.000000\t3.250000\tspeech",
        f"3.250000\t7.000100\tsolo: {TITLE}",
        "7.000100\t10.000000\tsolo",
        "2.000000\t2.000000\tmarker: cough",
        "10.000000\t10.000000\tmarker: end",
    ]


def test_praatio_reads_the_textgrid(take):
    grid = textgrid.openTextgrid(exported(take, "textgrid"), False, reportingMode="error")
    assert grid.tierNames == ("segments", "titles", "marker", "click channel 2")
    segments, titles, markers, _ = ([tuple(each) for each in tier.entries] for tier in grid.tiers)
    assert segments == [(0, 3.25, "speech"), (3.25, 7.0001, "solo"), (7.0001, 10, "solo")]
    assert titles == [(3.25, 7.0001, TITLE)]
    assert markers == [(2, 2.002, "cough"), (9.998, 10, "end")]


def test_a_textgrid_of_some_classes_still_tiles(take):
    grid = textgrid.openTextgrid(exported(take, "textgrid", ["speech"]), True)
    assert [tuple(each) for each in grid.tiers[0].entries] == [(0, 3.25, "speech"), (3.25, 10, "")]


def test_audio_that_praat_cannot_open_is_pointed_out(take, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros((10 * RATE, 2)), RATE, format="RF64")
    assert "RF64" in cautions(finished(tmp_path / "long", tmp_path / "long.wav"), "textgrid")[0]
    assert cautions(take, "textgrid") == []


def test_pympi_reads_the_eaf(take):
    eaf = pympi.Eaf(exported(take, "eaf"))
    assert next(iter(eaf.get_tier_names())) == "segments"
    assert eaf.get_annotation_data_for_tier("segments") == [
        (0, 3250, "speech"),
        (3250, 7000, "solo"),
        (7000, 10000, "solo"),
    ]
    assert eaf.get_annotation_data_for_tier("titles") == [(3250, 7000, TITLE)]
    assert eaf.media_descriptors[0]["RELATIVE_MEDIA_URL"] == "../stran à.wav"


def test_elan_finds_the_audio_without_decoding_its_link(take, tmp_path):
    export(take, "eaf", tmp_path / "far" / "away.eaf", portable=True)
    (link,) = pympi.Eaf(tmp_path / "far" / "away.eaf").media_descriptors
    assert Path(link["MEDIA_URL"].partition(":")[2]).samefile(take.audio_path)
    assert (
        link["MEDIA_URL"].startswith("file:///") and link["RELATIVE_MEDIA_URL"] == "./stran à.wav"
    )


@pytest.mark.parametrize("name", ["audacity", "textgrid", "eaf", "sonic-visualiser", "reaper"])
def test_a_label_of_the_users_own_can_be_picked_and_exported(take, name):
    take.edit(Relabel(1, "yodel"))
    text = exported(take, name, ["yodel"]).read_text(encoding="utf-8")
    assert "yodel" in text and "solo" not in text


def test_the_report_says_which_flags_were_checked_or_false(tmp_path):
    writer = begin(tmp_path / "take")
    writer.write([*SEGMENTS, CLICK, Flag(5, 6, "hum"), Flag(7, 8, "clipping")])
    writer.finish(10 * RATE)
    writer.take.edit_all([Verdict("click", 4, 2, "false"), Verdict("hum", 5)])
    page = exported(writer.take, "report").read_text(encoding="utf-8")
    assert "2 faults (1 checked), and 1 flag marked false" in page
    found = re.findall(r'"word">(\w+)</td><td class="figure">\w+</td><td class="word">(\w*)', page)
    assert found == [("click", "false"), ("hum", "checked"), ("clipping", "")]
    assert "flag hum" in page and "flag click" not in page


def test_the_report_withholds_what_is_restricted(take):
    take.edit_all([Title(1, "SECRET"), Restrict(1), Relabel(8, "yodel")])
    page = exported(take, "report").read_text(encoding="utf-8")
    assert "SECRET" not in page and "cough" not in page and "Restricted" in page and "yodel" in page
    spectrum = imread(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]*)', page)[1])))
    assert spectrum[:, :65].min() == 1 and spectrum[:, 66:].max() < 0.5


def test_sonic_visualiser_regions_count_frames(take):
    points = ElementTree.parse(exported(take, "sonic-visualiser")).iter("point")
    assert [(each.get("frame"), each.get("duration"), each.get("label")) for each in points] == [
        ("0", "26000", "speech"),
        ("26000", "30001", f"solo: {TITLE}"),
        ("56001", "23999", "solo"),
    ]


def test_reaper_project_and_region_list(take):
    lines = map(shlex.split, exported(take, "reaper").read_text(encoding="utf-8").splitlines())
    markers = [line[1:] for line in lines if line[0] == "MARKER"]
    assert markers[2:4] == [["2", "3.250000", f"solo: {TITLE}", "1"], ["2", "7.000100", "", "1"]]
    assert markers[7] == ["2", "4.000000", "click channel 2: 1 click", "0"]
    region = rows(exported(take, "reaper", suffix=".csv"))[1]
    assert list(region.values()) == ["R2", f"solo: {TITLE}", "0:03.250", "0:07.000", "0:03.750"]


def test_the_report_is_self_contained_and_shows_text_as_text(take):
    page = exported(take, "report").read_text(encoding="utf-8")
    assert "=&quot;Čez&quot; &lt;b&gt;tri&lt;/b&gt;" in page and "<b>" not in page
    assert "http:" not in page and "https:" not in page and "<script" not in page
    for fact in (take.info.checksum, "1 click", "cough", "-25.0 LUFS", "<svg"):
        assert fact in page


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", each) for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("a.flac", "PCM_24"), ("a.aiff", "PCM_24")],
)
def test_pieces_join_into_the_original(tmp_path, monkeypatch, name, subtype):
    monkeypatch.setattr("earmark.takes.exports.pieces.BLOCK_FRAMES", 13000)
    source = source_file(tmp_path / name, subtype)
    pieces = export(finished(tmp_path / "take", source), "split", tmp_path / "pieces")
    assert pieces == sorted((tmp_path / "pieces").iterdir())
    assert [soundfile.info(piece).subtype for piece in pieces] == [subtype] * 3
    parts = [soundfile.read(piece)[0] for piece in pieces]
    assert [len(part) for part in parts] == [26000, 30001, 23999]
    assert_array_equal(np.concatenate(parts), soundfile.read(source)[0])


def test_pieces_of_an_mp3_join_into_its_decode(tmp_path):
    ffmpeg("-i", source_file(tmp_path / "a.wav"), tmp_path / "a.mp3")
    pieces = export(finished(tmp_path / "take", tmp_path / "a.mp3"), "split", tmp_path / "pieces")
    joined = np.concatenate([soundfile.read(piece)[0] for piece in pieces])
    assert_array_equal(joined, AudioFile(tmp_path / "a.mp3").read(0, 10 * RATE))


def test_pieces_have_safe_names_and_ffprobe_reads_their_titles(take, tmp_path):
    take.edit(Title(8, "歌" * 300))
    pieces = export(take, "split", tmp_path / "pieces", ["solo"])
    assert [piece.name for piece in pieces] == [
        "002-solo-= Čez b tri b .. gore & 歌.wav",
        f"003-solo-{'歌' * 38}.wav",
    ]
    tags = ffprobe_tags(pieces[0])
    assert (tags["comment"], tags["time_reference"]) == (f"solo: {TITLE}", "26000")


def test_pieces_can_be_zipped(take):
    with zipfile.ZipFile(exported(take, "split", ["speech"])) as archive:
        assert archive.namelist() == ["001-speech.wav"]


def test_a_second_split_needs_force_and_replaces_only_earlier_pieces(take, tmp_path):
    out = tmp_path / "pieces"
    export(take, "split", out)
    source_file(out / "009-mine.wav")
    with pytest.raises(EarmarkError, match="--force"):
        export(take, "split", out)
    export(take, "split", out, ["speech"], force=True)
    assert sorted(path.name for path in out.iterdir()) == ["001-speech.wav", "009-mine.wav"]


def test_a_source_that_has_changed_is_not_split(take, tmp_path):
    with take.audio_path.open("r+b") as file:
        file.seek(5000)
        file.write(b"oops")
    with pytest.raises(EarmarkError, match="does not match"):
        export(take, "split", tmp_path / "pieces")


def test_no_export_overwrites_the_take_or_its_source(take):
    for path, cause in ((take.audio_path, "made from"), (take.folder / "journal.jsonl", "belongs")):
        before = path.read_bytes()
        with pytest.raises(EarmarkError, match=cause):
            export(take, "audacity", path, force=True)
        assert path.read_bytes() == before


def test_force_replaces_an_earlier_export_of_the_same_kind_and_nothing_else(take, tmp_path):
    kinds = [*((name, form.suffix) for name, form in FORMATS.items()), ("reaper", ".csv")]
    kinds += [("summary", ".html"), ("summary", ".xlsx")]
    files = {
        (name, suffix): export(take, name, tmp_path / f"{name}{suffix}")[0]
        for name, suffix in kinds
    }
    (tmp_path / "mine.txt").write_text("0.000000\t3.250000\tmy own words\n")
    textgrid.openTextgrid(files["textgrid", ".TextGrid"], True).save(
        tmp_path / "mine.TextGrid", "long_textgrid", True
    )
    foreign = [take.audio_path, tmp_path / "mine.txt", tmp_path / "mine.TextGrid"]
    for (name, suffix), path in files.items():
        others = [each for (kind, _), each in files.items() if kind != name]
        for other in (*foreign, *others):
            victim = Path(shutil.copy(other, tmp_path / f"victim{suffix}"))
            with pytest.raises(EarmarkError, match="never replaced"):
                export(take, name, victim, force=True)
            assert victim.read_bytes() == other.read_bytes()
        with pytest.raises(EarmarkError, match="--force"):
            export(take, name, path)
        assert export(take, name, path, force=True) == [path]


@pytest.mark.parametrize(
    ("name", "only", "cause"),
    [
        ("midi", [], "Formats: audacity"),
        ("split", ["song"], "Labels: speech"),
        ("split", ["choir"], "no choir segment"),
        ("report", ["solo"], "whole take"),
    ],
)
def test_an_impossible_export_says_why(take, name, only, cause, tmp_path):
    with pytest.raises(EarmarkError, match=cause):
        export(take, name, tmp_path / "out", only)
    assert not (tmp_path / "out").exists()
