"""Times stay true in a video, and after damage."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.errors import EarmarkError
from earmark.io.audio.reader import AudioFile, ReadOptions
from earmark.io.audio.samples import as_float
from tests.io.audio.making import DATA, ID3V1, ID3V2, SAMPLES, read, saved, wav
from tests.takes.making import RATE, ffmpeg

PICTURE = ["-f", "lavfi", "-i", "color=s=16x16:d=6:r=5"]
LOSSY = {
    "mp3": ["-f", "mp3"],
    "mp3 of varying rate": ["-q:a", "4", "-f", "mp3"],
    "mp3 with no header": ["-write_xing", "0", "-f", "mp3"],
    "mp2": ["-f", "mp2"],
    "adts": ["-f", "adts"],
    "vorbis": ["-c:a", "libvorbis", "-f", "ogg"],
    "opus": ["-f", "opus"],
}


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    """Eight seconds of noise in each coding."""
    folder = tmp_path_factory.mktemp("lossy")
    soundfile.write(folder / "a.wav", np.random.default_rng(0).normal(0, 0.1, 8 * 48000), 48000)
    outputs = [word for name, options in LOSSY.items() for word in (*options, folder / name)]
    ffmpeg("-i", folder / "a.wav", *outputs)
    return folder


def delay(samples, original, second):
    """By how many frames a stretch from this second of the original is late."""
    first, reach = round(second * 48000), 6000
    part = as_float(original[first : first + 2000, 0])
    around = as_float(samples[first - reach : first + 2000 + reach, 0])
    return int(np.correlate(around, part).argmax()) - reach


def damaged(content, harm):
    start, size = len(content) * 3 // 10, len(content) // 12
    rubbish = np.random.default_rng(1).bytes(size)
    filling = {"zeros": bytes(size), "rubbish": rubbish, "cut": b""}[harm]
    return content[:start] + filling + content[start + size :]


@pytest.mark.parametrize(
    ("coding", "harm"),
    [(coding, harm) for coding in LOSSY for harm in ("zeros", "rubbish")]
    + [(coding, "cut") for coding in ("mp3", "mp3 of varying rate", "vorbis", "opus")],
)
def test_damage_does_not_shift_later_times(lossy, tmp_path, coding, harm):
    original, no_warnings = read(lossy / coding)
    path = saved(tmp_path, damaged((lossy / coding).read_bytes(), harm))
    samples, warnings = read(path)
    assert no_warnings == [] and len(warnings) == 1 and "is damaged at 0:0" in warnings[0]
    # Nothing in an ADTS stream counts its frames, which differ in size.
    tolerance = 1024 if coding == "adts" else 0
    for second in (1, 4.4, 7):
        assert abs(delay(samples, original, second)) <= tolerance
    sought = AudioFile(path).read(6 * 48000, 48000)
    assert abs(delay(sought, samples[6 * 48000 :], 0.5)) <= 1024 * (coding == "vorbis")


def test_tags_between_joined_mp3_files_are_no_damage(lossy, tmp_path):
    part = (lossy / "mp3 with no header").read_bytes()
    samples, warnings = read(saved(tmp_path, part + ID3V1 + ID3V2 + part))
    assert len(samples) == 2 * len(read(lossy / "mp3 with no header")[0]) and warnings == []


@pytest.mark.parametrize(
    ("suffix", "codec"), [("mov", "alac"), ("mkv", "flac"), ("mov", "pcm_s16le")]
)
def test_sound_that_starts_late_is_on_the_clock_of_the_video(tmp_path, suffix, codec):
    path = tmp_path / f"late.{suffix}"
    ffmpeg(*PICTURE, "-itsoffset", "2", "-i", saved(tmp_path, wav()), "-c:a", codec, path)
    samples, warnings = read(path)
    assert_array_equal(samples, np.pad(SAMPLES, ((2 * RATE, 0), (0, 0))))
    assert warnings == []
    for start in (RATE, 2 * RATE - 50, 4 * RATE):
        assert_array_equal(AudioFile(path).read(start, 100), samples[start : start + 100])
    assert_array_equal(read(path, video_clock=False)[0], SAMPLES)


def test_sound_that_starts_with_the_picture_is_not_moved(tones, tmp_path):
    ffmpeg(*PICTURE, "-i", tones, tmp_path / "a.mp4", tmp_path / "a.mkv")
    for path in (tmp_path / "a.mp4", tmp_path / "a.mkv"):
        assert abs(len(read(path)[0]) - len(read(path, video_clock=False)[0])) < 240


def test_any_track_can_be_read_or_all_on_one_clock(tmp_path):
    first, second = saved(tmp_path, wav()), saved(tmp_path, wav(data=DATA[::-1]), "b.wav")
    path, maps = tmp_path / "a.mov", ["-map", "0", "-map", "1", "-map", "2"]
    ffmpeg(*PICTURE, "-i", first, "-itsoffset", "1", "-i", second, *maps, "-c:a", "alac", path)
    late = np.pad(read(second)[0], ((RATE, 0), (0, 0)))

    assert "--track" in read(path)[1][0]
    assert_array_equal(read(path, track=2)[0], late)
    samples, warnings = read(path, track="all")
    assert_array_equal(samples, np.hstack([np.pad(SAMPLES, ((0, RATE), (0, 0))), late]))
    assert warnings == []
    for file, cause in ((path, "2 sound tracks"), (first, "1 sound track,")):
        with pytest.raises(EarmarkError, match=cause):
            AudioFile(file, ReadOptions(track=3))


def test_a_cover_picture_is_no_video(tones, tmp_path):
    cover = ["-f", "lavfi", "-i", "color=s=16x16:d=1:r=1", "-c:v", "png"]
    ffmpeg("-i", tones, *cover, "-disposition:v", "attached_pic", tmp_path / "a.mp3")
    assert len(read(tmp_path / "a.mp3")[0]) == 3 * 48000


@pytest.mark.parametrize("track", [0, -1, "2"])
def test_what_is_no_track_number_picks_no_track(tones, track):
    with pytest.raises(EarmarkError, match="Give a number from 1"):
        AudioFile(tones, ReadOptions(track=track))
