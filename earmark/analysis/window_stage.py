"""From 16 kHz audio to hops and the windows that a model classifies."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.pipeline import Frames, FrontEnd, FrontEndHop
from earmark.dsp.hop import HOP_SAMPLES, HOP_SECONDS
from earmark.models.model import Model
from earmark.models.window_features import WindowFeatures

# These stages take a piece that stays in the processor's cache. Later ones take whole runs.
PIECE_SAMPLES = 6 * HOP_SAMPLES


class Run(NamedTuple):
    """What one push completed. Window n is complete with hop n + 2, or at the end of the take."""

    frames: Frames
    hops: list[FrontEndHop]
    windows: list[WindowFeatures]
    lead: int  # how many of the hops come before the one that completes the first window


class WindowStage:
    def __init__(self, model: Model) -> None:
        self._front_end, self._extractor = FrontEnd(), model.extractor()
        self._hops = 0

    def push(self, audio: Floats) -> Run:
        parts, windows = [], []
        for start in range(0, len(audio) or 1, PIECE_SAMPLES):
            parts.append(self._front_end.push(audio[start : start + PIECE_SAMPLES]))
            windows += self._extractor.push(parts[-1].hops)
        frames = _joined(parts) if parts[1:] else parts[0]
        self._hops += len(frames.hops)
        return Run(frames, frames.hops, windows, len(frames.hops) - len(windows))

    def flush(self, audio: Floats, seconds: float) -> Run:
        """Take the last samples of a take of this length. Zeros fill its last hop."""
        frames = self._front_end.push(np.pad(audio, (0, self._front_end.delay + 2 * HOP_SAMPLES)))
        hops = frames.hops[: math.ceil(seconds / HOP_SECONDS) - self._hops]
        windows = self._extractor.push(hops)
        return Run(frames, hops, windows + self._extractor.flush(), len(hops) - len(windows))


def _joined(parts: list[Frames]) -> Frames:
    mel, onsets, chroma, hops = zip(*parts, strict=True)
    return Frames(
        np.concatenate(mel), np.concatenate(onsets), np.concatenate(chroma), [*chain(*hops)]
    )
