"""Log spectra through a filter bank, and those of Hamel et al. (2012) at several timescales."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.frontend.mel import mel_filters
from earmark.dsp.frontend.stft import Stft, hann
from earmark.dsp.hop import RATE
from earmark.dsp.kernels.matmul import Sparse
from earmark.dsp.similarity.layout import TIMESCALE_BANDS, TIMESCALE_RATE

FLOOR_POWER = 1e-11
TIMESCALE_SAMPLES = (800, 1600, 3200, 6400)


def pitch_filters(centres_hz: np.ndarray, frame_samples: int) -> np.ndarray:
    """(centres, bins) of triangles that reach to their neighbours, and at least to the next bin."""
    hz = np.fft.rfftfreq(frame_samples, 1 / RATE)
    reach = np.maximum(np.gradient(centres_hz), hz[1])
    return np.maximum(1 - np.abs(hz - centres_hz[:, None]) / reach[:, None], 0)


class Spectrogram:
    """The natural logarithm of the power through `filters`, which are (bands, bins)."""

    def __init__(self, window: np.ndarray, step: int, filters: np.ndarray) -> None:
        self._stft = Stft(window, step)
        self._filters = Sparse(filters)

    def push(self, samples: Floats) -> Floats:
        """Map 16 kHz samples to (frames, bands)."""
        power, count = self._stft.push(samples)
        return np.log(self._filters(power)[:, :count].T + FLOOR_POWER, order="C")


class MultiscaleMel:
    """Every 50 ms. A frame waits for its longest window, which ends 0.2 s after its centre."""

    def __init__(self) -> None:
        self._scales = [
            Spectrogram(hann(size), RATE // TIMESCALE_RATE, mel_filters(TIMESCALE_BANDS, size))
            for size in TIMESCALE_SAMPLES
        ]
        self._waiting = [FrameBuffer(TIMESCALE_BANDS) for _ in self._scales]

    def push(self, samples: Floats) -> Floats:
        """Map 16 kHz samples to (frames, 4 * 200), with the shortest timescale first."""
        for scale, waiting in zip(self._scales, self._waiting, strict=True):
            waiting.extend(scale.push(samples))
        ready = len(self._waiting[-1])
        return np.hstack([waiting.take(ready) for waiting in self._waiting])
