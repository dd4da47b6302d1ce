"""From 16 kHz mono to hops: each stage runs as early as it can, and a hop waits for them all."""

from collections import deque
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import BlockBuffer, FrameBuffer
from earmark.dsp.frontend.chroma import Chroma
from earmark.dsp.frontend.mel import MelSpectrum, OnsetStrength
from earmark.dsp.frontend.partials import FINE_FRAMES, FineSpectrum, Partials
from earmark.dsp.frontend.pitch import Pitch, PitchTracker
from earmark.dsp.hop import HOP_FRAMES, HOP_SAMPLES, MEL_BANDS, MFCCS, PITCH_CLASSES, Hop

_NEAREST_FINE_FRAME = np.minimum(
    np.round(np.arange(HOP_FRAMES) * FINE_FRAMES / HOP_FRAMES).astype(int), FINE_FRAMES - 1
)


class FrontEndHop(NamedTuple):
    """A hop, with the finer spectrum and pitch that the classifier reads."""

    hop: Hop
    partials: Partials
    pitch: Pitch


class Frames(NamedTuple):
    """What one push completed. The frames are ahead of the hops, for a display that keeps up."""

    mel: Floats
    onsets: Floats
    chroma: Floats
    hops: list[FrontEndHop]


class FrontEnd:
    def __init__(self) -> None:
        self._mel = MelSpectrum()
        self._onsets = OnsetStrength(MEL_BANDS)
        self._chroma = Chroma()
        # Twice a hop, timed so that no hop is the later for it.
        self._for_chroma = BlockBuffer(HOP_SAMPLES // 2, self._chroma.delay)
        self._fine = FineSpectrum()
        self._pitch = PitchTracker()
        self.delay = max(self._mel.delay, self._chroma.delay, self._fine.delay)
        self._audio = FrameBuffer()
        shapes = (MEL_BANDS,), (MFCCS,), (), (MEL_BANDS,), (PITCH_CLASSES,)
        self._frames = [FrameBuffer(*shape) for shape in shapes]
        self._partials: deque[Partials] = deque()

    def push(self, samples: Floats) -> Frames:
        mel, mfcc, entropy = self._mel.push(samples)
        onsets = self._onsets.push(mel)
        chroma = self._chroma.push(self._for_chroma.push(samples))
        self._partials.extend(self._fine.push(samples))

        self._audio.extend(samples)
        for backlog, rows in zip(self._frames, (mel, mfcc, entropy, onsets, chroma), strict=True):
            backlog.extend(rows)
        ready = min(len(self._partials), *(len(each) // HOP_FRAMES for each in self._frames))
        return Frames(mel, onsets, chroma, [self._next_hop() for _ in range(ready)])

    def _next_hop(self) -> FrontEndHop:
        partials = self._partials.popleft()
        pitch = self._pitch.push(partials)
        mel, mfcc, entropy, onsets, chroma = (each.take(HOP_FRAMES) for each in self._frames)
        hop = Hop(self._audio.take(HOP_SAMPLES), mel, mfcc, entropy, onsets, chroma, melody(pitch))
        return FrontEndHop(hop, partials, pitch)


def melody(pitch: Pitch) -> Floats:
    """A hop's pitch at its 100 spectral frames: Hz, or 0 when unvoiced."""
    return (pitch.hz * pitch.voiced)[_NEAREST_FINE_FRAME]


def hops_of(samples: Floats) -> list[Hop]:
    """Every whole half second of a 16 kHz mono signal."""
    front_end = FrontEnd()
    padded = np.concatenate((samples, np.zeros(front_end.delay)), dtype=np.float32)
    blocks = np.split(padded, range(HOP_SAMPLES, len(padded), HOP_SAMPLES))
    return [heard.hop for block in blocks for heard in front_end.push(block).hops]
