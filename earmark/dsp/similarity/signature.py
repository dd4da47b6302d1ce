"""The rhythmic signature and the thumbnail of Antonopoulos et al. (2007)."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.mel import cosine_basis
from earmark.dsp.hop import RATE
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, load, load_one, splat, sqrt, store
from earmark.dsp.kernels.matmul import Dense
from earmark.dsp.similarity.spectrogram import Spectrogram, pitch_filters

CEPSTRA = 36
SEMITONES_HZ = 110 * 2 ** (np.arange(71) / 12)  # to 6.3 kHz
FRAME_SAMPLES = 1600
STEP = 200
LAGS = 4 * RATE // STEP

THUMBNAIL_FRAME_SAMPLES = 3200
THUMBNAIL_STEP_SECONDS = THUMBNAIL_FRAME_SAMPLES / RATE
THUMBNAIL_SECONDS = 10
THUMBNAIL_COMPONENTS = 6


class SemitoneCepstra:
    """Cepstra from filters centred on the chromatic scale."""

    def __init__(self, frame_samples: int = FRAME_SAMPLES, step: int = STEP) -> None:
        filters = pitch_filters(SEMITONES_HZ, frame_samples)
        self._bands = Spectrogram(np.hamming(frame_samples), step, filters)
        self._cepstrum = Dense(cosine_basis(len(filters), CEPSTRA))

    def push(self, samples: Floats) -> Floats:
        """Map 16 kHz samples to (frames, 36)."""
        return self._cepstrum(self._bands.push(samples))


class Signature:
    """The mean of each diagonal of a self-similarity matrix, without the matrix.

    `lags` is a multiple of 16.
    """

    def __init__(self, features: int, lags: int) -> None:
        self._past = np.zeros((features, lags), np.float32)
        self._sums = np.zeros(lags)
        self._lags = np.arange(1, lags + 1)
        self._heard = 0

    def push(self, frames: Floats) -> None:
        """Take (frames, features)."""
        columns = np.ascontiguousarray(np.hstack((self._past, frames.T)))
        distances = np.empty((len(frames), len(self._lags)), np.float32)
        _distances_back(columns, distances)
        exists = self._lags <= self._heard + np.arange(len(frames))[:, None]
        self._sums += (distances[:, ::-1] * exists).sum(axis=0, dtype=np.float64)
        self._past, self._heard = columns[:, len(frames) :], self._heard + len(frames)

    def value(self) -> np.ndarray:
        """From a lag of one frame up, with a maximum of 1. A lag not yet heard has the mean."""
        pairs = np.maximum(self._heard - self._lags, 0)
        means = np.full(len(pairs), self._sums.sum() / max(pairs.sum(), 1))
        np.divide(self._sums, pairs, out=means, where=pairs > 0)
        return means / (means.max() or 1)


def thumbnail_start(cepstra: Floats) -> float:
    """Where the 10 s begin that are repeated most exactly, given cepstra of 200 ms frames."""
    length = round(THUMBNAIL_SECONDS / THUMBNAIL_STEP_SECONDS)
    if len(cepstra) <= length:
        return 0.0
    components = np.linalg.svd(cepstra, full_matrices=False)[0][:, :THUMBNAIL_COMPONENTS]
    # A held note is like itself a moment later, so the two may overlap only if they must.
    nearest = min(length, (len(cepstra) - length + 1) // 2)
    repeats = []
    for lag in range(nearest, len(cepstra) - length + 1):
        diagonal = np.linalg.norm(components[lag:] - components[:-lag], axis=1)
        sums = np.convolve(diagonal, np.ones(length), "valid")
        repeats.append((sums.min(), sums.argmin()))
    return float(min(repeats)[1] * THUMBNAIL_STEP_SECONDS)


@kernel
def _distances_back(columns: Floats, distances: Floats) -> None:
    """From each new column to those before it, the furthest first."""
    (features, width), (frames, lags) = columns.shape, distances.shape
    for frame in range(frames):
        for first in range(0, lags, LANES):
            squares = splat(0)
            for row in range(frame, features * width, width):
                difference = load(columns, row + first) - load_one(columns, row + lags)
                squares += difference * difference
            store(distances, frame * lags + first, sqrt(squares))
