"""Thins frames to the columns that are displayed."""

import math
from collections.abc import Iterator

import numpy as np

from earmark.analysis.events import COLUMN_SECONDS, Trace, TraceKind
from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.frontend.pipeline import Frames
from earmark.dsp.hop import FRAME_RATE, MEL_BANDS, PITCH_CLASSES


class Tracer:
    """Turns frames into `Trace` events of 50 ms columns on the recording's clock."""

    def __init__(self, speed_factor: float) -> None:
        frames = COLUMN_SECONDS * FRAME_RATE * speed_factor
        self._mel = _Columns("mel", MEL_BANDS, frames)
        self._onset = _Columns("onset", 1, frames)
        self._chroma = _Columns("chroma", PITCH_CLASSES, frames)
        self._pitch = _Columns("pitch", 1, frames)

    def push(self, frames: Frames, until: float = math.inf) -> Iterator[Trace]:
        """Give the columns that are complete, and that start before `until` seconds."""
        yield from self._mel.push(frames.mel, until)
        yield from self._onset.push(frames.onsets.sum(axis=1, keepdims=True) / MEL_BANDS, until)
        yield from self._chroma.push(frames.chroma, until)
        if frames.hops:
            pitch = np.concatenate([heard.hop.pitch for heard in frames.hops])
            yield from self._pitch.push(pitch[:, None], until)


class _Columns:
    """Thins one kind of (frames, bins) to (columns, bins)."""

    def __init__(self, kind: TraceKind, bins: int, frames_per_column: float) -> None:
        self._kind: TraceKind = kind
        self._width = frames_per_column
        self._frames = FrameBuffer(bins)
        self._columns = 0

    def push(self, frames: Floats, until: float) -> Iterator[Trace]:
        self._frames.extend(frames)
        first, offset = self._columns, int(self._columns * self._width)
        last = int(
            min((offset + len(self._frames)) / self._width, until / COLUMN_SECONDS + 1 - 1e-7)
        )
        if last <= first:
            return
        edges = (np.arange(first, last + 1) * self._width).astype(int) - offset
        self._columns = last
        yield Trace(
            self._kind, first * COLUMN_SECONDS, self._thin(self._frames.take(edges[-1]), edges)
        )

    def _thin(self, frames: Floats, edges: np.ndarray) -> Floats:
        # An onset is shorter than a column, and the other frames are about as long as one.
        if self._kind == "onset":
            return np.maximum.reduceat(frames, edges[:-1])
        columns = frames[edges[:-1] + int(self._width / 2)]
        if self._kind == "chroma":
            columns /= columns.max(axis=1, keepdims=True) + np.float32(1e-9)
        return columns
