"""A rhythmic signature that hears accents, and depends less on the instrument than the paper's."""

from functools import cache

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.tempo import ATTACK_RATE
from earmark.dsp.hop import MEL_BANDS
from earmark.dsp.similarity.layout import PERIODICITY_OCTAVE
from earmark.dsp.similarity.signature import Signature

LAGS = 4 * ATTACK_RATE
RANGE_DB = 60
# Shorter lags say how long a sound rings, not when the next one comes.
SHORTEST_LAG = 11
LAG_STEP = 3
TREND_LAGS = 25
SHORTEST_PERIOD = 4
PERIODICITIES_HZ = 0.3 * 2 ** (np.arange(275) / PERIODICITY_OCTAVE)
# The bar is a faint periodicity beside the pulse, yet it is what tells metres apart.
COMPRESSION = 0.3
RISE_FRAMES = 3

_TAPER = np.cos(np.pi / 2 * np.arange(1, LAGS + 1) / LAGS)


class RhythmSignature:
    """Two signatures: of the mel spectrum, loudness included, and of its attacks."""

    def __init__(self) -> None:
        self._rows = Signature(MEL_BANDS, LAGS), Signature(MEL_BANDS, LAGS)
        self._peak = -np.inf
        self._last_attacks = np.zeros((2, MEL_BANDS), np.float32)

    def push(self, mel: Floats, attacks: Floats) -> None:
        """Take one hop."""
        self._peak = max(self._peak, float(mel.max()))
        self._rows[0].push(np.maximum(mel[::2], self._peak - RANGE_DB))
        # Players are not exact to 10 ms.
        held = np.concatenate((self._last_attacks, attacks))
        self._rows[1].push(held[:-2] + 2 * held[1:-1] + held[2:])
        self._last_attacks = held[-2:]

    def lags(self) -> np.ndarray:
        """(2, 130) from 0.12 to 4 s, without their trend, and standardised."""
        rows = self._without_trend(SHORTEST_LAG, TREND_LAGS)
        rows = _blurred(rows, 1)[:, SHORTEST_LAG::LAG_STEP]
        rows -= rows.mean(axis=1, keepdims=True)
        return rows / (rows.std(axis=1, keepdims=True) + 1e-6)

    def periodicities(self) -> np.ndarray:
        """(2, 275): their spectra, on a scale along which a change of tempo is a shift."""
        rows = self._without_trend(SHORTEST_PERIOD, 4 * TREND_LAGS)
        spectra = -(rows * _TAPER) @ _cosines()
        return _blurred(np.maximum(spectra, 0), 2) ** COMPRESSION

    def _without_trend(self, shortest: int, width: float) -> np.ndarray:
        rows = np.array([row.value() for row in self._rows])
        rows[:, :shortest] = rows[:, [shortest]]
        return rows - _blurred(rows, width)


class Accents:
    """The autocorrelation of rises in power, where a strong beat stands out more than in dB."""

    def __init__(self) -> None:
        self._power = np.full((RISE_FRAMES, MEL_BANDS), np.inf)
        self._past = np.zeros(LAGS)
        self._products = np.zeros(LAGS + 1)
        self._sum, self._heard = 0.0, 0

    def push(self, mel: Floats) -> None:
        """Take one hop."""
        power = np.concatenate((self._power, 10 ** (mel[::2] / 10)))
        rises = np.maximum(power[RISE_FRAMES:] - power[:-RISE_FRAMES], 0).sum(axis=1)
        held = np.concatenate((self._past, rises))
        self._products += np.correlate(held, rises, "valid")[::-1]
        self._power, self._past = power[-RISE_FRAMES:], held[-LAGS:]
        self._sum, self._heard = self._sum + rises.sum(), self._heard + len(rises)

    def periodicities(self) -> np.ndarray:
        """(275,): its spectrum, as a vector whose length says how exactly the accents recur."""
        pairs = np.maximum(self._heard - np.arange(LAGS + 1), 0)
        covariances = self._products - pairs * (self._sum / self._heard) ** 2
        correlations = covariances[1:] / (covariances[0] or 1)
        spectrum = np.maximum(0.5 + (correlations * _TAPER**2) @ _cosines(), 0) ** COMPRESSION
        spectrum -= spectrum.mean()
        return (
            spectrum * max(correlations[SHORTEST_LAG:].max(), 0) / (np.linalg.norm(spectrum) or 1)
        )


@cache
def _cosines() -> np.ndarray:
    return np.cos(2 * np.pi * np.outer(np.arange(1, LAGS + 1) / ATTACK_RATE, PERIODICITIES_HZ))


def _blurred(rows: np.ndarray, deviation: float) -> np.ndarray:
    places = np.arange(rows.shape[1])
    weights = np.exp(-np.minimum(((places[:, None] - places) / deviation) ** 2 / 2, 50))
    return rows @ weights / weights.sum(axis=0)
