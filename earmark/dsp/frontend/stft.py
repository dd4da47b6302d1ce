"""Short-time power spectra, from an FFT with one frame in each vector lane."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats, Indices
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import LANES, aligned, load, load_one, store, whole_lanes

# A complex value is its real lanes, then its imaginary lanes.
_POINT = 2 * LANES


def hann(size: int) -> NDArray[np.float64]:
    return np.hanning(size + 1)[:-1]


class Stft:
    """Power spectra of frames centred on every `step`-th sample, from the first sample on.

    The window's length is a power of two, or five times one. A full-scale sine peaks at 1.
    """

    def __init__(self, window: NDArray, step: int) -> None:
        self._size, self._step = len(window), step
        self.delay = self._size // 2
        self._samples = FrameBuffer(lead=self.delay)
        self._window = (window / window.sum()).astype(np.float32)
        points = self._size // 2
        radices = _radices(points)
        self._passes, self._places = _passes(radices), _digit_reversal(radices) * _POINT
        turns = np.exp(-2j * np.pi * np.arange(self._size) / self._size)
        self._twiddles = turns.astype(np.complex64).view(np.float32)
        self._work = aligned(np.zeros(points * _POINT))
        self._make_room(0)

    def push(self, samples: Floats) -> tuple[Floats, int]:
        """Give (bins, frames) of power, padded to whole lanes, and the number of true frames.

        The next push overwrites the array.
        """
        self._samples.extend(samples)
        held, count = self._samples.frames(self._size, self._step)
        if self._power.shape[1] != whole_lanes(count):
            self._make_room(whole_lanes(count))
        if count:
            _deal(held, self._phases)
            tables = self._window, self._passes, self._places, self._twiddles
            _spectra(self._phases, *tables, self._work, self._power)
        return self._power, count

    def _make_room(self, frames: int) -> None:
        self._power = np.empty((self._size // 2 + 1, frames), np.float32)
        self._phases = np.zeros((self._step, frames + self._size // self._step), np.float32)


def _radices(points: int) -> Indices:
    radices = []
    for radix in (5, 4, 2):
        while points % radix == 0:
            radices.append(radix)
            points //= radix
    if points != 1:
        raise ValueError("the window's length must have no factors but 2 and 5")
    return np.array(sorted(radices, key=(5, 2, 4).index), np.int64)  # The last pass is cheapest.


def _passes(radices: Indices) -> Indices:
    """Rows of radix, span, first point and last. Each part is finished while it is in the cache."""
    points, part = radices.prod(), radices[1:].prod()
    later = [(radices[k], radices[k:].prod()) for k in range(1, len(radices))]
    rows = [(*each, first, first + part) for first in range(0, points, part) for each in later]
    return np.array([(radices[0], points, 0, points), *rows], np.int64)


def _digit_reversal(radices: Indices) -> Indices:
    """Where decimation in frequency leaves each bin."""
    return np.arange(radices.prod(), dtype=np.int64).reshape(radices).T.ravel()


@kernel
def _deal(samples: Floats, phases: Floats) -> None:
    """Put samples one step apart side by side, so that one load reads from sixteen frames."""
    step, width = phases.shape
    for phase in range(step):
        for column in range(min(width, (len(samples) - phase + step - 1) // step)):
            phases[phase, column] = samples[np.uint64(column * step + phase)]


@kernel
def _spectra(
    phases: Floats,
    window: Floats,
    passes: Indices,
    places: Indices,
    twiddles: Floats,
    work: Floats,
    power: Floats,
) -> None:
    step, width = phases.shape
    size = len(window)
    for frame in range(0, power.shape[1], LANES):
        # Even samples become real parts and odd ones imaginary, which halves the transform.
        for first in range(0, size, step):
            column = frame + first // step
            for phase in range(min(step, size - first)):
                sample = load(phases, phase * width + column)
                store(work, (first + phase) * LANES, sample * load_one(window, first + phase))
        for row in range(len(passes)):
            radix, span = passes[row, 0], passes[row, 1]
            gap, turn = span // radix, size // span
            start, stop = passes[row, 2] * _POINT, passes[row, 3] * _POINT
            if span == 4:
                for at in range(start, stop, 4 * _POINT):
                    _last_butterfly4(work, at)
                continue
            for k in range(gap):
                at = start + k * _POINT
                while at < stop:
                    if radix == 4:
                        _butterfly4(work, at, gap * _POINT, twiddles, k * turn)
                    elif radix == 5:
                        _butterfly5(work, at, gap * _POINT, twiddles, k * turn)
                    else:
                        _butterfly2(work, at, gap * _POINT, twiddles, k * turn)
                    at += span * _POINT
        _untangle(work, places, twiddles, power, frame)


@helper
def _get(work: Floats, at: int) -> tuple[Any, Any]:
    return load(work, at), load(work, at + LANES)


@helper
def _put(work: Floats, at: int, real: Any, imag: Any) -> None:
    store(work, at, real)
    store(work, at + LANES, imag)


@helper
def _turned(real: Any, imag: Any, twiddles: Floats, turn: int) -> tuple[Any, Any]:
    cos, sin = load_one(twiddles, 2 * turn), load_one(twiddles, 2 * turn + 1)
    return real * cos - imag * sin, real * sin + imag * cos


@helper
def _sum_and_difference(work: Floats, first: int, second: int) -> tuple[Any, Any, Any, Any]:
    (ar, ai), (br, bi) = _get(work, first), _get(work, second)
    return ar + br, ai + bi, ar - br, ai - bi


@helper
def _put_turned(work: Floats, at: int, real: Any, imag: Any, twiddles: Floats, turn: int) -> None:
    real, imag = _turned(real, imag, twiddles, turn)
    _put(work, at, real, imag)


@helper
def _butterfly2(work: Floats, at: int, gap: int, twiddles: Floats, turn: int) -> None:
    sr, si, dr, di = _sum_and_difference(work, at, at + gap)
    _put(work, at, sr, si)
    _put_turned(work, at + gap, dr, di, twiddles, turn)


@helper
def _butterfly4(work: Floats, at: int, gap: int, twiddles: Floats, turn: int) -> None:
    ar, ai, br, bi = _sum_and_difference(work, at, at + 2 * gap)
    cr, ci, dr, di = _sum_and_difference(work, at + gap, at + 3 * gap)
    _put(work, at, ar + cr, ai + ci)
    _put_turned(work, at + gap, br + di, bi - dr, twiddles, turn)
    _put_turned(work, at + 2 * gap, ar - cr, ai - ci, twiddles, 2 * turn)
    _put_turned(work, at + 3 * gap, br - di, bi + dr, twiddles, 3 * turn)


@helper
def _last_butterfly4(work: Floats, at: int) -> None:
    """Four neighbours need no turning."""
    ar, ai, br, bi = _sum_and_difference(work, at, at + 2 * _POINT)
    cr, ci, dr, di = _sum_and_difference(work, at + _POINT, at + 3 * _POINT)
    _put(work, at, ar + cr, ai + ci)
    _put(work, at + _POINT, br + di, bi - dr)
    _put(work, at + 2 * _POINT, ar - cr, ai - ci)
    _put(work, at + 3 * _POINT, br - di, bi + dr)


_COS1, _COS2 = np.cos(2 * np.pi / 5), np.cos(4 * np.pi / 5)
_SIN1, _SIN2 = np.sin(2 * np.pi / 5), np.sin(4 * np.pi / 5)


@helper
def _butterfly5(work: Floats, at: int, gap: int, twiddles: Floats, turn: int) -> None:
    zr, zi = _get(work, at)
    ar, ai, br, bi = _sum_and_difference(work, at + gap, at + 4 * gap)
    cr, ci, dr, di = _sum_and_difference(work, at + 2 * gap, at + 3 * gap)
    _put(work, at, zr + ar + cr, zi + ai + ci)
    er, ei = zr + _COS1 * ar + _COS2 * cr, zi + _COS1 * ai + _COS2 * ci
    fr, fi = _SIN1 * br + _SIN2 * dr, _SIN1 * bi + _SIN2 * di
    _put_turned(work, at + gap, er + fi, ei - fr, twiddles, turn)
    _put_turned(work, at + 4 * gap, er - fi, ei + fr, twiddles, 4 * turn)
    er, ei = zr + _COS2 * ar + _COS1 * cr, zi + _COS2 * ai + _COS1 * ci
    fr, fi = _SIN2 * br - _SIN1 * dr, _SIN2 * bi - _SIN1 * di
    _put_turned(work, at + 2 * gap, er + fi, ei - fr, twiddles, 2 * turn)
    _put_turned(work, at + 3 * gap, er - fi, ei + fr, twiddles, 3 * turn)


@helper
def _untangle(work: Floats, places: Indices, twiddles: Floats, power: Floats, frame: int) -> None:
    """Part the spectra of the even and odd samples, and join them into that of the real frame."""
    points, width = len(places), power.shape[1]
    for k in range(points // 2 + 1):
        mirror = places[points - k] if k else 0
        even_r, odd_r, minus_odd_i, even_i = _sum_and_difference(work, places[k], mirror)
        odd_r, odd_i = _turned(odd_r, 0 - minus_odd_i, twiddles, k)
        real, imag = even_r + odd_r, even_i + odd_i
        store(power, k * width + frame, real * real + imag * imag)
        real, imag = even_r - odd_r, even_i - odd_i
        store(power, (points - k) * width + frame, real * real + imag * imag)
