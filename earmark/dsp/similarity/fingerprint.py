"""The spectral peaks of a performance, which survive hiss, filtering and a change of level."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.stft import hann
from earmark.dsp.hop import RATE
from earmark.dsp.kernels.matmul import Dense
from earmark.dsp.similarity.layout import FINGERPRINT_BANDS, FINGERPRINT_OCTAVE, FINGERPRINT_RATE
from earmark.dsp.similarity.spectrogram import Spectrogram, pitch_filters

FRAME_SAMPLES = 6400
LOWEST_HZ = 200
BACKGROUND_BANDS = 6
# Hiss makes peaks of up to about 2 dB.
MIN_PEAK = 0.5


class Fingerprint:
    """How far each third of a semitone stands above those around it, four times a second."""

    def __init__(self) -> None:
        bands = np.arange(FINGERPRINT_BANDS)
        filters = pitch_filters(LOWEST_HZ * 2 ** (bands / FINGERPRINT_OCTAVE), FRAME_SAMPLES)
        self._bands = Spectrogram(hann(FRAME_SAMPLES), RATE // FINGERPRINT_RATE, filters)
        around = np.exp(-(((bands[:, None] - bands) / BACKGROUND_BANDS) ** 2) / 2)
        above = np.eye(len(bands)) - around / around.sum(axis=0)
        self._peaks = Dense(above, np.full(len(bands), -MIN_PEAK), rectify=True)

    def push(self, samples: Floats) -> Floats:
        """Map 16 kHz samples to (frames, 144)."""
        return self._peaks(self._bands.push(samples))
