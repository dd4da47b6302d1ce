"""Onset patterns made indifferent to tempo by the scale transform (Holzapfel et al. 2011)."""

import numpy as np

from earmark.dsp.arrays import Floats, Indices
from earmark.dsp.hop import FRAME_RATE, HOP_FRAMES, MEL_BANDS
from earmark.dsp.kernels.jit import kernel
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


def _window_function(points: int, padded: int) -> Floats:
    """A Hann window of `padded` points, or a shorter one with the same power and a flat middle.

    The flat part grows as the window shrinks to half, which keeps the spectrum as finely resolved.
    """
    slopes = np.hanning(2 * points - padded + 1)[:-1]
    window = np.insert(slopes, len(slopes) // 2, np.ones(padded - points))
    power = np.square(np.hanning(padded + 1)).sum() / np.square(window).sum()
    return (window * np.sqrt(power) / padded).astype(np.float32)


class RhythmPattern:
    """The scale transform of each band's onset spectrum, averaged over low and over high bands.

    A window of `hops` is padded with zeros to `padded_hops`, which may be up to twice as many.
    """

    def __init__(self, hops: int, padded_hops: int) -> None:
        points, self._padded = hops * HOP_POINTS, padded_hops * HOP_POINTS
        band_of = np.digitize(np.arange(MEL_BANDS), BAND_STARTS[1:])
        shares = np.eye(BANDS)[band_of] / np.bincount(band_of) / POOLED_FRAMES
        self._pool = Dense(np.tile(shares, (POOLED_FRAMES, 1)))
        self._taper = _window_function(points, self._padded)
        self._bins = FASTEST_HZ * self._padded // ENVELOPE_RATE
        self._transform = Dense(scale_basis(self._bins))

    def envelopes(self, onsets: Floats) -> Floats:
        """Map whole hops of (frames, mel bands) rises to (hops, 25, bands)."""
        pooled = self._pool(onsets.reshape(-1, POOLED_FRAMES * MEL_BANDS))
        return pooled.reshape(-1, HOP_POINTS, BANDS)

    def vectors(self, envelopes: Floats, starts: Indices) -> Floats:
        """(windows, 400), for the windows from these hops on: the low bands, then the high."""
        tapered = np.zeros((len(starts), BANDS, self._padded), np.float32)
        _taper(envelopes.reshape(-1, BANDS), starts, self._taper, tapered)
        # One window at a time, since a batch of transforms may be rounded differently.
        spectra = np.concatenate([np.fft.rfft(each)[:, 1 : self._bins + 1] for each in tapered])
        magnitudes = np.abs(self._transform(np.abs(spectra)).view(np.complex64))
        by_half = magnitudes.reshape(len(starts), 2, BANDS // 2, SCALES)
        return by_half.sum(axis=2).reshape(len(starts), -1) / (BANDS // 2)


@kernel
def _taper(envelopes: Floats, starts: Indices, taper: Floats, out: Floats) -> None:
    """Each band of each window, less its mean and tapered."""
    for window in range(len(starts)):
        first = starts[window] * HOP_POINTS
        for band in range(BANDS):
            mean = np.float32(0)
            for point in range(len(taper)):
                mean += envelopes[first + point, band]
            mean /= np.float32(len(taper))
            for point in range(len(taper)):
                out[window, band, point] = (envelopes[first + point, band] - mean) * taper[point]
