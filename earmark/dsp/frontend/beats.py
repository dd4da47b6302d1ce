"""Onset times, and beats by dynamic programming (Ellis 2007), from an envelope of attacks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from earmark.dsp.arrays import Indices
from earmark.dsp.frontend.tempo import ATTACK_RATE, LAGS, beat_period
from earmark.dsp.kernels.jit import kernel

PEAK_REACH = 3  # 30 ms
MEAN_REACH = 10
# An onset stands above the local mean by this share of a strong attack.
ONSET_MARGIN = 0.04
STRONG_QUANTILE = 0.995
TIGHTNESS = 100.0

_SMOOTHING = np.array([1, 3, 6, 7, 6, 3, 1]) / 27


def onset_times(envelope: np.ndarray) -> np.ndarray:
    """In seconds, from the attacks summed over bands."""
    margin = ONSET_MARGIN * np.quantile(envelope, STRONG_QUANTILE)
    is_peak = envelope == _around(envelope, PEAK_REACH).max(axis=1)
    is_clear = envelope > _around(envelope, MEAN_REACH).mean(axis=1) + margin
    return np.flatnonzero(is_peak & is_clear) / ATTACK_RATE


def beat_times(envelope: np.ndarray) -> np.ndarray:
    """In seconds: the best compromise between strong attacks and a steady tempo."""
    if not envelope.any():
        return np.empty(0)
    swings = envelope - _around(envelope, ATTACK_RATE // 2).mean(axis=1)
    spectrum = np.fft.rfft(swings, len(swings) + LAGS)
    period, _ = beat_period(np.fft.irfft(np.abs(spectrum) ** 2, len(swings) + LAGS)[:LAGS])

    scores = _around(envelope, len(_SMOOTHING) // 2) @ _SMOOTHING / envelope.std()
    gaps = np.arange(round(period / 2), round(2 * period) + 1, dtype=np.int64)
    previous = np.full(len(scores), -1, np.int64)
    _best_predecessors(scores, gaps, TIGHTNESS * np.log(gaps / period) ** 2, previous)

    ending = scores[-round(period) :]
    beats = [len(scores) - len(ending) + ending.argmax()]
    while previous[beats[-1]] >= 0:
        beats.append(previous[beats[-1]])
    return np.array(beats[::-1]) / ATTACK_RATE


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    return sliding_window_view(np.pad(values, reach), 2 * reach + 1)


@kernel
def _best_predecessors(
    scores: np.ndarray, gaps: Indices, penalties: np.ndarray, previous: Indices
) -> None:
    """Add to each score that of the best run of beats which leads up to it."""
    for now in range(len(scores)):
        best = 0.0
        for k in range(len(gaps)):
            if gaps[k] <= now and scores[now - gaps[k]] - penalties[k] > best:
                best, previous[now] = scores[now - gaps[k]] - penalties[k], now - gaps[k]
        scores[now] += best
