"""The four families of style features of Panteli, Benetos and Dixon (2017), over the last 8 s."""

from collections.abc import Iterable

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SECONDS, MFCCS, PITCH_CLASSES, Hop
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.style.bihistogram import MelodyPattern
from earmark.dsp.style.layout import STYLE_SIZE, TEXTURE_SECONDS
from earmark.dsp.style.scale_transform import RhythmPattern

DELTA_REACH = 4  # frames on each side of the line that is fitted for a delta
DELTA_NORM = np.float32(sum(step**2 for step in range(-DELTA_REACH, DELTA_REACH + 1)))

# Magnitudes are compressed, or a few large ones would decide every distance. These floors lie well
# below music, and keep the logarithm of a steady tone finite.
RHYTHM_FLOOR = 3e-5
MFCC_FLOOR = 0.1
DELTA_FLOOR = 0.01
CHROMA_FLOOR = 0.02


class StyleFeatures:
    """Rhythm, melody, timbre and harmony, laid out as `style_layout.COLUMNS` says."""

    def __init__(self, seconds: float = TEXTURE_SECONDS) -> None:
        hops = round(seconds / HOP_SECONDS)
        self._hops_lacking = hops
        self._rhythm = RhythmPattern(hops)
        self._melody = MelodyPattern(hops)
        self._mfcc = Moments(hops, MFCCS)
        self._deltas = Deltas()
        self._delta = Moments(hops, MFCCS)
        self._chroma = Moments(hops, PITCH_CLASSES)

    def push(self, hop: Hop) -> None:
        self._hops_lacking = max(self._hops_lacking - 1, 0)
        self._rhythm.push(hop.onsets)
        self._melody.push(hop.pitch)
        self._mfcc.push(hop.mfcc)
        self._delta.push(self._deltas.push(hop.mfcc))
        self._chroma.push(hop.chroma)

    def vector(self) -> Floats | None:
        """The 840 values of the window that ends with the last hop, once a whole one is heard."""
        if self._hops_lacking:
            return None
        mfcc, delta = self._mfcc.mean_and_deviation(), self._delta.mean_and_deviation()
        families = [
            np.log(self._rhythm.vector() + RHYTHM_FLOOR),
            np.sqrt(self._melody.vector()),
            mfcc[0],
            np.log(mfcc[1] + MFCC_FLOOR),
            delta[0],
            np.log(delta[1] + DELTA_FLOOR),
            np.log(self._harmony() + CHROMA_FLOOR),
        ]
        return np.concatenate(families, axis=None, dtype=np.float32)

    def _harmony(self) -> np.ndarray:
        """Chroma from the strongest pitch class up, as a multiple of the mean over all classes."""
        chroma = self._chroma.mean_and_deviation()
        key, level = chroma[0].argmax(), chroma[0].sum() / PITCH_CLASSES
        return np.concatenate([chroma[:, key:], chroma[:, :key]], axis=1) / (level or 1)


def style_windows(hops: Iterable[Hop], seconds: float = TEXTURE_SECONDS) -> Floats:
    """(windows, 840), for every whole window of these hops."""
    features, vectors = StyleFeatures(seconds), []
    for hop in hops:
        features.push(hop)
        vectors.append(features.vector())
    return np.array([v for v in vectors if v is not None], np.float32).reshape(-1, STYLE_SIZE)


class Moments:
    """Each column's mean and deviation over the last few hops, from the sums of each hop."""

    def __init__(self, hops: int, columns: int) -> None:
        self._powers = np.zeros((hops, 2, columns))

    def push(self, frames: Floats) -> None:
        self._powers[:-1] = self._powers[1:]
        _mean_powers(frames, self._powers[-1])

    def mean_and_deviation(self) -> np.ndarray:
        """As (2, columns)."""
        moments = self._powers.sum(axis=0) / len(self._powers)
        moments[1] = np.sqrt(np.maximum(moments[1] - moments[0] ** 2, 0))
        return moments


class Deltas:
    """The slope of each MFCC per frame, `DELTA_REACH` frames late."""

    def __init__(self) -> None:
        self._tail: Floats | None = None

    def push(self, mfcc: Floats) -> Floats:
        if self._tail is None:
            self._tail = np.repeat(mfcc[:1], 2 * DELTA_REACH, axis=0)
        frames = np.concatenate([self._tail, mfcc])
        self._tail = frames[-2 * DELTA_REACH :]
        slopes = np.empty(mfcc.shape, np.float32)
        _slopes(frames.ravel(), slopes.ravel())
        return slopes


@kernel
def _mean_powers(frames: Floats, powers: np.ndarray) -> None:
    count, columns = frames.shape
    for column in range(columns):
        powers[0, column] = powers[1, column] = 0
    share = 1 / count
    for frame in range(count):
        for column in range(columns):
            value = np.float64(frames[frame, column])
            powers[0, column] += share * value
            powers[1, column] += share * value * value


@kernel
def _slopes(frames: Floats, slopes: Floats) -> None:
    """Both are flat, so that one long loop runs over frames and coefficients alike."""
    for at in range(len(slopes)):
        slope = np.float32(0)
        for step in range(2 * DELTA_REACH + 1):
            slope += np.float32(step - DELTA_REACH) * frames[at + step * MFCCS]
        slopes[at] = slope / DELTA_NORM
