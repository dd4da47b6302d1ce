import shutil
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
import soundfile

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Flag, Provisional, Segment
from earmark.errors import EarmarkError
from earmark.io.audio.checksum import checksum_of
from earmark.takes.edits import Marker, Title
from earmark.takes.fixity import verify
from earmark.takes.info import TakeInfo
from earmark.takes.lock import recording
from earmark.takes.recovery import open_take
from earmark.takes.writer import TakeWriter
from tests.takes.making import SEGMENTS, begin, finished, half_second, rows

RATE = 16000
TABLES = ("windows.csv", "segments.csv", "flags.csv")


@pytest.fixture(scope="module")
def samples():
    """A minute of the demo, with two seconds of clipping."""
    sound = soundfile.read(str(files("earmark") / "demo.opus"), 60 * 48000)[0][::3]
    sound[25 * RATE : 27 * RATE] *= 50
    return (np.clip(sound, -1, 1) * 32767).astype(np.int16)


def record(folder, samples, analysed):
    """A writer with all of the samples on disk, of which only the first are analysed."""
    writer = TakeWriter(folder, TakeInfo("deck", "device", RATE, 1, "s16", recorded=True))
    soundfile.write(writer.audio_path, samples, RATE)
    analyser = Analyser(RATE, 1)
    if analysed:
        writer.analysed_by(analyser)
        writer.write(analyser.push(samples[:analysed]))
    return writer, analyser


@pytest.fixture(scope="module")
def whole(samples, tmp_path_factory):
    writer, analyser = record(tmp_path_factory.mktemp("whole"), samples, len(samples))
    writer.write(analyser.flush())
    writer.finish(len(samples))
    return writer.take


@pytest.mark.parametrize("seconds", [0, 0.3, 26.9, 47.123, 60])
def test_a_rebuilt_take_equals_one_that_never_crashed(tmp_path, samples, whole, seconds):
    writer, _ = record(tmp_path, samples, round(seconds * RATE))
    writer.abandon()
    # Each file loses its end, as in a power cut.
    random = np.random.default_rng(round(seconds))
    for path in (tmp_path / "journal.jsonl", *tmp_path.glob("*.csv"), *tmp_path.glob("traces/*")):
        path.write_bytes(path.read_bytes()[: -random.integers(1, 400)])
    with writer.audio_path.open("r+b") as file:
        file.seek(40)
        file.write(bytes(4))

    take = open_take(tmp_path)
    for name in (*TABLES, "audio.wav", "traces/mel.trace", "traces/levels.trace"):
        assert (tmp_path / name).read_bytes() == (whole.folder / name).read_bytes(), name
    info = take.info
    assert (info.state, info.ended_properly, info.duration) == ("recovered", False, 60)
    assert (info.checksum, info.levels) == (whole.info.checksum, whole.info.levels)
    assert "clipping" in [flag.kind for flag in take.flags()]


def test_edits_and_overruns_survive(tmp_path, samples):
    writer, _ = record(tmp_path, samples[: 10 * RATE], 5 * RATE)
    writer.write([Flag(1, 2, "overrun")])
    writer.take.edit(Marker(3, "door"))
    writer.take.edit(Title(1, "Welcome"))
    writer.abandon()
    take = open_take(tmp_path)
    assert {Flag(1, 2, "overrun"), Flag(3, 3, "marker", None, "door")} <= set(take.flags())
    assert rows(tmp_path / "segments.csv")[0]["title"] == "Welcome"
    assert verify(take) == writer.audio_path


def test_a_replay_is_rebuilt_as_far_as_it_had_got(tmp_path, whole, samples):
    source = whole.audio_path
    writer = TakeWriter(tmp_path, TakeInfo(str(source), "file", RATE, 1, "s16"))
    writer.analysed_by(analyser := Analyser(RATE, 1))
    writer.write(analyser.push(samples[: 10 * RATE]))
    writer.abandon()
    take = open_take(tmp_path)
    assert take.segments()[-1].end == take.duration == pytest.approx(10, abs=0.1)
    assert take.info.checksum == checksum_of(source)


def test_without_audio_the_last_guess_is_kept(tmp_path):
    writer = begin(tmp_path)
    writer.write([event for step in range(12) for event in half_second(step / 2)])
    writer.write([SEGMENTS[0], Provisional((Segment(3.25, 5, "choir", 0.5),))])
    writer.write([Flag(1, 4, "hum", 1, ongoing=True)])
    writer.abandon()
    take = open_take(tmp_path)
    assert [(row["end"], row["label"]) for row in rows(tmp_path / "segments.csv")] == [
        ("3.25", "speech"),
        ("6.0", "choir"),
    ]
    assert take.flags() == [Flag(1, 4, "hum", 1)]
    assert len(rows(tmp_path / "windows.csv")) == 12


HOLDER = """
import sys
from pathlib import Path
from tests.takes.making import begin, half_second
writer = begin(Path(sys.argv[1]))
writer.write(half_second(0))
print(flush=True)
sys.stdin.read()
"""


def test_a_take_is_rebuilt_only_once_its_writer_is_dead(tmp_path, pytestconfig):
    command, pipe = [sys.executable, "-c", HOLDER, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=pytestconfig.rootpath) as process:
        process.stdout.readline()
        take = open_take(tmp_path)
        assert take.recording and take.duration == 0.5
        with pytest.raises(EarmarkError, match="still being recorded"):
            take.edit(Marker(0))
        process.kill()
    with recording(tmp_path):  # a recorder that has outlived the analysis
        assert open_take(tmp_path).recording
    assert open_take(tmp_path).info.state == "recovered"


def test_the_journal_alone_restores_the_tables_and_the_info(tmp_path):
    take = finished(tmp_path / "take", notes={"tape": "12"})
    take.edit(Title(1, "Welcome"))
    copy = shutil.copytree(take.folder, tmp_path / "copy")
    (copy / "take.json").write_bytes(bytes(100))
    for name in TABLES:
        (copy / name).unlink()
    open_take(copy)
    for name in (*TABLES, "take.json"):
        assert (copy / name).read_bytes() == (take.folder / name).read_bytes(), name


def test_an_edit_reaches_the_table_even_after_a_crash_between_them(tmp_path):
    finished(tmp_path)
    with (tmp_path / "journal.jsonl").open("ab") as file:
        file.write(b'{"type":"title","at":1,"title":"Welcome"}\n{"type":"title","at":5,"ti')
    open_take(tmp_path).edit(Title(9, "Farewell"))
    assert [row["title"] for row in rows(tmp_path / "segments.csv")] == ["Welcome", "", "Farewell"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone", "does not exist"), (".", "not a take"), ("take/take.json", "Give its folder")],
)
def test_what_is_no_take_is_refused(tmp_path, name, cause):
    finished(tmp_path / "take")
    with pytest.raises(EarmarkError, match=cause):
        open_take(tmp_path / name)
