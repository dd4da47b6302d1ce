"""Whisper's input: 80 log-mel bands of 25 ms frames, every 10 ms (Radford et al. 2022)."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE

BANDS = 80
FRAME_SAMPLES = 400
STEP_SAMPLES = 160
RANGE_DECADES = 8

_WINDOW = np.hanning(FRAME_SAMPLES + 1)[:-1].astype(np.float32)


def log_mel(audio: Floats) -> Floats:
    """Map 16 kHz samples to (samples // 160, 80), from about -1 to 1."""
    padded = np.pad(audio, FRAME_SAMPLES // 2, "reflect")
    frames = sliding_window_view(padded, FRAME_SAMPLES)[:-1:STEP_SAMPLES]
    spectrum = np.fft.rfft(frames * _WINDOW)
    logs = np.log10(np.maximum((spectrum.real**2 + spectrum.imag**2) @ _filters(), 1e-10))
    return np.maximum(logs, logs.max() - RANGE_DECADES) / 4 + 1


@cache
def _filters() -> Floats:
    """(bins, bands) of triangles of equal area on Slaney's scale: linear to 1 kHz, then log."""
    mels = np.linspace(0, 15 + 27 * np.log(RATE / 2000) / np.log(6.4), BANDS + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * 6.4 ** ((mels - 15) / 27))
    hz = np.fft.rfftfreq(FRAME_SAMPLES, 1 / RATE)
    triangles = [np.interp(hz, corners, (0, 1, 0)) for corners in sliding_window_view(edges, 3)]
    return (np.transpose(triangles) * 2 / (edges[2:] - edges[:-2])).astype(np.float32)
