"""What pieces carry from their source, what they are called, and which of them `force` replaces."""

import hashlib
import shutil
import struct
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from earmark.errors import EarmarkError
from earmark.io.audio.bwf_chunks import Bext, chunk
from earmark.io.audio.bwf_writer import BwfWriter
from earmark.io.audio.pcm import PcmFormat
from earmark.takes.edits import Marker, Merge, Note, Restrict, Title
from earmark.takes.exports.file_names import safe_name
from earmark.takes.exports.formats import export
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter
from testbed.probes import ffmpeg_loudness, ffprobe, ffprobe_tags, mediainfo
from tests.takes.making import RATE, SEGMENTS, begin, finished, listed, noise, source_file

PCM = PcmFormat(RATE, 2, "s16")
HISTORY = "A=ANALOGUE,M=stereo,T=Nagra IV-S\r\n"


@pytest.fixture
def take(tmp_path):
    return finished(tmp_path / "side-a", source_file(tmp_path / "a.wav"))


def broadcast_wav(path, bext, pcm=PCM, channel_mask=0):
    with closing(BwfWriter(path, pcm, bext, channel_mask)) as writer:
        writer.write(pcm.encode((noise(10 * RATE, pcm.channels) * 2**13).astype(np.int16)))
    return path


def test_pieces_continue_the_date_time_reference_history_and_marks_of_a_file(tmp_path):
    bext = Bext("", datetime(2019, 6, 21, 14, 30), "", 2**32 + 7, earlier_history=HISTORY)
    take = finished(tmp_path / "take", broadcast_wav(tmp_path / "a.wav", bext))
    take.edit_all([Marker(2, "cough"), Marker(5, "verse 2"), Marker(10, "end")])
    pieces = export(take, "split", tmp_path / "pieces")
    for piece, offset in zip(pieces, (0, 26000, 56001), strict=True):
        tags = ffprobe_tags(piece)
        assert (tags["date"], tags["creation_time"]) == ("2019-06-21", "14:30:00")
        assert int(tags["time_reference"]) == 2**32 + 7 + offset
        assert tags["coding_history"].startswith(HISTORY)
        assert tags["coding_history"].count("\r\n") == 3
    marks = [[(c["start"], c["tags"]["title"]) for c in ffprobe(p)["chapters"]] for p in pieces]
    assert marks == [[(16000, "cough")], [(14000, "verse 2")], [(23998, "end")]]


def test_a_file_without_a_date_gives_pieces_without_one(take, tmp_path):
    tags = ffprobe_tags(export(take, "split", tmp_path / "pieces")[1])
    assert tags["time_reference"] == "26000" and not {"date", "creation_time"} & set(tags)


def test_pieces_of_a_live_take_follow_its_master_to_the_sample_past_midnight(tmp_path):
    writer = begin(tmp_path / "take", recorded=True)
    broadcast_wav(writer.audio_path, Bext("", datetime(2024, 5, 6, 23, 59, 55, 987625)))
    writer.write(SEGMENTS)
    writer.finish(10 * RATE)
    start = int(ffprobe_tags(writer.audio_path)["time_reference"])
    found = map(ffprobe_tags, export(writer.take, "split", tmp_path / "pieces"))
    assert [(t["date"], t["creation_time"], int(t["time_reference"]) - start) for t in found] == [
        ("2024-05-06", "23:59:55", 0),
        ("2024-05-06", "23:59:59", 26000),
        ("2024-05-07", "00:00:02", 56001),
    ]


def test_each_piece_has_its_own_loudness_and_md5(tmp_path):
    gains = np.repeat([0.5, 0.02, 0.1], [26000, 30001, 23999])[:, None]
    soundfile.write(
        tmp_path / "a.wav", np.sin(np.arange(10 * RATE) / 3)[:, None] * gains * [1, 1], RATE
    )
    for piece in export(finished(tmp_path / "take", tmp_path / "a.wav"), "split", tmp_path / "out"):
        found, samples = mediainfo(piece), soundfile.read(piece, dtype="int16")[0]
        assert found["MD5"].lower() == hashlib.md5(samples.tobytes()).hexdigest()
        ours = float(found["LoudnessValue"]), float(found["MaxTruePeakLevel"])
        assert ours == pytest.approx(ffmpeg_loudness(piece)[::2], abs=0.3)


def test_the_loudspeakers_of_a_surround_file_stay_named(tmp_path):
    path = broadcast_wav(tmp_path / "a.wav", Bext("", None), PcmFormat(RATE, 6, "s16"), 0x60F)
    writer = TakeWriter(tmp_path / "take", TakeInfo(str(path), "file", RATE, 6, "s16"))
    writer.write(SEGMENTS)
    writer.finish(10 * RATE)
    piece = export(writer.take, "split", tmp_path / "pieces")[0]
    assert ffprobe(piece)["streams"][0]["channel_layout"] == "5.1(side)"
    assert (soundfile.read(piece)[0] == soundfile.read(path, 26000)[0]).all()


def test_restricting_a_segment_takes_its_piece_away(take, tmp_path):
    export(take, "split", tmp_path / "pieces")
    take.edit(Restrict(1))
    export(take, "split", tmp_path / "pieces", force=True)
    assert listed(tmp_path / "pieces") == ["002-solo.wav", "003-choir.wav"]
    with pytest.raises(EarmarkError, match="restricted"):
        export(take, "split", tmp_path / "talk", ["speech"])
    take.edit(Merge(3.25))
    assert [path.name for path in export(take, "split", tmp_path / "merged")] == ["002-choir.wav"]


@pytest.mark.parametrize("out", ["pieces", "pieces.zip"])
@pytest.mark.parametrize("twin", ["same name", "same audio"])
def test_force_never_touches_the_pieces_of_another_take(take, tmp_path, twin, out):
    if twin == "same name":
        soundfile.write(tmp_path / "b.wav", noise(10 * RATE, seed=1), RATE)
        other = finished(tmp_path / "tape-2" / "side-a", tmp_path / "b.wav")
    else:
        other = finished(tmp_path / "side-b", take.audio_path)
    export(other, "split", tmp_path / out)
    theirs = {
        path: path.read_bytes() for path in export(other, "split", tmp_path / out, force=True)
    }
    with pytest.raises(EarmarkError, match=r"in the way|never replaced"):
        export(take, "split", tmp_path / out, force=True)
    for force in (False, True):
        export(take, "split", tmp_path / "pieces", pattern="mine-{number}", force=force)
    assert theirs == {path: path.read_bytes() for path in theirs}


@pytest.mark.parametrize("change", ["samples", "no MD5"])
def test_force_never_removes_a_piece_that_the_user_has_worked_on(take, tmp_path, change):
    out = tmp_path / "pieces"
    piece = export(take, "split", out)[1]
    data = bytearray(piece.read_bytes())
    data[len(data) // 2] ^= 1
    piece.write_bytes(data := data if change == "samples" else data.replace(b"MD5 ", b"JUNK"))
    with pytest.raises(EarmarkError, match="in the way"):
        export(take, "split", out, force=True)
    cleaned = piece.rename(out / "cleaned.wav")
    export(take, "split", out, ["solo"], force=True)
    assert listed(out) == ["002-solo.wav", "cleaned.wav"] and cleaned.read_bytes() == data


def test_pieces_of_the_first_release_are_known_by_their_name_and_samples(take, tmp_path):
    out, sound = tmp_path / "pieces", soundfile.read(take.audio_path, dtype="int16")[0]
    out.mkdir()
    for name, samples in (("002-mine", sound[26000:56001]), ("002-theirs", sound[:30001])):
        fields = struct.pack("<256s32s50sQH254x", b"solo", b"Earmark 0.1.0", b"", 26000, 1)
        history = b"A=PCM,F=8000,W=16,M=stereo,T=Earmark 0.1.0; segment 2 of side-a\r\n"
        form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, 4 * RATE, 4, 16))
        body = form + chunk(b"bext", fields + history) + chunk(b"data", samples.tobytes())
        (out / f"{name}.wav").write_bytes(chunk(b"RIFF", b"WAVE" + body))
    shutil.copy(out / "002-mine.wav", tmp_path)
    shutil.make_archive(tmp_path / "old", "zip", tmp_path, "002-mine.wav")
    export(take, "split", tmp_path / "old.zip", force=True)
    export(take, "split", out, ["choir"], force=True)
    assert listed(out) == ["002-theirs.wav", "003-choir.wav"]


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("{Tape}_{side}_{number}.wav", "007_.. .. B_002.wav"),
        ("{take} {number:02d} {label}", "side-a 02 solo.wav"),
        ("../{side}/{number}", "B 002.wav"),
        ("aux.{number}", "aux_.002.wav"),
        ("{title}{number}", f"{'歌' * 40}002.wav"),
    ],
)
def test_a_pattern_names_pieces_safely(take, tmp_path, pattern, name):
    take.edit_all([Note("tape", "007"), Note("side", "../../B"), Title(5, "歌" * 300)])
    assert export(take, "split", tmp_path / "out", pattern=pattern)[1] == tmp_path / "out" / name


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("{tape}_{number}", 'needs the note "tape"'),
        ("{label.__class__}", "needs the note"),
        ("{take}", "one name"),
        ("{number", "not a pattern"),
    ],
)
def test_a_bad_pattern_is_refused_before_anything_is_written(take, tmp_path, pattern, cause):
    with pytest.raises(EarmarkError, match=cause):
        export(take, "split", tmp_path / "out", pattern=pattern)
    assert not (tmp_path / "out").exists()


@given(st.text(st.characters(), max_size=200))
def test_any_text_makes_a_plain_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 125 and name[0] != "." and name[-1] not in ". "
    assert not set(name) & set('<>:"/\\|?*\0\n\t')
