"""Attacks, and the tempo at which they recur (Ellis 2007)."""

from collections import deque

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import FRAME_RATE, HOP_FRAMES, HOP_SECONDS, MEL_BANDS
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, load, load_one, splat, store

ATTACK_RATE = FRAME_RATE // 2
HOP_ATTACKS = HOP_FRAMES // 2
LAGS = 416  # a little over 4 s, in whole lanes
MEAN_SECONDS = 0.5

SLOWEST_BPM, FASTEST_BPM = 40, 240
# Of the tempos that fit, listeners tap the one nearest to this.
FAVOURITE_BPM = 120
FAVOUR_OCTAVES = 1.0
# A beat also recurs after two and four beats, and often after half of one.
MULTIPLES = {0.5: 0.5, 1: 1.0, 2: 1.0, 4: 1.0}
# A pulse must stand above this correlation by as much as chance could add in so many seconds.
MIN_CORRELATION = 0.04
CHANCE_IN_ONE_SECOND = 0.3
SHORTEST_SECONDS = 4
# Of the attacks, in a second. Hiss has about 30.
MIN_POWER = 1.0
# No boundary is committed this late, so older hops surely belong to the open segment.
UNDECIDED_HOPS = 360

_SMOOTHING = np.exp(-(np.arange(-4, 5) ** 2) / 4)
_TREND = np.full(ATTACK_RATE + 1, 1 / (ATTACK_RATE + 1))
_PERIODS = np.arange(60 * ATTACK_RATE / FASTEST_BPM, 60 * ATTACK_RATE / SLOWEST_BPM, 0.125)
_FAVOUR = np.exp(
    -((np.log2(60 * ATTACK_RATE / _PERIODS / FAVOURITE_BPM) / FAVOUR_OCTAVES) ** 2) / 2
)


class Attacks:
    """How fast each band's onset strength is growing, every 10 ms: it peaks as a note begins."""

    def __init__(self) -> None:
        self._previous = np.full(MEL_BANDS, np.inf, np.float32)

    def push(self, onsets: Floats) -> Floats:
        """Map an even number of (frames, 40) rises to half as many rows."""
        attacks = np.empty((len(onsets) // 2, MEL_BANDS), np.float32)
        _growth(np.ascontiguousarray(onsets), self._previous, attacks)
        return attacks


class TempoMeter:
    """Keeps each hop's share of the attacks' autocorrelation, until a segment claims it."""

    def __init__(self) -> None:
        self._attacks = Attacks()
        self._envelope = np.zeros(LAGS + HOP_ATTACKS, np.float32)
        self._mean = np.zeros(1, np.float32)
        self._recent: deque[Floats] = deque()
        self._earlier = np.zeros(LAGS)
        self._first_recent = self._first_unclaimed = 0

    def push(self, onsets: Floats) -> None:
        """Take one hop of (frames, 40) rises."""
        products = np.empty(LAGS, np.float32)
        _lag_products(self._attacks.push(onsets), self._mean, self._envelope, products)
        self._recent.append(products)
        if len(self._recent) > UNDECIDED_HOPS:
            self._settle_oldest()

    def until(self, end: float) -> float | None:
        """Beats a minute from the last `end` to this one, in seconds, or None without a pulse."""
        while self._recent and self._first_recent * HOP_SECONDS < end:
            self._settle_oldest()
        seconds = (self._first_recent - self._first_unclaimed) * HOP_SECONDS
        autocorrelation = self._earlier[::-1]
        self._earlier, self._first_unclaimed = np.zeros(LAGS), self._first_recent
        if seconds < SHORTEST_SECONDS or autocorrelation[0] < MIN_POWER * seconds:
            return None
        # A sound that merely begins or swells correlates with itself at every short lag.
        trend = np.convolve(np.pad(autocorrelation, len(_TREND) // 2, "reflect"), _TREND, "valid")
        period, correlation = beat_period(autocorrelation - trend)
        is_pulse = correlation > MIN_CORRELATION + CHANCE_IN_ONE_SECOND / np.sqrt(seconds)
        return round(60 * ATTACK_RATE / period, 1) if is_pulse else None

    def _settle_oldest(self) -> None:
        self._earlier += self._recent.popleft()
        self._first_recent += 1


def beat_period(autocorrelation: np.ndarray) -> tuple[float, float]:
    """The likeliest period, in lags, and the mean correlation at its multiples."""
    smooth = np.convolve(np.pad(autocorrelation, 4, "reflect"), _SMOOTHING, "valid")
    lags = np.arange(len(smooth))
    support = sum(
        weight * np.interp(multiple * _PERIODS, lags, smooth, right=0)
        for multiple, weight in MULTIPLES.items()
    )
    best = np.argmax(support * _FAVOUR)
    whole = sum(MULTIPLES.values()) * smooth[0]
    return float(_PERIODS[best]), float(np.take(support, best) / whole) if whole else 0.0


@kernel
def _growth(onsets: Floats, previous: Floats, attacks: Floats) -> None:
    for row in range(len(attacks)):
        for band in range(len(previous)):
            strength = onsets[2 * row, band] + onsets[2 * row + 1, band]
            attacks[row, band] = max(strength - previous[band], np.float32(0))
            previous[band] = strength


@kernel
def _lag_products(attacks: Floats, mean: Floats, envelope: Floats, products: Floats) -> None:
    """Move the hop into the envelope, and multiply it by what went before, the furthest first."""
    for at in range(LAGS):
        envelope[at] = envelope[at + HOP_ATTACKS]
    for row in range(HOP_ATTACKS):
        strength = np.float32(0)
        for band in range(MEL_BANDS):
            strength += attacks[row, band]
        envelope[LAGS + row] = strength - mean[0]
        # A mean that decays for ever in silence would end in slow subnormal numbers.
        mean[0] = max(mean[0] + envelope[LAGS + row] / (MEAN_SECONDS * ATTACK_RATE), 1e-6)
    for first in range(0, LAGS, LANES):
        product = splat(0)
        for row in range(HOP_ATTACKS):
            product += load(envelope, row + first + 1) * load_one(envelope, LAGS + row)
        store(products, first, product)
