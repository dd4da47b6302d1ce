"""Finds the damage in an MP3, MP2 or ADTS AAC stream, and how much time it has cost.

Such a stream has no clock: a decoder counts frames, so each lost one makes all the rest early.
"""

import mmap
import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from earmark.io.audio.tags import content_start, id3v2_size

# Other bytes seldom pass for this many frames in a row.
FRAMES_IN_SYNC = 4
# With holes in more than this share of its frames, a stream is odd rather than damaged.
MAX_SHARE_OF_HOLES = 0.1
MAX_MISSING_SECONDS = 3600

_KBITS = {  # by whether it is MPEG-1, and by layer
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_MPEG_RATES_HZ = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_AAC_RATES_HZ = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_SYNC = re.compile(rb"\xff(?=[\xe0-\xfe])")


class Hole(NamedTuple):
    """Bytes that are no frames, after `time` seconds of whole ones, in place of `lost` seconds.

    `lost` is None for a tag, as between files that were joined end to end.
    """

    start: int
    end: int
    time: float
    lost: float | None


class _Frame(NamedTuple):
    size: int
    seconds: float


_Parser = Callable[[mmap.mmap, int], _Frame | None]


def find_holes(path: Path, is_aac: bool) -> list[Hole]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        parse = _adts_frame if is_aac else _mpeg_frame
        position = _next_in_sync(data, content_start(file), parse)
        if position is None or not (first := parse(data, position)):
            return []
        stated = None if is_aac else _stated_frames(data[position : position + 64])
        position += 0 if stated is None else first.size
        holes, frames, whole_bytes, time, seconds = [], 0, 0, 0.0, first.seconds
        while position < len(data):
            if (frame := parse(data, position)) and frame.seconds == seconds:
                position, whole_bytes = position + frame.size, whole_bytes + frame.size
                frames, time = frames + 1, time + seconds
                continue
            tag_bytes = id3v2_size(data[position : position + 10])
            resumed = _next_in_sync(data, position + tag_bytes, parse)
            if resumed is None or not (frame := parse(data, resumed)):
                break
            if resumed > position:
                is_tag = tag_bytes or data[position : position + 3] in (b"TAG", b"APE")
                holes.append(Hole(position, resumed, time, None if is_tag else 0.0))
            position, seconds = resumed, frame.seconds
        is_cut_short = position > len(data)
    if not holes or len(holes) > MAX_SHARE_OF_HOLES * frames:
        return []
    missing = None if stated is None or is_cut_short else stated - frames
    return _with_losses(holes, whole_bytes / frames, seconds, missing)


def _with_losses(
    holes: list[Hole], frame_bytes: float, frame_seconds: float, missing: int | None
) -> list[Hole]:
    """Share out the frames that the header says are `missing`. Without it, go by the bit rate."""
    sizes = [0 if hole.lost is None else hole.end - hole.start for hole in holes]
    if missing is None or not 0 <= missing * frame_seconds < MAX_MISSING_SECONDS:
        frames_per_byte = 1 / frame_bytes
    else:
        frames_per_byte = missing / max(1, sum(sizes))
    return [
        hole._replace(lost=round(size * frames_per_byte) * frame_seconds) if size else hole
        for hole, size in zip(holes, sizes, strict=True)
    ]


def _next_in_sync(data: mmap.mmap, start: int, parse: _Parser) -> int | None:
    while match := _SYNC.search(data, start):
        position, durations = match.start(), list[float]()
        while len(durations) < FRAMES_IN_SYNC and (frame := parse(data, position)):
            position += frame.size
            durations.append(frame.seconds)
        if len(set(durations)) == 1 and (len(durations) == FRAMES_IN_SYNC or position == len(data)):
            return match.start()
        start = match.end()
    return None


def _stated_frames(first_frame: bytes) -> int | None:
    """The count in a Xing or VBRI header, which takes up a first frame with no sound."""
    match = re.search(
        rb"(?:Xing|Info)...[\x01\x03\x05\x07\x09\x0b\x0d\x0f](....)", first_frame, re.S
    )
    match = match or re.search(rb"VBRI.{10}(....)", first_frame, re.S)
    return int.from_bytes(match[1], "big") if match else None


def _mpeg_frame(data: mmap.mmap, position: int) -> _Frame | None:
    return _mpeg_header(data[position : position + 3])


@lru_cache(256)
def _mpeg_header(header: bytes) -> _Frame | None:
    if len(header) < 3 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer not in (2, 3) or bit_rate in (0, 15) or rate == 3:
        return None
    samples = 1152 if version == 3 or layer == 2 else 576
    hertz, kbits = _MPEG_RATES_HZ[version][rate], _KBITS[version == 3, layer][bit_rate - 1]
    return _Frame(samples * kbits * 125 // hertz + padding, samples / hertz)


def _adts_frame(data: mmap.mmap, position: int) -> _Frame | None:
    header = data[position : position + 7]
    if len(header) < 7 or header[0] != 0xFF or header[1] & 0xF6 != 0xF0:
        return None
    rate, size = header[2] >> 2 & 15, int.from_bytes(header[3:6], "big") >> 5 & 0x1FFF
    if rate >= len(_AAC_RATES_HZ) or size < len(header):
        return None
    return _Frame(size, 1024 * ((header[6] & 3) + 1) / _AAC_RATES_HZ[rate])
