"""Fluctuation patterns (Pampalk 2006): how fast, and how much, loudness swings in each band."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.hop import FRAME_RATE

# The first mel band of each of 12, which are narrowest in the bass.
BAND_STARTS = (0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 26, 33)
BANDS = len(BAND_STARTS)
POOLED_FRAMES = 4
WINDOW_POINTS = 3 * FRAME_RATE // POOLED_FRAMES
MODULATIONS = 30  # a third of a hertz apart, up to 10 Hz
RANGE_DB = 60
MAX_NOTICED_HZ = 4


class Fluctuations:
    """The modulation spectrum of each band's loudness, in 3 s windows that overlap by half."""

    def __init__(self) -> None:
        self._loudness = FrameBuffer(BANDS)
        hz = np.arange(1, MODULATIONS + 1) / 3
        # Fastl's curve of perceived fluctuation strength.
        self._strength = 2 / (hz / MAX_NOTICED_HZ + MAX_NOTICED_HZ / hz) / WINDOW_POINTS

    def push(self, mel: Floats) -> Floats:
        """Map a hop of (frames, 40) decibels to (windows, 12 * 30)."""
        bands = np.add.reduceat(10 ** (mel / 10), BAND_STARTS, axis=1)
        self._loudness.extend(10 * np.log10(bands.reshape(-1, POOLED_FRAMES, BANDS).mean(axis=1)))
        rows, count = self._loudness.frames(WINDOW_POINTS, WINDOW_POINTS // 2)
        patterns = np.empty((count, BANDS * MODULATIONS), np.float32)
        for index in range(count):
            window = rows[index * WINDOW_POINTS // 2 :][:WINDOW_POINTS]
            spectra = np.fft.rfft(np.maximum(window, window.max() - RANGE_DB).T)
            patterns[index] = (np.abs(spectra[:, 1 : MODULATIONS + 1]) * self._strength).ravel()
        return patterns
