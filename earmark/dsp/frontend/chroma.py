"""Chroma at 20 cents from a variable-Q transform (Schörkhuber et al. 2014).

Each octave runs at half the sample rate of the one above it. Lower octaves have longer filters, so
they change slowly, and their values are held for several frames.
"""

from functools import cache
from typing import Any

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
    reverse,
    splat,
    sqrt,
    store,
    whole_lanes,
)
from earmark.dsp.kernels.quick_jit import larger, routine, smaller

# From the top octave down. A value is held for at most about half of its filter's length.
FRAMES_HELD = (1, 2, 4, 8, 8, 16, 16)
HALF_BAND_TAPS = 63
# A share of the ear's critical band, which keeps the lowest filter to 0.3 s. It is librosa's too.
BANDWIDTH_OFFSET_HZ = 24.7 / 0.108

_WIDTH = whole_lanes(PITCH_CLASSES)
_TILE = 6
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
        reach = whole_lanes(int(reaches.max()))
        # Each octave keeps enough earlier samples for its longest filter.
        history = max(2 * reach, whole_lanes(HALF_BAND_TAPS))
        self._signals = aligned(np.zeros((_OCTAVES, history + HOP_SAMPLES)))
        self._newest = self._signals[0, history:]
        phases = aligned(np.zeros((2, whole_lanes(HOP_SAMPLES // 2 + HALF_BAND_TAPS))))
        # The top octave is the furthest ahead, and a frame is whole once the lowest has reached it.
        self._sums = aligned(np.zeros(((HOP_SAMPLES + self.delay) // FRAME_STEP + 2, _WIDTH)))
        folded = aligned(np.zeros((2 * _TILE, reach)))
        self._work = self._signals, phases, folded, self._sums, panels, reaches, _half_band()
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
    folded: Floats,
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
        _filter(signal, *centres, folded, panels[depth], reaches[depth], held, row, sums)
        whole = max(row + (last - first) * held, 0)

        length = new - old
        old, new = _ready(old, _HALF_BAND_REACH + 1, 2), _ready(new, _HALF_BAND_REACH + 1, 2)
        if depth + 1 < _OCTAVES and new > old:
            start = origin + 2 * old - _HALF_BAND_REACH
            _halve(signal[start:], half_band, new - old, phases, signals[depth + 1, history:])
        for k in range(0, history, LANES):
            store(signal, k, load(signal, length + k))
    return whole


@helper
def _ready(samples: int, taps: int, step: int) -> int:
    """How many values a filter can give that reads `taps` samples from its centre on."""
    return max((samples - taps) // step + 1, 0)


@routine
def _filter(
    samples: Floats,
    centre: int,
    step: int,
    count: int,
    folded: Floats,
    panels: Floats,
    reaches: Indices,
    held: int,
    row: int,
    sums: Floats,
) -> None:
    """Cosines are even and sines odd, so folding a frame about its centre halves the work."""
    taps, width = panels.shape[1], folded.shape[1]
    for first in range(0, count, _TILE):
        frames = smaller(_TILE, count - first)
        for frame in range(frames):
            middle = centre + (first + frame) * step
            for tap in range(0, reaches[0], LANES):
                after = load(samples, middle + tap)
                before = reverse(load(samples, middle - tap - LANES + 1))
                store(folded, frame * width + tap, after + before)
                store(folded, (_TILE + frame) * width + tap, after - before)
        for panel in range(len(panels)):
            weights = panel * taps * 2 * LANES
            real = _six_sums(folded, 0, panels, weights, reaches[panel])
            imag = _six_sums(folded, _TILE * width, panels, weights + LANES, reaches[panel])
            for frame in range(frames):
                magnitude = sqrt(real[frame] * real[frame] + imag[frame] * imag[frame])
                start = row + (first + frame) * held
                for each in range(larger(start, 0), start + held):
                    at = each * _WIDTH + panel * LANES
                    store(sums, at, load(sums, at) + magnitude)


@helper
def _six_sums(folded: Floats, first: int, panels: Floats, weights: int, reach: int) -> Any:
    """Six frames at once share their loads, and hide the latency of their sums."""
    sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = splat(0)
    width = folded.shape[1]
    for tap in range(reach):
        weight, at = load(panels, weights + tap * 2 * LANES), first + tap
        sum0 += load_one(folded, at) * weight
        sum1 += load_one(folded, at + width) * weight
        sum2 += load_one(folded, at + 2 * width) * weight
        sum3 += load_one(folded, at + 3 * width) * weight
        sum4 += load_one(folded, at + 4 * width) * weight
        sum5 += load_one(folded, at + 5 * width) * weight
    return sum0, sum1, sum2, sum3, sum4, sum5


@kernel
def _halve(samples: Floats, odd_taps: Floats, count: int, phases: Floats, halved: Floats) -> None:
    """Halve the sample rate, through a filter centred on each even sample."""
    for k in range(count + _HALF_BAND_REACH):
        phases[0, k] = samples[np.uint64(2 * k)]
    for k in range(count):
        phases[1, k] = samples[np.uint64(2 * k + _HALF_BAND_REACH)]
    for first in range(0, count, 2 * LANES):
        early = load(phases, phases.shape[1] + first) * 0.5
        late = load(phases, phases.shape[1] + first + LANES) * 0.5
        for tap in range(_HALF_BAND_REACH + 1):
            early += load_one(odd_taps, tap) * load(phases, first + tap)
            late += load_one(odd_taps, tap) * load(phases, first + LANES + tap)
        store(halved, first, early)
        store(halved, first + LANES, late)


@kernel
def _give(sums: Floats, whole: int, frames: Floats) -> None:
    """Move the whole rows of `sums` to `frames`, and the others up."""
    for row in range(whole):
        for first in (0, LANES, 2 * LANES, PITCH_CLASSES - LANES):
            store(frames, row * PITCH_CLASSES + first, load(sums, row * _WIDTH + first))
    for at in range(0, sums.size if whole else 0, LANES):
        later = at + whole * _WIDTH
        store(sums, at, load(sums, later) if later < sums.size else splat(0))
