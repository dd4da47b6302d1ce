import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

import earmark
from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Features
from earmark.archive import discovery
from earmark.archive.catalogue import Catalogue
from earmark.archive.feature_sets import STYLE, style_set
from earmark.archive.ingest import Ingester
from earmark.dsp.hop import RATE
from earmark.io.spreadsheet import read_sheet
from earmark.runtime.workers import attempt
from earmark.stream.batch import FileJob
from earmark.stream.settings import Settings
from earmark.takes.edits import Relabel, Restrict, Split, Title
from earmark.takes.recovery import open_take
from testbed.tunes import lullaby
from tests.takes.making import SEGMENTS, begin, finished, source_file, type_in

DEMO = Path(earmark.__file__).with_name("demo.opus")


class Here:
    """Workers that are this process, which has its kernels loaded already."""

    def run(self, function, items):
        return ((item, attempt(function, item)) for item in items)


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(tmp_path / "archive", create=True) as opened:
        yield opened


@pytest.fixture
def tapes(tmp_path):
    (tmp_path / "tapes" / "box").mkdir(parents=True)
    for seed, name in enumerate(["a.wav", "box/b é.WAV"]):
        soundfile.write(tmp_path / "tapes" / name, lullaby(seed, 10), RATE)
    return tmp_path / "tapes"


def add(catalogue, *paths, sheet=None, sets=(STYLE,), **recipe):
    if sheet:
        (catalogue.folder.parent / "sheet.csv").write_text(sheet, encoding="utf-8")
        sheet = read_sheet(catalogue.folder.parent / "sheet.csv")
    ingester = Ingester(catalogue, Here())
    ingester.add(paths, sheet, recipe, sets)
    return ingester.tally


def names(catalogue):
    return {piece.file.name: piece.id for piece in catalogue.pieces()}


def test_a_piece_has_the_style_values_of_the_live_path(catalogue, tapes):
    add(catalogue, tapes / "a.wav")
    analyser = Analyser(RATE, 1, features=True)
    events = analyser.push(soundfile.read(tapes / "a.wav", dtype="int16")[0]) + analyser.flush()
    live = [e.style for e in events if isinstance(e, Features) and e.style is not None]
    assert_array_equal(catalogue.features(STYLE)[0], live)
    assert catalogue.pieces()[0].span[:2] == (0, 10)


def test_audio_is_known_again_when_touched_retagged_moved_or_copied(catalogue, tapes):
    assert add(catalogue, tapes).added == 2
    before = names(catalogue)
    with soundfile.SoundFile(tapes / "a.wav", "r+") as file:
        file.title = "A new title"
    (tapes / "box" / "b é.WAV").rename(tapes / "moved.wav")
    shutil.copy(tapes / "a.wav", tapes / "0 copy.wav")
    tally = add(catalogue, tapes)
    assert (tally.added, tally.unchanged) == (0, 2)
    assert names(catalogue) == {"a.wav": before["a.wav"], "moved.wav": before["b é.WAV"]}
    assert "0 copy.wav is a copy of" in tally.warnings[0]


def test_files_that_swap_names_keep_their_own_pieces(catalogue, tapes):
    add(catalogue, tapes)
    before, one, other = names(catalogue), tapes / "a.wav", tapes / "box" / "b é.WAV"
    one.rename(tapes / "spare")
    other.rename(one)
    (tapes / "spare").rename(other)
    assert add(catalogue, tapes).added == 0
    assert names(catalogue) == {"a.wav": before["b é.WAV"], "b é.WAV": before["a.wav"]}


def test_new_audio_is_noticed_though_size_and_date_are_the_same(catalogue, tapes):
    add(catalogue, tapes)
    before, status = names(catalogue), (tapes / "a.wav").stat()
    soundfile.write(tapes / "a.wav", lullaby(9, 10), RATE)
    os.utime(tapes / "a.wav", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert add(catalogue, tapes).added == 1
    assert [names(catalogue)[name] == before[name] for name in before] == [False, True]


def test_a_file_overwritten_by_a_copy_of_another_loses_its_piece(catalogue, tapes):
    add(catalogue, tapes)
    shutil.copy(tapes / "box" / "b é.WAV", tapes / "a.wav")
    add(catalogue, tapes)
    assert list(names(catalogue)) == ["b é.WAV"]


def test_seconds_are_remembered_and_a_short_piece_still_gets_a_window(catalogue, tapes):
    def windows(**recipe):
        add(catalogue, tapes / "a.wav", **recipe)
        return [len(rows) for rows in catalogue.features(STYLE)]

    assert [windows(), windows(seconds=9), windows(), windows(seconds=5)] == [[5], [3], [3], [1]]
    assert windows(seconds=2) == []


def test_bad_files_are_listed_and_the_rest_are_added(catalogue, tapes):
    (tapes / "notes.wav").write_text("not audio", encoding="utf-8")
    soundfile.write(tapes / "blip.wav", np.zeros(100), RATE)
    tally = add(catalogue, tapes, tapes / "absent.wav")
    assert ["absent.wav" in tally.failures[0], "notes.wav" in tally.failures[1]] == [True, True]
    assert (catalogue.count(), len(catalogue.features(STYLE))) == (3, 2)


def test_an_old_archive_gains_a_feature_set_and_loses_nothing(catalogue, tapes):
    add(catalogue, sheet="file,place\ntapes/a.wav,Lima\ntapes/box/b é.WAV,Oslo")
    pieces, rows = catalogue.pieces(), list(catalogue.features(STYLE))
    soundfile.write(tapes / "a.wav", lullaby(9, 10), RATE)
    tally = add(catalogue, sets=(STYLE, style_set(4)))
    assert (tally.extended, tally.failures) == (
        1,
        [f"{tapes / 'a.wav'} has changed. Add it again."],
    )
    assert [len(each) for each in catalogue.features(style_set(4))] == [13]
    assert catalogue.pieces() == pieces
    assert_array_equal(list(catalogue.features(STYLE)), rows)


def test_a_sheet_describes_by_path_or_name_and_says_what_it_could_not_use(catalogue, tapes):
    sheet = "File;Country\ntapes/a.wav;per\nb é;Hungry\nlost.wav;Peru\na.wav;Chile\n"
    tally = add(catalogue, tapes, sheet=sheet)
    assert [piece.metadata["country"] for piece in catalogue.pieces()] == ["Peru", "Hungry"]
    twice, stray, unknown = tally.warnings
    assert "row 5 describes the same audio as row 2" in twice
    assert stray.startswith("sheet.csv, row 4: no audio")
    assert unknown.startswith('sheet.csv, row 3: "Hungry"')
    assert unknown.endswith("Did you mean Hungary?")


def test_a_long_file_is_cut_where_the_analyser_cuts_it(catalogue):
    add(catalogue, DEMO, seconds=10)
    segments = [each for each in earmark.analyse(DEMO) if hasattr(each, "confidence")]
    music = [
        (s.start, s.end, s.label) for s in segments if s.label in Analyser(RATE, 1).model.music
    ]
    assert len(music) >= 2
    assert [piece.span[:3] for piece in catalogue.pieces()] == music


def test_a_take_brings_its_edits_and_notes(catalogue, tapes):
    deck = FileJob(tapes / "a.wav", tapes / "take", Settings(), {"Country": "pe"}, False).deck()
    deck.start()
    assert deck.wait(120)
    for edit in (Relabel(2, "choir"), Split(4), Relabel(2, "speech"), Title(7, "Rain")):
        open_take(tapes / "take").edit(edit)
    add(catalogue, tapes)
    assert add(catalogue, tapes / "a.wav").added == 0
    piece = catalogue.pieces()[0]
    assert (piece.file.name, piece.span) == ("a.wav", (4, 10, "choir", "Rain"))
    assert (piece.metadata, catalogue.count()) == ({"country": "Peru"}, 2)


def test_an_interrupted_take_is_added_with_a_warning_each_time(catalogue, tmp_path):
    writer = begin(tmp_path / "take", source_file(tmp_path / "a.wav"))
    writer.write(SEGMENTS[:2])
    writer.finish(56001, ended_properly=False)
    for _ in range(2):
        tally = add(catalogue, tmp_path / "take")
        [warning] = tally.warnings
        assert warning.startswith(f"{tmp_path / 'take'}: It is incomplete") and not tally.failures
    assert [piece.start for piece in catalogue.pieces()] == [3.25]


def test_restricting_a_segment_takes_its_piece_out_of_the_archive(catalogue, tmp_path):
    take = finished(tmp_path / "take", source_file(tmp_path / "a.wav"))
    add(catalogue, take.folder)
    take.edit(Restrict(5))
    assert add(catalogue, take.folder).warnings == [
        f"{take.folder}: Left out 1 restricted segment."
    ]
    assert [piece.label for piece in catalogue.pieces()] == ["choir"]
    take.edit(Restrict(8))
    add(catalogue, take.folder)
    add(catalogue, tmp_path / "a.wav")
    assert catalogue.count() == 0


def test_what_a_spreadsheet_did_to_a_take_is_passed_on(catalogue, tmp_path):
    take = finished(tmp_path / "take", source_file(tmp_path / "a.wav"))
    take.edit(Title(5, "007"))
    type_in(take.folder, ",007,", ",7,")
    [warning] = add(catalogue, take.folder).warnings
    assert 'kept "007"' in warning


def test_a_take_whose_source_was_replaced_is_refused(catalogue, tapes):
    FileJob(tapes / "a.wav", tapes / "take", Settings(), {}, False).deck().run()
    soundfile.write(tapes / "a.wav", lullaby(9, 10), RATE)
    [failure] = add(catalogue, tapes / "take").failures
    assert "does not match the checksum" in failure
    assert catalogue.count() == 0


def test_on_windows_a_rewrite_that_keeps_size_and_date_changes_the_stamp(tapes, monkeypatch):
    monkeypatch.setattr(discovery, "sys", SimpleNamespace(platform="win32"))
    file, status = tapes / "a.wav", (tapes / "a.wav").stat()
    stamps = []
    for seed in (0, 0, 9):
        soundfile.write(file, lullaby(seed, 10), RATE)
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
        stamps.append(discovery.stamp_of(file))
    assert stamps[0] == stamps[1] != stamps[2]
