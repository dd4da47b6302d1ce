"""Builds audio files byte by byte, as recorders and taggers leave them."""

import struct

import numpy as np

from earmark.io.audio.reader import AudioFile, ReadOptions
from tests.takes.making import RATE, noise

SAMPLES = (noise(3 * RATE) * 2**15).astype("<i2")
DATA = SAMPLES.tobytes()


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(*, size=None, before=b"", after=b"", form=b"RIFF", rate=RATE, channels=2, data=DATA):
    fields = struct.pack("<HHIIHH", 1, channels, rate, 0, 2 * channels, 16)
    body = b"WAVE" + before + chunk(b"fmt ", fields) + chunk(b"data", data, size) + after
    return form + struct.pack("<I", len(body) if size is None else size) + body


def rf64(size):
    sizes = chunk(b"ds64", struct.pack("<QQQI", size, size, size // 4, 0))
    return wav(form=b"RF64", size=0xFFFFFFFF, before=sizes)


def read(path, frames=1000, **options):
    with AudioFile(path, ReadOptions(**options)) as audio:
        return np.concatenate(list(audio.blocks(frames))), audio.warnings


def saved(tmp_path, content, name="tape.wav"):
    (tmp_path / name).write_bytes(content)
    return tmp_path / name


def bext(description="", date="2019-06-21", time="14:30:00", reference=0, history=""):
    texts = (text.encode() for text in (description, "Field recorder", "", date, time))
    return chunk(
        b"bext", struct.pack("<256s32s32s10s8sQ256x", *texts, reference) + history.encode()
    )


def cues(*marks):
    """Chunks for marks given as (frame, label) or (frame, label, length)."""
    points, labels = struct.pack("<I", len(marks)), b"adtl"
    for number, (frame, label, *length) in enumerate(marks, 1):
        points += struct.pack("<II4s8xI", number, frame, b"data", frame)
        labels += chunk(b"labl", struct.pack("<I", number) + label.encode() + b"\0")
        if length:
            labels += chunk(b"ltxt", struct.pack("<II4s8x", number, *length, b"rgn "))
    return chunk(b"cue ", points) + chunk(b"LIST", labels)


def ape_tag(text=b"Side A"):
    item = struct.pack("<II", len(text), 0) + b"Title\0" + text
    header, footer = (
        struct.pack("<8sIIII8x", b"APETAGEX", 2000, len(item) + 32, 1, flags << 24)
        for flags in (0xA0, 0x80)
    )
    return header + item + footer


ID3V1 = b"TAG" + b"Side A".ljust(125, b"\0")
ID3V2 = b"ID3\3\0\0\0\0\1\2" + b"TIT2\0\0\0\7\0\0\0Side A".ljust(130, b"\0")
