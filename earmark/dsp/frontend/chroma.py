"""Chroma at 20 cents from a variable-Q transform (Schörkhuber et al. 2014).

Each octave runs at half the sample rate of the one above it. Lower octaves have longer filters, so
they change slowly, and their values are held for several frames.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats, Indices
from earmark.dsp.hop import FRAME_STEP, HOP_SAMPLES, LOWEST_HZ, PITCH_CLASSES, RATE
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import (
    LANES,
    aligned,
    load,
    load_one,
    splat,
    sqrt,
    store,
    whole_lanes,
)
from earmark.dsp.kernels.matmul import Pair

# From the top octave down. A value is held for at most about half of its filter's length.
FRAMES_HELD = (1, 2, 4, 8, 8, 16, 16)
HALF_BAND_TAPS = 63
# A share of the ear's critical band, which keeps the lowest filter to 0.3 s. It is librosa's too.
BANDWIDTH_OFFSET_HZ = 24.7 / 0.108

_WIDTH = whole_lanes(PITCH_CLASSES)
_OCTAVES = len(FRAMES_HELD)
_HALF_BAND_REACH = HALF_BAND_TAPS // 2


class Chroma:
    """Magnitudes of 60 pitch classes from A, summed over seven octaves from 55 Hz."""

    def __init__(self) -> None:
        panels, reaches = _panels()
        self.delay = max(
            (int(reaches[depth, 0]) << depth)
            + _HALF_BAND_REACH * (2**depth - 1)
            + held * FRAME_STEP // 2
            for depth, held in enumerate(FRAMES_HELD)
        )
        # Each octave keeps enough earlier samples for its longest filter.
        history = whole_lanes(max(2 * int(reaches.max()), HALF_BAND_TAPS))
        self._signals = aligned(np.zeros((_OCTAVES, history + HOP_SAMPLES)))
        self._newest = self._signals[0, history:]
        phases = aligned(np.zeros((2, whole_lanes(HOP_SAMPLES // 2 + HALF_BAND_TAPS))))
        # The top octave is the furthest ahead, and a frame is whole once the lowest has reached it.
        self._sums = aligned(np.zeros(((HOP_SAMPLES + self.delay) // FRAME_STEP + 2, _WIDTH)))
        self._work = self._signals, phases, self._sums, panels, reaches, _half_band()
        self._heard = self._given = 0

    def push(self, samples: Floats) -> Floats:
        """Map 16 kHz samples to (frames, 60)."""
        frames = np.empty((len(samples) // FRAME_STEP + FRAMES_HELD[-1], PITCH_CLASSES), np.float32)
        first = self._given
        for start in range(0, len(samples), HOP_SAMPLES):
            new = samples[start : start + HOP_SAMPLES]
            self._newest[: len(new)] = new
            whole = _transform(self._heard, self._heard + len(new), self._given, *self._work)
            _give(self._sums, whole, frames[self._given - first :])
            self._heard, self._given = self._heard + len(new), self._given + whole
        return frames[: self._given - first]


@cache
def _panels() -> tuple[Floats, Indices]:
    """Filters as (octaves, panels, taps, real and imaginary, lanes), and each panel's taps."""
    octaves = [_half_filters(depth) for depth in range(_OCTAVES)]
    taps = max(map(len, octaves))
    filters = np.array([np.pad(each, ((0, taps - len(each)), (0, 0))) for each in octaves])
    panels = filters.reshape(_OCTAVES, taps, -1, LANES).swapaxes(1, 2)
    reaches = np.count_nonzero(np.abs(panels).sum(axis=3), axis=2).astype(np.int64, order="C")
    return aligned(np.stack([panels.real, panels.imag], axis=3)), reaches


def _half_band() -> Floats:
    """The odd taps of a low-pass filter. Its middle tap is a half, and the other even ones 0."""
    offsets = np.arange(HALF_BAND_TAPS) - _HALF_BAND_REACH
    return (np.sinc(offsets / 2) / 2 * np.kaiser(HALF_BAND_TAPS, 5.5))[::2].astype(np.float32)


def _half_filters(depth: int) -> NDArray[np.complex128]:
    """(taps, bins) of Hann-windowed sinusoids, from the centre outwards."""
    ratio = 2 ** (2 / PITCH_CLASSES)
    quality = (ratio + 1) / (ratio - 1)
    octave = _OCTAVES - 1 - depth
    hz = LOWEST_HZ * 2 ** (octave + np.arange(PITCH_CLASSES) / PITCH_CLASSES)
    seconds = quality / (hz + BANDWIDTH_OFFSET_HZ)
    times = np.arange(0, seconds.max() / 2, 2**depth / RATE)[:, None]
    windows = np.cos(np.pi * times / seconds) ** 2 * (times < seconds / 2)
    windows[0] /= 2  # the kernel meets the centre sample from both sides
    gains = np.sqrt(seconds * RATE) / (2 * windows.sum(axis=0))
    filters = gains * windows * np.exp(2j * np.pi * hz * times)
    return np.pad(filters, ((0, 0), (0, _WIDTH - PITCH_CLASSES)))


@kernel
def _transform(
    old: int,
    new: int,
    given: int,
    signals: Floats,
    phases: Floats,
    sums: Floats,
    panels: Floats,
    reaches: Indices,
    half_band: Floats,
) -> int:
    """Take samples `old` to `new` down the octaves, and count the rows of `sums` that are whole."""
    whole, history = 0, signals.shape[1] - HOP_SAMPLES
    for depth in range(_OCTAVES):
        signal, origin, held = signals[depth], history - old, FRAMES_HELD[depth]
        step = held * FRAME_STEP >> depth
        first, last = _ready(old, reaches[depth, 0], step), _ready(new, reaches[depth, 0], step)
        # Starting half way through the first value centres each on the frames that hold it.
        row = first * held - held // 2 - given
        centres = origin + first * step, step, last - first
        _filter(signal, *centres, panels[depth], reaches[depth], held, row, sums)
        whole = max(row + (last - first) * held, 0)

        length = new - old
        old, new = _ready(old, _HALF_BAND_REACH + 1, 2), _ready(new, _HALF_BAND_REACH + 1, 2)
        if depth + 1 < _OCTAVES and new > old:
            start = origin + 2 * old - _HALF_BAND_REACH
            _halve(signal[start:], half_band, new - old, phases, signals[depth + 1, history:])
        for k in range(history):
            signal[k] = signal[np.uint64(length + k)]
    return whole


@helper
def _ready(samples: int, taps: int, step: int) -> int:
    """How many values a filter can give that reads `taps` samples from its centre on."""
    return max((samples - taps) // step + 1, 0)


@kernel
def _filter(
    samples: Floats,
    centre: int,
    step: int,
    count: int,
    panels: Floats,
    reaches: Indices,
    held: int,
    row: int,
    sums: Floats,
) -> None:
    """Cosines are even and sines odd, so folding a frame about its centre halves the work."""
    taps = panels.shape[1]
    # Two frames and two panels at once share their loads, and hide the latency of their sums.
    for panel in range(0, len(panels), 2):
        for first in range(0, count, 2):
            centre0, centre1 = centre + first * step, centre + min(first + 1, count - 1) * step
            low0 = high0 = low1 = high1 = splat(0), splat(0)
            for tap in range(reaches[panel]):
                low = (panel * taps + tap) * 2 * LANES
                high = low + taps * 2 * LANES
                folded0, folded1 = _fold(samples, centre0, tap), _fold(samples, centre1, tap)
                low0 = _add_tap(low0, folded0, panels, low)
                low1 = _add_tap(low1, folded1, panels, low)
                high0 = _add_tap(high0, folded0, panels, high)
                high1 = _add_tap(high1, folded1, panels, high)
            _hold(low0, high0, panel, row + first * held, held, sums)
            if first + 1 < count:
                _hold(low1, high1, panel, row + (first + 1) * held, held, sums)


@helper
def _fold(samples: Floats, centre: int, tap: int) -> Pair:
    after, before = load_one(samples, centre + tap), load_one(samples, centre - tap)
    return after + before, after - before


@helper
def _add_tap(sums: Pair, folded: Pair, panels: Floats, at: int) -> Pair:
    return sums[0] + folded[0] * load(panels, at), sums[1] + folded[1] * load(panels, at + LANES)


@helper
def _hold(low: Pair, high: Pair, panel: int, row: int, held: int, sums: Floats) -> None:
    """Add the magnitudes of two panels to each of the rows that hold them."""
    first = sqrt(low[0] * low[0] + low[1] * low[1])
    second = sqrt(high[0] * high[0] + high[1] * high[1])
    for frame in range(max(row, 0), row + held):
        at = frame * _WIDTH + panel * LANES
        store(sums, at, load(sums, at) + first)
        store(sums, at + LANES, load(sums, at + LANES) + second)


@kernel
def _halve(samples: Floats, odd_taps: Floats, count: int, phases: Floats, halved: Floats) -> None:
    """Halve the sample rate, through a filter centred on each even sample."""
    for k in range(count + _HALF_BAND_REACH):
        phases[0, k] = samples[np.uint64(2 * k)]
    for k in range(count):
        phases[1, k] = samples[np.uint64(2 * k + _HALF_BAND_REACH)]
    for first in range(0, count, LANES):
        filtered = load(phases, phases.shape[1] + first) * 0.5
        for tap in range(_HALF_BAND_REACH + 1):
            filtered += load_one(odd_taps, tap) * load(phases, first + tap)
        store(halved, first, filtered)


@kernel
def _give(sums: Floats, whole: int, frames: Floats) -> None:
    """Move the whole rows of `sums` to `frames`, and the others up."""
    for row in range(whole):
        for pitch_class in range(PITCH_CLASSES):
            frames[row, pitch_class] = sums[row, pitch_class]
    for at in range(0, sums.size if whole else 0, LANES):
        later = at + whole * _WIDTH
        store(sums, at, load(sums, later) if later < sums.size else splat(0))
