"""The mel spectrum every 5 ms, and what follows from it: cepstra, entropy and onsets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.stft import Stft, hann
from earmark.dsp.hop import FRAME_RATE, FRAME_STEP, MEL_BANDS, MFCCS, RATE
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import (
    LANES,
    decibels,
    greatest,
    load,
    load_one,
    log2,
    maximum,
    splat,
    store,
)
from earmark.dsp.kernels.matmul import Sparse

FRAME_SAMPLES = 640
FLOOR_POWER = 1e-14

# Rises further than this below the recent peak are noise, not onsets.
ONSET_RANGE_DB = 50.0
PEAK_FALL_DB_PER_SECOND = 2.0
LOCAL_MEAN_SECONDS = 0.08
ONSET_UNIT_DB = 20.0


def mel_filters(bands: int, frame_samples: int) -> NDArray[np.float64]:
    """(bands, bins) of triangles that peak at 1, on Slaney's mel scale from 0 to 8 kHz."""
    log_step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / log_step, bands + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(log_step * (mels - 15)))
    hz = np.fft.rfftfreq(frame_samples, 1 / RATE)
    return np.array([np.interp(hz, edges[band : band + 3], [0, 1, 0]) for band in range(bands)])


def cosine_basis(bands: int, coefficients: int) -> NDArray[np.float64]:
    """(bands, coefficients) of the orthonormal DCT-II, without the zeroth."""
    angles = np.outer(np.arange(bands) + 0.5, np.arange(1, coefficients + 1)) * np.pi / bands
    return np.cos(angles) * np.sqrt(2 / bands)


class MelFrames(NamedTuple):
    mel: Floats
    mfcc: Floats
    entropy: Floats


class MelSpectrum:
    """Mel bands in dBFS, their cepstrum, and the entropy of their shares of the energy."""

    def __init__(self, window: NDArray | None = None, step: int = FRAME_STEP) -> None:
        window = hann(FRAME_SAMPLES) if window is None else window
        self._stft = Stft(window, step)
        self._filters = Sparse(mel_filters(MEL_BANDS, len(window)))
        self._basis = cosine_basis(MEL_BANDS, MFCCS).astype(np.float32)
        self._cepstra = np.empty((MFCCS, LANES), np.float32)
        self.delay = self._stft.delay

    def push(self, samples: Floats) -> MelFrames:
        """Map 16 kHz samples to (frames, 40), (frames, 20) and (frames,)."""
        power, count = self._stft.push(samples)
        mel, mfcc = np.empty((count, MEL_BANDS), np.float32), np.empty((count, MFCCS), np.float32)
        entropy = np.empty(power.shape[1], np.float32)
        _compress(self._filters(power), self._basis, self._cepstra, mel, mfcc, entropy)
        return MelFrames(mel, mfcc, entropy[:count])


@kernel
def _compress(
    bands: Floats, basis: Floats, cepstra: Floats, mel: Floats, mfcc: Floats, entropy: Floats
) -> None:
    """From (bands, frames) of power, sixteen frames at a time. `cepstra` holds those frames'."""
    width = len(entropy)
    for first in range(0, width, LANES):
        energy = weighted = splat(0)
        for at in range(first, bands.size, width):
            power = load(bands, at) + FLOOR_POWER
            energy += power
            weighted += power * log2(power)
            store(bands, at, decibels(power))
        store(entropy, first, log2(energy) - weighted / energy)
        for k in range(0, MFCCS, 4):
            sum0 = sum1 = sum2 = sum3 = splat(0)
            for band in range(MEL_BANDS):
                level, at = load(bands, band * width + first), band * MFCCS + k
                sum0 += level * load_one(basis, at)
                sum1 += level * load_one(basis, at + 1)
                sum2 += level * load_one(basis, at + 2)
                sum3 += level * load_one(basis, at + 3)
            for offset, total in enumerate((sum0, sum1, sum2, sum3)):
                store(cepstra, (k + offset) * LANES, total)
        for frame in range(np.uint64(first), np.uint64(min(first + LANES, len(mel)))):
            for band in range(MEL_BANDS):
                mel[frame, band] = bands[band, frame]
            for k in range(MFCCS):
                mfcc[frame, k] = cepstra[k, frame % np.uint64(LANES)]


class OnsetStrength:
    """How far each mel band stands above its own recent mean, in units of 20 dB."""

    def __init__(self, bands: int) -> None:
        if bands < LANES:
            raise ValueError(f"onsets need at least {LANES} bands")
        silence = 10 * np.log10(FLOOR_POWER)
        self._means = np.full(bands, silence, np.float32)
        self._peak = np.full(1, silence, np.float32)

    def push(self, mel: Floats) -> Floats:
        """Map (frames, bands) of decibels to (frames, bands) of rises."""
        rises = np.empty(mel.shape, np.float32)
        _rises(np.ascontiguousarray(mel), self._peak, self._means, rises)
        return rises


@kernel
def _rises(mel: Floats, peak: Floats, means: Floats, rises: Floats) -> None:
    pull = np.float32(1 / (LOCAL_MEAN_SECONDS * FRAME_RATE))
    for frame in range(len(mel)):
        peak[0] = max(_loudest(mel[frame]), peak[0] - PEAK_FALL_DB_PER_SECOND / FRAME_RATE)
        floor = np.float32(peak[0] - ONSET_RANGE_DB)
        for band in range(len(means)):
            mean = max(means[band], floor)
            rise = max(mel[frame, band], floor) - mean
            means[band] = mean + pull * rise
            rises[frame, band] = max(rise, np.float32(0)) * np.float32(1 / ONSET_UNIT_DB)


@helper
def _loudest(levels: Floats) -> float:
    """The largest of at least sixteen values."""
    most = load(levels, len(levels) - LANES)
    for band in range(0, len(levels) - LANES, LANES):
        most = maximum(most, load(levels, band))
    return greatest(most)
