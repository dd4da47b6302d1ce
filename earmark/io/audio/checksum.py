"""Checksums: Earmark's SHA-256 of a recording, and the MD5 that a WAV or FLAC file may carry.

Of a WAV file only the samples are hashed, so that its metadata may change. Of others, every byte.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from earmark.errors import EarmarkError
from earmark.io.audio import flac
from earmark.io.audio.chunks import read_container
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.wav_reader import read_layout

READ_BYTES = 2**18  # stays in the processor's cache between reading and hashing
MD5_BYTES = 16

Progress = Callable[[float], None]  # told the share done, from 0 to 1


def checksum_of(path: Path, progress: Progress | None = None) -> str:
    with _reading(path):
        layout = read_layout(path)
        size = layout.frames * layout.frame_bytes if layout else path.stat().st_size
        return _sha256(path, layout.offset if layout else 0, size, progress)


def checksum_of_parts(checksums: Sequence[str]) -> str:
    """A joined recording's: the hash of its files' checksums, a line for each."""
    if len(checksums) == 1:
        return checksums[0]
    lines = "".join(f"{checksum}\n" for checksum in checksums)
    return f"sha256:{hashlib.sha256(lines.encode()).hexdigest()}"


def had_checksum(path: Path, checksum: str) -> bool:
    """Whether the first release gave a WAV file this checksum, where it is not today's.

    It hashed tags and padding with the samples, and 24 bits in 32 with their header.
    """
    with _reading(path):
        if not (layout := read_layout(path)):
            return False
        size = path.stat().st_size
        rest = (size - layout.offset) // layout.frame_bytes
        if layout.shift is not None:
            return checksum == _sha256(path, 0, size)
        return rest > layout.frames and checksum == _sha256(
            path, layout.offset, rest * layout.frame_bytes
        )


def matches_embedded_md5(path: Path, progress: Progress | None = None) -> bool | None:
    """None where the file carries no MD5."""
    with _reading(path), path.open("rb") as file:
        if (info := flac.stream_info(file)) and info.md5:
            return _md5_of_samples(path, info.bits, progress) == info.md5
        container = read_container(file, path)
        chunk = container.find(b"MD5 ") if container else None
        if not (container and chunk and any(stored := chunk.read(file, MD5_BYTES))):
            return None
        digest = _digest("md5", path, container.samples.offset, container.samples.size, progress)
        # BWF MetaEdit and WaveLab store it in opposite byte orders.
        return digest in (stored, stored[::-1])


def _md5_of_samples(path: Path, bits: int, progress: Progress | None) -> bytes:
    """As FLAC defines it: of interleaved little-endian integers, in as few bytes as hold them."""
    digest, done = hashlib.md5(usedforsecurity=False), 0
    with AudioFile(path) as audio:
        for block in audio.blocks(READ_BYTES // 4):
            values = (block >> (8 * block.itemsize - bits)).astype("<i4")
            digest.update(values.view(np.uint8).reshape(-1, 4)[:, : (bits + 7) // 8].tobytes())
            done += len(block)
            if progress:
                progress(done / max(done, audio.frames))
    return digest.digest()


def _sha256(path: Path, offset: int, size: int, progress: Progress | None = None) -> str:
    return f"sha256:{_digest('sha256', path, offset, size, progress).hex()}"


def _digest(name: str, path: Path, offset: int, size: int, progress: Progress | None) -> bytes:
    digest = hashlib.new(name, usedforsecurity=False)
    with path.open("rb") as file:
        file.seek(offset)
        for done in range(0, size, READ_BYTES):
            digest.update(file.read(min(READ_BYTES, size - done)))
            if progress:
                progress(done / size)
    return digest.digest()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EarmarkError(f"cannot read {path}: {error.strerror}.") from error
