"""Brings a caller's samples to the forms, and the one rate, that the analysis reads."""

import numpy as np
import soxr
from numpy.typing import ArrayLike

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import BlockBuffer
from earmark.dsp.hop import RATE
from earmark.dsp.meters.deinterleave import Interleaved
from earmark.io.audio.samples import as_float

# Live, the stages that follow cost half as much when they are called half as often as the meters.
GATHERED_SECONDS = 0.1


def as_frames(samples: ArrayLike, channels: int) -> Interleaved:
    """(frames, channels) of int16, int32 or float32. The caller's array is never changed."""
    array = np.asarray(samples)
    if array.ndim == 1 and (channels == 1 or not array.size):
        array = array.reshape(-1, channels)
    if array.ndim != 2 or array.shape[1] != channels:
        raise ValueError(f"samples must have the shape (frames, {channels}), not {array.shape}")
    if array.dtype.kind != "f" and array.dtype not in (np.int16, np.int32):
        raise ValueError(f"samples must be float, int16 or int32, not {array.dtype}")
    frames = as_float(array) if array.dtype.kind == "f" else array
    return frames if frames.flags.carray else np.array(frames, order="C")


class Resampler:
    """To 16 kHz, with the same result for any block size."""

    def __init__(self, rate: float) -> None:
        # 16-bit precision is beyond the range of every feature, and holds back less than "HQ".
        self._stream = None if rate == RATE else soxr.ResampleStream(rate, RATE, 1, quality="MQ")
        self._gatherer = BlockBuffer(round(rate * GATHERED_SECONDS))

    def push(self, mono: Floats, last: bool = False) -> Floats:
        mono = self._gatherer.push(mono, last)
        return mono if self._stream is None else self._stream.resample_chunk(mono, last)
