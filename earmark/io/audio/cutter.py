"""Cuts stretches out of a recording to the sample, which a seek in a lossy file cannot."""

from collections.abc import Iterator

import numpy as np

from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import Samples
from earmark.io.audio.wav_reader import read_layout

BLOCK_FRAMES = 2**17


class Cutter:
    """Gives consecutive stretches from one pass over the audio."""

    def __init__(self, blocks: Iterator[Samples]) -> None:
        self._blocks = blocks
        self._block = next(blocks, None)
        self._position = 0

    def cut(self, frames: range) -> Iterator[Samples]:
        """The blocks of a stretch, which must not begin before the last one ended."""
        while self._block is not None:
            if frames.start < self._position + len(self._block):
                start = max(0, frames.start - self._position)
                yield self._block[start : frames.stop - self._position]
            if frames.stop <= self._position + len(self._block):
                return
            self._position += len(self._block)
            self._block = next(self._blocks, None)


def read_exactly(audio: AudioFile, frames: range) -> Samples:
    """One stretch as (frames, channels). All but WAV and FLAC is decoded from its start."""
    with audio.path.open("rb") as file:
        is_flac = file.read(4) == b"fLaC"
    if is_flac or read_layout(audio.path):
        return audio.read(frames.start, len(frames))
    return np.concatenate([audio.read(0, 0), *Cutter(audio.blocks(BLOCK_FRAMES)).cut(frames)])
