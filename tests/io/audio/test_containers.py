"""Files that were never closed, tagged or oddly packed, in every container."""

import hashlib
import io
import struct

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.errors import EarmarkError
from earmark.io.audio.checksum import checksum_of, had_checksum, matches_embedded_md5
from earmark.io.audio.reader import AudioFile
from tests.io.audio.making import DATA, ID3V1, ID3V2, SAMPLES, ape_tag, chunk, read, saved, wav
from tests.takes.making import RATE, ffmpeg

CODINGS = {
    "WAV": ["ALAW", "ULAW", "IMA_ADPCM", "MS_ADPCM", "GSM610"],
    "RF64": ["ALAW"],
    "W64": ["PCM_24", "FLOAT", "IMA_ADPCM"],
    "AIFF": ["PCM_16", "PCM_24", "FLOAT", "ULAW", "IMA_ADPCM"],
    "CAF": ["PCM_16", "FLOAT", "ALAW"],
    "AU": ["PCM_16", "ULAW"],
}
EVERY_KIND = [(form, coding, "FILE") for form, codings in CODINGS.items() for coding in codings]
EVERY_KIND += [("WAV", "PCM_16", "BIG"), ("AIFF", "PCM_16", "LITTLE")]


def encoded(frames, form, coding, endian):
    file = io.BytesIO()
    soundfile.write(file, SAMPLES[:frames, 0], RATE, coding, endian, form)
    return file.getvalue()


def with_header_of(frames, *kind):
    """The whole recording, under the header that it had after `frames`."""
    whole, header_bytes = encoded(None, *kind), len(encoded(0, *kind))
    return encoded(frames, *kind)[:header_bytes] + whole[header_bytes:]


@pytest.mark.parametrize("frames", [0, RATE], ids=["zero", "stale"])
@pytest.mark.parametrize("kind", EVERY_KIND, ids="-".join)
def test_a_file_that_was_never_closed_is_read_whole_with_a_warning(tmp_path, kind, frames):
    whole, no_warnings = read(saved(tmp_path, encoded(None, *kind)))
    samples, warnings = read(saved(tmp_path, with_header_of(frames, *kind)))
    assert_array_equal(samples[: len(SAMPLES)], whole[: len(SAMPLES)])
    assert no_warnings == [] and "holds 0:03 of audio" in warnings[0]


@pytest.mark.parametrize("kind", EVERY_KIND, ids="-".join)
def test_tags_around_any_container_are_not_samples(tmp_path, kind):
    plain = encoded(None, *kind)
    samples, warnings = read(saved(tmp_path, ID3V2 + plain + ape_tag() + ID3V1, "tagged"))
    assert_array_equal(samples, read(saved(tmp_path, plain))[0])
    assert warnings == []


@pytest.mark.parametrize("coding", CODINGS["W64"])
def test_chunks_after_the_samples_of_a_wave64_file_are_not_samples(tmp_path, coding):
    plain = encoded(None, "W64", coding, "FILE")
    whole = bytearray(plain + b"list" + bytes(12) + struct.pack("<Q", 4024) + b"text" * 1000)
    whole[16:24] = struct.pack("<Q", len(whole))
    samples, warnings = read(saved(tmp_path, whole, "marked"))
    assert_array_equal(samples, read(saved(tmp_path, plain))[0])
    assert warnings == []


@pytest.mark.parametrize("kind", EVERY_KIND, ids="-".join)
def test_half_a_file_is_read_with_a_warning(tmp_path, kind):
    whole = encoded(None, *kind)
    samples, warnings = read(saved(tmp_path, whole[: len(whole) // 2]))
    assert 1.2 < len(samples) / RATE < 1.6 and "promises 0:03" in warnings[0]


@pytest.mark.parametrize("form", ["flac", "matroska", "wav", "caf", "au", "w64", "aiff"])
def test_a_file_written_to_a_pipe_has_its_real_length(tones, tmp_path, form):
    with AudioFile(saved(tmp_path, ffmpeg("-i", tones, "-f", form, "-"))) as audio:
        assert audio.duration == pytest.approx(3, abs=0.03)
        assert "promises nothing" in audio.warnings[0]


@pytest.mark.parametrize("form", ["ogg", "opus"])
def test_an_ogg_file_with_no_last_page_is_read_with_a_warning(tones, tmp_path, form):
    samples, warnings = read(saved(tmp_path, ffmpeg("-i", tones, "-f", form, "-")[:-300]))
    assert len(samples) > 1.9 * 48000 and "not closed properly" in warnings[0]


def test_a_flac_with_a_stale_length_is_read_whole(tones, tmp_path):
    ffmpeg("-i", tones, tmp_path / "a.flac")
    content = bytearray((tmp_path / "a.flac").read_bytes())
    content[22:26] = struct.pack(">I", 48000)
    samples, warnings = read(saved(tmp_path, content))
    assert_array_equal(samples, read(tones)[0])
    assert "holds 0:03 of audio but its header promises 0:01" in warnings[0]


def test_an_mp4_with_no_index_is_refused_by_cause(tones, tmp_path):
    ffmpeg("-i", tones, tmp_path / "a.m4a")
    content = (tmp_path / "a.m4a").read_bytes()
    with pytest.raises(EarmarkError, match="never closed"):
        AudioFile(saved(tmp_path, content[: content.rindex(b"moov") - 4]))


def test_a_second_wav_in_the_same_file_is_pointed_out(tmp_path):
    samples, warnings = read(saved(tmp_path, wav() + wav()))
    assert len(samples) == len(SAMPLES) and "second WAV" in warnings[0]


@pytest.mark.parametrize(("form", "name"), [("AIFF", "AIFF"), ("W64", "Wave64")])
def test_so_is_a_second_file_in_another_container(tmp_path, form, name):
    samples, warnings = read(saved(tmp_path, 2 * encoded(None, form, "PCM_16", "FILE")))
    assert len(samples) == len(SAMPLES) and f"second {name}" in warnings[0]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["-f", "ogg"], ["-ar", 22050, "-f", "ogg"]),
        (["-f", "ogg"], ["-f", "opus"]),
        (["-f", "opus"], ["-ac", 2, "-f", "opus"]),
    ],
    ids=["rate", "codec", "channels"],
)
def test_an_appended_ogg_file_of_another_format_is_pointed_out(tmp_path, first, second):
    one, other = (ffmpeg("-f", "lavfi", "-i", "sine=d=3.5", *each, "-") for each in (first, second))
    samples, [warning] = read(saved(tmp_path, one + other))
    assert len(samples) == pytest.approx(len(read(saved(tmp_path, one))[0]), rel=0.01)
    assert warning.endswith("another format appended. Read only the first 0:03.")


def wav_of_24_in_32(words):
    fields = struct.pack("<HHIIHH", 1, 2, RATE, 8 * RATE, 8, 24)
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", fields) + chunk(b"data", words.tobytes()))


WIDE = SAMPLES.astype("<i4") * 256 + 77


@pytest.mark.parametrize(
    "words", [WIDE, WIDE & 0xFFFFFF, WIDE << 8], ids=["sign extended", "zero filled", "at the top"]
)
def test_24_bits_in_32_are_found_wherever_they_lie(tmp_path, words):
    path = saved(tmp_path, wav_of_24_in_32(words))
    assert_array_equal(read(path)[0], WIDE << 8)
    assert AudioFile(path).sample_format == "s24"


def sha256(content):
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def test_tags_leave_the_checksum_alone(tmp_path):
    assert checksum_of(saved(tmp_path, ID3V2 + wav() + ape_tag())) == sha256(DATA)


def test_checksums_of_the_first_release_are_still_known(tmp_path):
    assert had_checksum(saved(tmp_path, wav() + ape_tag()), sha256(DATA + ape_tag()))
    assert not had_checksum(saved(tmp_path, wav() + ape_tag()), sha256(DATA[::-1] + ape_tag()))
    assert had_checksum(saved(tmp_path, wav_of_24_in_32(WIDE)), sha256(wav_of_24_in_32(WIDE)))


@pytest.mark.parametrize("order", [1, -1])
def test_the_md5_in_a_wav_is_checked(tmp_path, order):
    stored = chunk(b"MD5 ", hashlib.md5(DATA).digest()[::order])
    assert matches_embedded_md5(saved(tmp_path, wav(after=stored))) is True
    assert matches_embedded_md5(saved(tmp_path, wav(before=stored, data=DATA[::-1]))) is False
    assert matches_embedded_md5(saved(tmp_path, wav())) is None


@pytest.mark.parametrize("coding", ["PCM_S8", "PCM_16", "PCM_24"])
def test_the_md5_in_a_flac_is_checked(tmp_path, coding):
    content = bytearray(encoded(None, "FLAC", coding, "FILE"))
    assert matches_embedded_md5(saved(tmp_path, content)) is True
    content[len(content) // 2] ^= 0x55
    assert matches_embedded_md5(saved(tmp_path, content)) is False
    content[26:42] = bytes(16)
    assert matches_embedded_md5(saved(tmp_path, content)) is None


def test_a_silent_file_that_was_never_closed_is_not_padding(tmp_path):
    samples, _ = read(saved(tmp_path, wav(size=0, data=bytes(4000))))
    assert_array_equal(samples, np.zeros((1000, 2)))
