"""Onset patterns made indifferent to tempo by the scale transform (Holzapfel et al. 2011)."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import FRAME_RATE, HOP_FRAMES, MEL_BANDS
from earmark.dsp.kernels.matmul import Dense

# Nothing faster than 16 Hz is kept, so the envelopes can do with a value every 20 ms.
POOLED_FRAMES = 4
ENVELOPE_RATE = FRAME_RATE // POOLED_FRAMES
HOP_POINTS = HOP_FRAMES // POOLED_FRAMES
FASTEST_HZ = 16
SCALES = 200
# The first mel band of each of three low and three high bands, which part at 1758 Hz.
BAND_STARTS = (0, 7, 14, 21, 27, 33)
BANDS = len(BAND_STARTS)


def scale_basis(bins: int) -> Floats:
    """The scale transform as a (bins, 400) matrix: the real and imaginary parts of 200 scales.

    It is the exact integral of f(t) t^(-1/2 - jc) / sqrt(2 pi) for an f that joins its values at
    t = 1 ... bins with straight lines, and is zero at 0 and at bins + 1.
    """
    scales = np.arange(SCALES) * np.pi / np.log(bins + 1)
    power = 1.5 - 1j * scales
    twice_integrated = np.arange(1, bins + 2)[:, None] ** power / (power * (power - 1))
    basis = np.diff(twice_integrated, n=2, axis=0, prepend=0) / np.sqrt(2 * np.pi)
    return basis.astype(np.complex64).view(np.float32)


class RhythmPattern:
    """The scale transform of each band's onset spectrum, averaged over low and over high bands."""

    def __init__(self, hops: int) -> None:
        points = hops * HOP_POINTS
        band_of = np.digitize(np.arange(MEL_BANDS), BAND_STARTS[1:])
        shares = np.eye(BANDS)[band_of] / np.bincount(band_of) / POOLED_FRAMES
        self._pool = Dense(np.tile(shares, (POOLED_FRAMES, 1)))
        self._envelopes = np.zeros((BANDS, points), np.float32)
        self._taper = (np.hanning(points + 1)[:-1] / points).astype(np.float32)
        self._bins = FASTEST_HZ * points // ENVELOPE_RATE
        self._transform = Dense(scale_basis(self._bins))

    def push(self, onsets: Floats) -> None:
        """Take one hop of (frames, mel bands) rises."""
        self._envelopes[:, :-HOP_POINTS] = self._envelopes[:, HOP_POINTS:]
        self._envelopes[:, -HOP_POINTS:] = self._pool(onsets.reshape(HOP_POINTS, -1)).T

    def vector(self) -> Floats:
        """200 values for the low bands, then 200 for the high."""
        means = self._envelopes.sum(axis=1, keepdims=True) / len(self._taper)
        spectra = np.fft.rfft((self._envelopes - means) * self._taper)[:, 1 : self._bins + 1]
        magnitudes = np.abs(self._transform(np.abs(spectra)).view(np.complex64))
        return magnitudes.reshape(2, -1, SCALES).sum(axis=1).ravel() / (BANDS // 2)
