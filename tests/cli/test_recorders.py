"""Recorders' metadata, tracks, layouts and joined files, through the commands."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

import earmark as api
from earmark.analysis.events import Flag
from earmark.archive.catalogue import Catalogue
from earmark.cli.file_options import find_recordings
from earmark.io.audio.reader import AudioFile
from earmark.takes.recovery import open_take
from testbed.tunes import lullaby
from tests.io.audio.making import ape_tag, bext, chunk, cues, saved, wav
from tests.takes.making import ffmpeg

RATE = 16000
TUNE = (np.column_stack([lullaby(seed, 6) for seed in (0, 1)]) * 2**14).astype("<i2")
START = 52_200 * RATE


def record(name, samples, **chunks):
    Path(name).parent.mkdir(exist_ok=True)
    channels = samples.reshape(len(samples), -1).shape[1]
    return saved(Path(), wav(data=samples.tobytes(), rate=RATE, channels=channels, **chunks), name)


def samples_of(folder):
    with open_take(folder).open_audio() as audio:
        return audio.read(0, 10**7)


def markers(flags):
    found = (each for each in flags if isinstance(each, Flag) and each.kind == "marker")
    return [(flag.start, flag.end, flag.detail) for flag in found]


def test_what_a_recorder_wrote_reaches_the_take(earmark):
    marks = cues((RATE, "verse"), (RATE, "Ana"), (2 * RATE, "chorus", RATE), (10**8, "beyond"))
    record("a.wav", TUNE, before=bext("zTRK1=Ana\r\nzTRK2=Room", reference=START), after=marks)
    assert earmark("analyse", "a.wav", "--out", "take")[0] == 0
    stated = json.loads(Path("take/take.json").read_text())["recorder"]
    assert (stated["date"], stated["time"]) == ("2019-06-21", "14:30:00")
    assert (stated["time_reference"], stated["track_names"]) == (START, ["Ana", "Room"])
    expected = [(1, 1, "Ana; verse"), (2, 3, "chorus")]
    assert markers(open_take("take").flags()) == markers(api.analyse("a.wav")) == expected


def test_verify_checks_an_embedded_md5_and_ignores_a_new_tag(earmark):
    stored = chunk(b"MD5 ", hashlib.md5(TUNE[:RATE].tobytes()).digest())
    record("good.wav", TUNE[:RATE], after=stored), record("bad.wav", TUNE[1:RATE], after=stored)
    for name in ("good", "bad"):
        earmark("analyse", f"{name}.wav", "--out", name)
    Path("good.wav").write_bytes(Path("good.wav").read_bytes() + ape_tag())
    status, out, _ = earmark("verify", "good")
    assert status == 0 and "embedded MD5" in out
    status, _, err = earmark("verify", "bad")
    assert status == 1 and "bad.wav does not match the MD5" in err


@pytest.fixture
def card(earmark):
    """One recording, split in time and by channel."""
    for suffix, first, last in (("", 0, 4 * RATE), ("-0001", 4 * RATE, None)):
        for channel in (0, 1):
            stamp = bext(reference=START + first)
            record(f"card/Z1_Tr{channel + 1}{suffix}.WAV", TUNE[first:last, channel], before=stamp)
    return sorted(Path("card").iterdir())


def test_joined_files_give_the_take_of_the_whole_recording(earmark, card):
    assert earmark("analyse", record("whole.wav", TUNE), "--out", "whole")[0] == 0
    status, out, err = earmark("analyse", "--join", *card, "--out", "take")
    assert status == 0 and "4 files, in time and by channel" in out + err
    for table in ("windows.csv", "segments.csv", "flags.csv"):
        assert Path("take", table).read_text() == Path("whole", table).read_text()
    assert_array_equal(samples_of("take"), TUNE)
    assert api.analyse(card) == api.analyse("whole.wav")
    assert earmark("archive", "add", "archive", "take", "--jobs", 1)[0] == 0
    with Catalogue(Path("archive")) as catalogue:
        [entered] = catalogue.recordings()
    assert_array_equal(AudioFile(entered.file, entered.recipe.reading).read(0, 10**7), TUNE)


def test_every_file_of_a_joined_take_is_verified_and_relinked(earmark, card):
    assert earmark("analyse", "--join", "card", "--out", "take")[0] == 0
    moved = Path(shutil.move("card", "shelf"))
    last = (moved / "Z1_Tr2-0001.WAV").rename(moved / "renamed.wav")
    assert "earmark relink" in earmark("verify", "take")[2]
    assert earmark("relink", "take", moved)[0] == earmark("verify", "take")[0] == 0
    assert_array_equal(samples_of("take"), TUNE)
    last.write_bytes(last.read_bytes()[:-2] + b"\1\2")
    status, _, err = earmark("verify", "take")
    assert status == 1 and "renamed.wav does not match" in err


def test_a_folder_says_what_could_be_joined_and_what_was_passed_over(card, capsys):
    record("card/other.wav", TUNE), Path("card/Z1.hprj").write_bytes(b"ZOOM\0project")
    assert len(find_recordings([Path("card")], False, None, True)) == 5
    said = "".join(capsys.readouterr())
    assert "--join" in said and "1 file with no audio" in said and str(Path("card/Z1.hprj")) in said
    found = find_recordings([Path("card")], True, None, False)
    assert [(each.stem, len(each.paths)) for each in found] == [("Z1", 4), ("other", 1)]


def test_a_take_keeps_its_track_and_the_clock_of_its_video(earmark):
    silent, tune = record("a.wav", TUNE[:, 0] * 0), record("b.wav", TUNE[:, 1])
    picture, maps = (
        ["-f", "lavfi", "-i", "color=s=16x16:d=8:r=2"],
        ["-map", "0", "-map", "1", "-map", "2"],
    )
    ffmpeg(*picture, "-i", silent, "-itsoffset", 2, "-i", tune, *maps, "-c:a", "alac", "a.mov")
    assert earmark("analyse", "a.mov", "--track", 2, "--out", "take")[0] == 0
    assert open_take("take").duration == 8 and earmark("verify", "take")[0] == 0
    assert_array_equal(samples_of("take")[2 * RATE :, 0], TUNE[:, 1])
    status, _, err = earmark("analyse", "a.mov", "--track", 3, "--out", "other")
    assert status == 1 and "2 sound tracks" in err
    assert earmark("analyse", "a.mov", "--track", "left", "--out", "other")[0] == 2


def test_a_take_of_the_first_release_stays_on_the_clock_of_its_sound(earmark):
    picture = ["-f", "lavfi", "-i", "color=s=16x16:d=4:r=2"]
    ffmpeg(*picture, "-itsoffset", 2, "-i", record("a.wav", TUNE[:RATE]), "-c:a", "alac", "a.mov")
    earmark("analyse", "a.mov", "--out", "take")
    info = json.loads(Path("take/take.json").read_text())
    del info["video_clock"]
    Path("take/take.json").write_text(json.dumps(info))
    assert_array_equal(samples_of("take"), TUNE[:RATE])


def test_a_layout_is_used_and_kept(earmark):
    soundfile.write("a.flac", TUNE[:, [0, 0]] * np.array([1, -1], "<i2"), RATE)
    for layout, is_flagged in (("stereo", True), ("ms", False)):
        assert earmark("analyse", "a.flac", "--layout", layout, "--out", layout)[0] == 0
        take = open_take(layout)
        assert any(flag.kind == "out_of_phase" for flag in take.flags()) == is_flagged
        assert take.info.options["layout"] == layout
    status, _, err = earmark("analyse", "a.flac", "--layout", "ambix", "--out", "take")
    assert status == 1 and "a.flac" in err and not Path("take").exists()
