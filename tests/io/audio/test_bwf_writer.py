import hashlib
import subprocess
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import soundfile

from earmark.io.audio import bwf_writer
from earmark.io.audio.bwf_chunks import Bext, BextLoudness
from earmark.io.audio.bwf_writer import BwfWriter, complete_header
from earmark.io.audio.checksum import checksum_of
from earmark.io.audio.pcm import PcmFormat
from testbed.probes import ffprobe_tags as tags
from testbed.probes import mediainfo
from testbed.support import program

BEXT = Bext("tape=12; place=Žirovnica", datetime(2024, 5, 6, 10, 0, 1, 500000), "Deck A, left")
MONO = PcmFormat(8000, 1, "s16le")
SUBTYPES = {"s16le": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32", "f32le": "FLOAT"}


def random_frames(pcm, frames):
    random = np.random.default_rng(frames)
    if pcm.is_float:
        return random.normal(0, 2, frames * pcm.channels).astype("<f4").tobytes()
    return random.bytes(frames * pcm.frame_bytes)


def by_ffmpeg(path, pcm):
    command = [program("ffmpeg", "ffmpeg"), "-v", "error", "-i", path, "-f", pcm.encoding, "-"]
    return subprocess.run(command, capture_output=True, check=True).stdout


@pytest.mark.parametrize(("encoding", "channels"), list(zip(SUBTYPES, [2, 1, 6, 2], strict=True)))
def test_other_programs_read_back_every_byte(tmp_path, encoding, channels):
    path, pcm = tmp_path / "a.wav", PcmFormat(96000, channels, encoding)
    data = random_frames(pcm, 1001)
    writer = BwfWriter(path, pcm, BEXT)
    writer.write(data)
    writer.close()
    assert by_ffmpeg(path, pcm) == data
    found = soundfile.info(path)
    assert (found.samplerate, found.frames, found.subtype) == (96000, 1001, SUBTYPES[encoding])
    assert writer.checksum == checksum_of(path) == f"sha256:{hashlib.sha256(data).hexdigest()}"
    assert int.from_bytes(path.read_bytes()[4:8], "little") == path.stat().st_size - 8
    assert path.stat().st_size % 2 == 0
    assert mediainfo(path)["MD5"].lower() == hashlib.md5(data).hexdigest()


def test_bext_holds_the_notes_the_time_and_the_coding_history(tmp_path):
    BwfWriter(tmp_path / "a.wav", PcmFormat(96000, 2, "s24le"), BEXT).close()
    found = tags(tmp_path / "a.wav")
    assert found["comment"] == BEXT.description
    assert (found["date"], found["creation_time"]) == ("2024-05-06", "10:00:01")
    assert int(found["time_reference"]) == 36001.5 * 96000
    assert found["coding_history"].startswith("A=PCM,F=96000,W=24,M=stereo,T=Earmark")
    assert found["coding_history"].endswith("; Deck A left\r\n")


def test_bext_is_ascii_and_other_chunks_keep_the_whole_text(tmp_path):
    path, text = tmp_path / "a.wav", "Песня <č> " + "歌" * 300
    bext = replace(BEXT, description=text, title='Čez "gore"', source="Mikrofón")
    with closing(BwfWriter(path, MONO, bext)) as writer:
        writer.write(random_frames(MONO, 100))
    found = mediainfo(path)
    assert found["Description"] == ("Pesnya <c> " + "Ge" * 300)[:256]
    assert found["Encoded_Library_Settings"].endswith("; Mikrofon")
    assert (found["Title"], found["Track"]) == ('Cez "gore"', bext.title)
    assert found["Comment"] == tags(path)["comment"] == text


def test_what_a_crash_left_blank_is_filled_in_once(tmp_path):
    path, data = tmp_path / "a.wav", random_frames(MONO, 1001)
    with closing(BwfWriter(tmp_path / "open.wav", MONO, BEXT)) as writer:
        writer.write(data)
        path.write_bytes((tmp_path / "open.wav").read_bytes())
    assert "MD5" not in mediainfo(path)
    complete_header(path, BextLoudness(-23.456, None, -1, -20, -120))
    complete_header(path, BextLoudness(-9, 9, -9, -9, -9))
    found = mediainfo(path)
    assert (found["bext_Version"], found["MD5"].lower()) == ("2", hashlib.md5(data).hexdigest())
    assert (found["LoudnessValue"], found["MaxTruePeakLevel"]) == ("-23.46", "-1.00")
    assert "LoudnessRange" not in found and "MaxShortTermLoudness" not in found
    assert by_ffmpeg(path, MONO) == data


def test_a_master_of_the_first_release_is_not_completed(tmp_path):
    master = (Path(__file__).parents[2] / "takes/samples/version-1/audio.wav").read_bytes()
    (tmp_path / "a.wav").write_bytes(master)
    complete_header(tmp_path / "a.wav", BextLoudness(-9, 9, -9, -9, -9))
    assert (tmp_path / "a.wav").read_bytes() == master


def test_the_file_is_valid_after_every_write_as_it_grows_into_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(bwf_writer, "LARGEST_RIFF_BYTES", 10_000)
    path, pcm = tmp_path / "a.wav", PcmFormat(48000, 2, "s24le")
    writer, written, forms = BwfWriter(path, pcm, BEXT), b"", []
    for frames in (700, 800, 900):
        writer.write(data := random_frames(pcm, frames))
        written += data
        assert pcm.encode(soundfile.read(path, dtype="int32")[0]) == written
        forms.append(soundfile.info(path).format)
    writer.close()
    assert forms == ["WAV", "WAV", "RF64"]
    assert by_ffmpeg(path, pcm) == written
    assert checksum_of(path) == writer.checksum


def test_an_existing_file_is_never_replaced(tmp_path):
    (tmp_path / "a.wav").write_bytes(b"the only copy")
    with pytest.raises(FileExistsError):
        BwfWriter(tmp_path / "a.wav", PcmFormat(8000, 1, "s16le"), BEXT)
    assert (tmp_path / "a.wav").read_bytes() == b"the only copy"
