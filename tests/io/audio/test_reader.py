import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from earmark.errors import EarmarkError
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import as_float, pack, unpack
from tests.io.audio.making import (
    DATA,
    ID3V1,
    ID3V2,
    SAMPLES,
    ape_tag,
    chunk,
    read,
    rf64,
    saved,
    wav,
)
from tests.takes.making import RATE, ffmpeg, noise

TRAILER = chunk(b"cue ", bytes(28)) + chunk(b"LIST", b"INFOodd")
UNCLOSED = {
    "zero sizes": wav(size=0),
    "stale sizes": wav(size=4000),
    "placeholder sizes": wav(size=0xFFFFFFFF),
    "half a frame at the end": wav(size=0) + b"\1\2\3",
    "stale sizes and metadata": wav(size=4000, after=TRAILER),
    "stale sizes and tags": wav(size=4000) + ape_tag() + ID3V1,
    "zero sizes and an ID3v2 tag": wav(size=0) + ID3V2,
    "RF64 with zero sizes": rf64(0),
    "RF64 with stale sizes": rf64(4000),
}
WELL_FORMED = {
    "RF64": rf64(len(DATA)),
    "metadata after": wav(after=TRAILER),
    "unknown chunk after": wav(after=chunk(b"minf", bytes(15))),
    "ID3 tag after": wav() + b"TAG" + bytes(125),
    "APE tag after": wav() + ape_tag(),
    "APE tag counted as samples": wav(data=DATA + ape_tag()),
    "three tags after": wav() + ape_tag() + b"LYRICSBEGIN000011LYRICS200" + ID3V1,
    "ID3v2 tag before": ID3V2 + bytes(7) + wav(),
    "ID3v2 tag after": wav() + ID3V2,
    "padded to a cluster": wav() + bytes(30_000),
    "padded with erased flash": wav() + b"\xff" * 512,
    "unknown chunk and rubbish after": wav(after=chunk(b"minf", bytes(16))) + DATA[:999],
    "odd chunk padded with a letter": wav(before=chunk(b"iXML", b"<a/> ")[:-1] + b"Q"),
    "unpadded odd chunk before": wav(before=chunk(b"iXML", b"<a/> ")[:-1]),
    "large chunks before": wav(
        before=b"".join(
            chunk(name, b"data" * 300_000 + b"!") for name in (b"bext", b"iXML", b"JUNK", b"PAD ")
        )
    ),
}


@pytest.mark.parametrize("case", UNCLOSED)
def test_a_file_that_was_never_closed_is_read_to_its_end_with_a_warning(tmp_path, case):
    samples, warnings = read(saved(tmp_path, UNCLOSED[case]))
    assert_array_equal(samples, SAMPLES)
    assert len(warnings) == 1 and "tape.wav holds 0:03 of audio" in warnings[0]


@pytest.mark.parametrize("case", WELL_FORMED)
def test_metadata_is_never_read_as_samples(tmp_path, case):
    samples, warnings = read(saved(tmp_path, WELL_FORMED[case]))
    assert_array_equal(samples, SAMPLES)
    assert warnings == []


def test_a_file_that_was_cut_short_says_where(tmp_path):
    samples, warnings = read(saved(tmp_path, wav(size=45 * 60 * RATE * 4)))
    assert_array_equal(samples, SAMPLES)
    assert warnings == ["tape.wav ends at 0:03 but its header promises 45:00. Read what is there."]


def test_sizes_that_wrapped_past_4_gib_are_unwrapped(tmp_path):
    path = saved(tmp_path, wav(size=len(DATA), data=b""))
    with path.open("r+b") as file:
        file.seek(2**32, 2)  # a hole, which takes no room
        file.write(DATA + TRAILER)
    audio = AudioFile(path)
    assert audio.frames == 2**30 + len(SAMPLES)
    assert_array_equal(audio.read(2**30, 10**6), SAMPLES)
    path.unlink()


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "AIFF", "W64", "CAF"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_every_depth_matches_libsndfile(tmp_path, container, subtype):
    loudness = 1 if subtype.startswith("PCM") else 3
    soundfile.write(tmp_path / "a", noise(999, 3) * loudness, 96000, subtype, format=container)
    expected = soundfile.read(tmp_path / "a", dtype="float32")[0]
    assert_array_equal(as_float(read(tmp_path / "a", 100)[0]), expected)


@given(raw=st.binary(min_size=48, max_size=48), name=st.sampled_from(["u8", "s16", "s24", "s32"]))
def test_packing_undoes_unpacking(raw, name):
    assert pack(unpack(raw, name, 2), name) == raw


@pytest.mark.parametrize("suffix", ["mp3", "m4a", "opus", "ogg", "wma", "aiff", "flac", "mp4"])
def test_blocks_equal_a_whole_decode_whatever_the_name(tones, tmp_path, suffix):
    picture = ["-f", "lavfi", "-i", "color=s=16x16:d=3:r=2"] if suffix == "mp4" else []
    ffmpeg(*picture, "-i", tones, tmp_path / f"a.{suffix}")
    whole = ffmpeg("-i", tmp_path / f"a.{suffix}", "-f", "f32le", "-")
    whole = np.frombuffer(whole, "<f4").reshape(-1, 2)
    path = (tmp_path / f"a.{suffix}").rename(tmp_path / "Žalostna pesem 歌 %03d.WAV")

    samples, warnings = read(path, 777)
    assert_array_equal(samples, read(path, 10**6)[0])
    # Versions of FFmpeg differ in how much padding they leave at the end.
    assert abs(len(samples) - len(whole)) < 2048 and warnings == []
    assert_allclose(as_float(samples[:140_000]), whole[:140_000], atol=2e-3)
    if suffix != "wma":  # whose timestamps are whole milliseconds
        part = AudioFile(path).read(60_000, 500)
        assert_allclose(as_float(part), as_float(samples[60_000:60_500]), atol=2e-3)


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_files_joined_end_to_end_are_read_whole(tones, tmp_path, suffix):
    parts = [ffmpeg("-i", tones, "-f", suffix, "-") for _ in range(2)]
    assert len(read(saved(tmp_path, b"".join(parts)))[0]) / 48000 == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("suffix", ["mp3", "flac", "aiff"])
def test_half_of_a_file_is_read_with_a_warning(tones, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    ffmpeg("-i", tones, path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    samples, warnings = read(path)
    assert 1 < len(samples) / 48000 < 2 and warnings


def test_damage_inside_a_flac_leaves_later_times_true(tones, tmp_path):
    path = tmp_path / "a.flac"
    ffmpeg("-i", tones, path)
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 9000] = bytes(9000)
    samples, warnings = read(saved(tmp_path, content))
    assert_array_equal(samples[120_000:], read(tones)[0][120_000:])
    assert "at 0:0" in warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Dear diary, " * 500, "not audio"),
        (wav()[:30], "damaged header"),
        (wav(before=chunk(b"JUNK", b"") * 5000), "first 1000 chunks"),
        (wav(channels=5000), "5000 channels"),
        (wav(rate=0), "0 Hz"),
        (wav(rate=2**31), "2147483648 Hz"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_by_cause(tmp_path, content, cause):
    with pytest.raises(EarmarkError, match=f"tape.wav .*{cause}"):
        AudioFile(saved(tmp_path, content))


def test_a_playlist_is_not_followed(tones, tmp_path, monkeypatch):
    monkeypatch.chdir(tones.parent)
    with pytest.raises(EarmarkError, match="not audio"):
        AudioFile(saved(tmp_path, b"ffconcat version 1.0\nfile tones.wav\n"))


def test_a_growing_file_is_read_where_it_has_got_to(tmp_path):
    audio = AudioFile(saved(tmp_path, wav(data=DATA[:4000])))
    saved(tmp_path, wav())
    assert_array_equal(audio.read(20_000, 10_000), SAMPLES[20_000:])
    assert audio.read(10**6, 10).shape == (0, 2)
