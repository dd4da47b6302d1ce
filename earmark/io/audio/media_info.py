"""What FFmpeg can tell of a container and its sound tracks, short of their samples."""

from dataclasses import replace
from typing import BinaryIO

import av
from av.container import InputContainer

from earmark.io.audio import packets
from earmark.io.audio.metadata import Mark, Metadata, from_tags
from earmark.io.audio.tags import read_at

# Formats in which only a file that was never closed has no length.
STATE_THEIR_LENGTH = ("flac", "matroska,webm", "wv", "asf")
MAX_BOXES = 100

_LENGTH_IS_GUESSED = ("aac", "ac3", "amr", "eac3", "mpeg", "mpegts", "ogg")
# These codecs state their loudspeakers. For others, FFmpeg guesses from the count of channels.
_SURROUND_CODECS = ("aac", "ac3", "eac3", "dca", "truehd")
_CHANNEL_MASKS = {"5.1": 0x3F, "5.1(side)": 0x60F, "7.1": 0x63F}


def has_24_bits(track: av.AudioStream) -> bool:
    """FFmpeg widens 24 bits to 32, and PyAV does not pass on how many there were."""
    codec, setup = track.codec_context.name, track.codec_context.extradata or b""
    if codec == "flac" and len(setup) > 13:
        return (int.from_bytes(setup[12:14], "big") >> 4 & 31) + 1 <= 24
    if codec == "alac" and len(setup) > 17:
        return setup[17] <= 24
    return codec.startswith("pcm_s24")


def promised_seconds(container: InputContainer, track: av.AudioStream) -> float:
    """The length that the file states, or 0 where FFmpeg only guesses it from the bit rate."""
    name = container.format.name
    # Only the header that states an MP3's length also gives it a delay.
    if name in _LENGTH_IS_GUESSED or (name == "mp3" and not track.start_time):
        return 0.0
    return float((track.duration or 0) * (track.time_base or 0))


def last_timestamp(container: InputContainer, track: av.AudioStream) -> float:
    """The second at which a track ends, found by reading the rest of its packets."""
    ends = (
        packet.pts + (packet.duration or 0)
        for packet in packets.demux(container, track)
        if packet is not None and packet.pts is not None
    )
    return float(max(ends, default=0) * (track.time_base or 0))


def lead_seconds(container: InputContainer, first: av.AudioFrame) -> float:
    """How long the picture, or another sound track, runs before this frame."""
    others = [each for each in container.streams.video if not _is_cover(each)]
    if not others and len(container.streams.audio) < 2:
        return 0.0
    starts = [
        float(each.start_time * each.time_base)
        for each in (*others, *container.streams.audio)
        if each.start_time is not None and each.time_base
    ]
    # A start before zero is an encoder's delay, which players leave out.
    return max(0.0, (first.time or 0.0) - max(0.0, min(starts))) if starts else 0.0


def metadata_of(container: InputContainer, track: av.AudioStream, rate: int) -> Metadata:
    found = from_tags({**track.metadata, **container.metadata})
    chapters = container.chapters() if hasattr(container, "chapters") else []  # not in older PyAV
    marks = [
        Mark(round(each["start"] * each["time_base"] * rate), each["metadata"].get("title", ""))
        for each in chapters
        if each["time_base"]
    ]
    codec = track.codec_context
    mask = _CHANNEL_MASKS.get(codec.layout.name) if codec.name in _SURROUND_CODECS else None
    return replace(found, marks=tuple(marks), channel_mask=found.channel_mask or mask)


def why_unreadable(file: BinaryIO) -> str:
    if _lacks_index(file):
        return (
            "was never closed, or was cut short: it lacks the index (moov) that says where its "
            "sound lies. Copy it again, or repair it in the device that made it."
        )
    return (
        "is not audio in a known format, or is too damaged to read. "
        "Copy it again from its source, or convert it to WAV."
    )


def _is_cover(picture: av.VideoStream) -> bool:
    codec = picture.codec_context.name if picture.codec_context else ""
    return codec in ("mjpeg", "png", "bmp", "gif") and not picture.average_rate


def _lacks_index(file: BinaryIO) -> bool:
    """Whether this is an MP4 or QuickTime file with media but no `moov` box."""
    position, names = 0, list[bytes]()
    while len(names) < MAX_BOXES and len(header := read_at(file, position, 16)) == 16:
        names.append(header[4:8])
        size = int.from_bytes(header[:4], "big")
        size = int.from_bytes(header[8:], "big") if size == 1 else size
        if not 8 <= size < 2**48:
            break
        position += size
    return names[:1] == [b"ftyp"] and b"mdat" in names and b"moov" not in names
