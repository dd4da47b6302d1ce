import struct

import pytest
import soundfile

from earmark.io.audio.metadata import Mark, Metadata
from earmark.io.audio.reader import AudioFile
from tests.io.audio.making import SAMPLES, bext, chunk, cues, saved, wav
from tests.takes.making import RATE, ffmpeg

IXML = """<?xml version="1.0" encoding="UTF-8"?>
<BWFXML><PROJECT>Songs &amp; dances</PROJECT><SCENE>4</SCENE><NOTE>Ana & Žiga</NOTE>
<SPEED><NOTE></NOTE><TIMESTAMP_SAMPLE_RATE>96000</TIMESTAMP_SAMPLE_RATE>
<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>1</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>
<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>716232704</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED>
<SYNC_POINT_LIST><SYNC_POINT><SYNC_POINT_TYPE>RELATIVE</SYNC_POINT_TYPE>
<SYNC_POINT_COMMENT>clap</SYNC_POINT_COMMENT><SYNC_POINT_LOW>480</SYNC_POINT_LOW></SYNC_POINT>
</SYNC_POINT_LIST><TRACK_LIST>
<TRACK><CHANNEL_INDEX>4</CHANNEL_INDEX><INTERLEAVE_INDEX>2</INTERLEAVE_INDEX><NAME>Eight</NAME>
<FUNCTION>S-MID_SIDE</FUNCTION></TRACK>
<TRACK><CHANNEL_INDEX>3</CHANNEL_INDEX><INTERLEAVE_INDEX>1</INTERLEAVE_INDEX><NAME>Boom</NAME>
<FUNCTION>M-MID_SIDE</FUNCTION></TRACK></TRACK_LIST></BWFXML>\0\0\0"""


def metadata(tmp_path, **chunks):
    return AudioFile(saved(tmp_path, wav(**chunks))).metadata


def test_a_plain_file_states_nothing(tmp_path):
    assert metadata(tmp_path) == Metadata() and Metadata().as_json() == {}


@pytest.mark.parametrize("place", ["before", "after"])
def test_bext_is_read(tmp_path, place):
    stated = bext("scene 4", reference=2**32 + 5, history="A=PCM,F=48000\r\n\0\0")
    assert metadata(tmp_path, **{place: stated}).as_json() == {
        "date": "2019-06-21",
        "time": "14:30:00",
        "time_reference": 2**32 + 5,
        "description": "scene 4",
        "originator": "Field recorder",
        "coding_history": "A=PCM,F=48000\r\n",
    }


@pytest.mark.parametrize(
    ("date", "time", "expected"),
    [
        ("2019:06:21", "14-30-00", ("2019-06-21", "14:30:00")),
        ("2019/06/21", "14.30.00", ("2019-06-21", "14:30:00")),
        ("2019-06-21", "", ("2019-06-21", None)),
        ("2019-06-21", "25:00:00", ("2019-06-21", None)),
        ("", "14:30:00", (None, None)),
        ("0000-00-00", "00:00:00", (None, None)),
        ("1858-11-17", "00:00:00", (None, None)),
        ("06-07-2019", "14:30:00", (None, None)),
    ],
)
def test_a_date_is_read_as_recorders_spell_it_and_never_invented(tmp_path, date, time, expected):
    found = metadata(tmp_path, before=bext(date=date, time=time))
    assert (found.date, found.time) == expected


def test_ixml_is_read_though_it_is_not_well_formed(tmp_path):
    audio = AudioFile(saved(tmp_path, wav(after=chunk(b"iXML", IXML.encode()))))
    found = audio.metadata
    assert found.notes == {"project": "Songs & dances", "scene": "4", "note": "Ana & Žiga"}
    assert (found.track_names, found.first_track) == (("Boom", "Eight"), 3)
    assert (found.date, found.time_reference) == (None, 52_200 * RATE)
    assert found.marks == (Mark(480, "clap"),)
    assert audio.channel_options() == {"layout": "ms"}
    assert audio.channel_options("stereo") == {"layout": "stereo"}


def test_lines_in_a_description_give_tracks_and_notes(tmp_path):
    found = metadata(tmp_path, before=bext("zTAKE=003\r\nzNOTE=\r\nzTRK1=Ana\r\nzTRK3=Room\r\n"))
    assert (found.track_names, found.notes) == (("Ana", "Room"), {"take": "003"})


def test_guano_is_read(tmp_path):
    text = "GUANO|Version: 1.0\nMake: Bat\nTimestamp: 2021-05-03T22:10:07.5-04:00\nNote: a\\nb\n"
    found = metadata(tmp_path, after=chunk(b"guan", text.encode()))
    assert (found.date, found.time, found.utc_offset) == ("2021-05-03", "22:10:07", "-04:00")
    assert (found.originator, found.notes["note"]) == ("Bat", "a\nb")


@pytest.mark.parametrize(
    ("zone", "offset"), [(" (UTC)", "+00:00"), (" (UTC+5:30)", "+05:30"), ("", None)]
)
def test_the_comment_of_an_audiomoth_gives_the_date(tmp_path, zone, offset):
    comment = f"Recorded at 19:10:00 02/03/2020{zone} by AudioMoth 0FE0 at medium gain.\0\0"
    found = metadata(tmp_path, before=chunk(b"LIST", b"INFO" + chunk(b"ICMT", comment.encode())))
    assert (found.date, found.time, found.utc_offset) == ("2020-03-02", "19:10:00", offset)


@pytest.mark.parametrize("size", [None, 0], ids=["closed", "never closed"])
def test_cue_points_have_their_labels_and_lengths(tmp_path, size):
    found = metadata(tmp_path, size=size, after=cues((900, "réfrain", 50), (0, "verse")))
    assert found.marks == (Mark(0, "verse"), Mark(900, "réfrain", 50))


def test_cue_points_that_were_only_reserved_are_no_marks(tmp_path):
    table = struct.pack("<III4s12x", 99, 1, 700, b"data") + bytes(24 * 98)
    assert metadata(tmp_path, before=chunk(b"cue ", table)).marks == (Mark(700),)


def test_markers_of_rf64_aiff_and_caf_are_read(tmp_path):
    marker = struct.pack("<IQ16x256s36x", 1, 900, b"verse")
    assert metadata(tmp_path, after=chunk(b"r64m", marker + bytes(320))).marks == (
        Mark(900, "verse"),
    )
    trailers = {
        "AIFF": struct.pack(">4sIHHI6p", b"MARK", 14, 1, 1, 900, b"verse"),
        "CAF": struct.pack(">4sQ4xI4xdI12x", b"mark", 36, 1, 900, 7)
        + struct.pack(">4sQIIQ6s", b"strg", 22, 1, 7, 0, b"verse"),
    }
    for form, trailer in trailers.items():
        soundfile.write(tmp_path / form, SAMPLES, RATE, format=form)
        audio = AudioFile(saved(tmp_path, (tmp_path / form).read_bytes() + trailer))
        assert (audio.metadata.marks, audio.frames) == ((Mark(900, "verse"),), len(SAMPLES))


def test_a_flac_keeps_what_its_wav_said(tmp_path):
    source = saved(tmp_path, wav(before=bext(reference=12345)))
    ffmpeg("-i", source, tmp_path / "a.flac")
    found = AudioFile(tmp_path / "a.flac").metadata
    assert (found.date, found.time_reference) == ("2019-06-21", 12345)

    content, block = (tmp_path / "a.flac").read_bytes(), b"riff" + bext(time="09:08:07")
    foreign = content[:42] + b"\2" + len(block).to_bytes(3, "big") + block + content[42:]
    assert AudioFile(saved(tmp_path, foreign)).metadata.time == "09:08:07"


def test_only_a_stated_channel_mask_is_passed_on(tmp_path):
    for form, expected in (("WAV", {}), ("WAVEX", {"channel_mask": 0x3F}), ("FLAC", {})):
        soundfile.write(tmp_path / form, SAMPLES.repeat(3, axis=1), RATE, format=form)
        assert AudioFile(tmp_path / form).channel_options() == expected
