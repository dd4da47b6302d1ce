import hashlib
import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

from earmark.analysis.events import Flag, Provisional, Segment
from earmark.errors import EarmarkError
from earmark.takes.recovery import open_take
from testbed.support import cut_points
from tests.takes.making import SEGMENTS, begin, finished, half_second, rows, source_file


def test_a_take_has_the_documented_files(tmp_path):
    source = source_file(tmp_path / "tape.wav")
    folder = finished(tmp_path / "take", source, notes={"performer": "Žiga"}).folder

    info = json.loads((folder / "take.json").read_text(encoding="utf-8"))
    samples = soundfile.read(source, dtype="int16")[0].tobytes()
    assert info["checksum"] == "sha256:" + hashlib.sha256(samples).hexdigest()
    assert (info["duration"], info["ended_properly"], info["model"]) == (10, True, "model-1")
    assert info["notes"] == {"performer": "Žiga"}
    assert info["levels"]["peak"] == [-10.5, -30]
    assert (info["levels"]["rms"], info["levels"]["integrated"]) == ([-40, -50], -25)

    windows = (folder / "windows.csv").read_text(encoding="utf-8").splitlines()
    assert windows[0] == (
        "time,label,p_speech,p_solo,p_choir,x,y,"
        "outlier,outlier_rhythm,outlier_melody,outlier_timbre,outlier_harmony"
    )
    assert windows[1] == "0.0,solo,0.25,0.5,0.25,,,,,,,"
    assert windows[-1] == "9.5,solo,0.25,0.5,0.25,1.0,2.0,0.5,0.1,0.2,0.3,0.4"
    assert [row["end"] for row in rows(folder / "segments.csv")] == ["3.25", "7.0001", "10.0"]
    assert rows(folder / "flags.csv") == [
        {"start": "4.0", "end": "4.001", "kind": "click", "channel": "2", "detail": "1 click"}
    ]


EVENTS = [event for step in range(8) for event in half_second(step / 2)]


@given(cuts=cut_points(len(EVENTS)))
def test_batch_size_does_not_change_what_is_stored(tmp_path_factory, cuts):
    stored = []
    for edges in ([], cuts):
        writer = begin(tmp_path_factory.mktemp("take"))
        for first, last in zip([0, *edges], [*edges, len(EVENTS)], strict=True):
            writer.write(EVENTS[first:last])
        writer.finish(32000)
        files = [writer.folder / "windows.csv", *sorted(writer.folder.glob("traces/*"))]
        stored.append([path.read_bytes() for path in files])
    assert stored[0] == stored[1]


def test_a_growing_take_is_read_by_time_range(tmp_path):
    writer = begin(tmp_path / "take")
    for step in range(12):
        writer.write(half_second(step / 2))
    take = writer.take

    assert take.duration == 6
    windows = take.windows(3.5, 4.5)
    assert_array_equal(windows.time, [3.5, 4])
    assert [windows.labels[index] for index in windows.label] == ["solo", "solo"]
    assert_array_equal(windows.style[:, 0], [np.nan, 1])
    mel = take.trace("mel", 1, 2)
    assert (mel.time, mel.values.shape) == (1, (20, 40))
    assert_allclose(mel.values[[0, -1], 0] / 255 * 120 - 120, [-19, -18.5], atol=0.24)
    levels = take.levels(max_columns=3)
    assert (levels.step, levels.values[:, 0].tolist()) == (2, [-18.5, -16.5, -14.5])
    assert take.trace("chroma").values.shape == (0, 60)
    assert take.trace("mel", 50, 60).values.shape == (0, 40)


def test_provisional_segments_follow_the_committed_ones(tmp_path):
    writer = begin(tmp_path / "take")
    writer.write([Provisional((Segment(0, 3, "solo", 0.5), Segment(3, 5, "choir", 0.5)))])
    writer.write([SEGMENTS[0], *half_second(5.5)])
    assert [(p.start, p.end, p.label, p.provisional) for p in writer.take.segments()] == [
        (0, 3.25, "speech", False),
        (3.25, 6, "choir", True),
    ]


def test_a_lasting_flag_is_one_row_and_few_journal_lines(tmp_path):
    writer = begin(tmp_path / "take")
    writer.write([Flag(1, 1 + step / 20, "hum", 1, ongoing=True) for step in range(160)])
    assert [flag.ongoing for flag in writer.take.flags()] == [True]
    writer.write([Flag(1, 9, "hum", 1, "50 Hz")])
    writer.finish(80000)
    assert open_take(writer.folder).flags() == [Flag(1, 9, "hum", 1, "50 Hz")]
    assert (writer.folder / "journal.jsonl").read_text(encoding="utf-8").count('"hum"') == 5


def test_a_take_is_replaced_only_by_force_and_the_users_files_stay(tmp_path):
    folder = finished(tmp_path / "take").folder
    (folder / "consent.pdf").write_bytes(b"signed")
    with pytest.raises(EarmarkError, match="--force"):
        begin(folder)
    assert len(open_take(folder).segments()) == 3

    begin(folder, force=True).finish(0)
    assert open_take(folder).segments() == []
    assert len(open_take(folder).windows().time) == 0
    assert (folder / "consent.pdf").read_bytes() == b"signed"


@pytest.mark.parametrize("name", ["audio.wav", "take.json", "segments.csv"])
def test_force_does_not_touch_a_folder_that_is_no_take(tmp_path, name):
    (tmp_path / name).write_bytes(b'{"mine": 1}')
    with pytest.raises(EarmarkError, match="not a take"):
        begin(tmp_path, force=True)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_force_does_not_delete_the_source(tmp_path):
    folder = finished(tmp_path / "take").folder
    source = source_file(folder / "audio.wav")
    with pytest.raises(EarmarkError, match="would delete"):
        begin(folder, tmp_path / "take" / ".." / "take" / "audio.wav", force=True)
    assert source.exists()


def test_force_does_not_replace_a_take_that_is_being_recorded(tmp_path):
    writer = begin(tmp_path / "take")
    with pytest.raises(EarmarkError, match="being recorded"):
        begin(writer.folder, force=True)


def test_discarding_spares_a_take_that_holds_audio(tmp_path):
    begin(tmp_path / "empty").discard()
    assert not (tmp_path / "empty").exists()
    writer = begin(tmp_path / "heard", recorded=True)
    source_file(writer.audio_path)
    writer.discard()
    assert writer.audio_path.exists()


def test_a_later_format_is_refused(tmp_path):
    path = finished(tmp_path / "take").folder / "take.json"
    path.write_bytes(path.read_bytes().replace(b'"format_version": 1', b'"format_version": 7'))
    with pytest.raises(EarmarkError, match="version 7"):
        open_take(path.parent)
