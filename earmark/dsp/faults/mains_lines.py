"""Follows the first eight harmonics of 50 and of 60 Hz, one in each of sixteen lanes.

Only the phase of each 200 ms frame counts, so loud music hides a line no more than quiet music
does, and the gaps in speech reveal it. A line's coherence is the length of its mean unit phasor,
turned back by a trial detuning: over 4 s, it is 1 for a steady line and about 0.15 for noise.
"""

import math
from typing import Any

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.faults.decimator import Decimator
from earmark.dsp.faults.narrowband import QUANTUM, Narrowband
from earmark.dsp.kernels.jit import helper
from earmark.dsp.kernels.lanes import LANES, aligned, load, load_one, splat, sqrt, store
from earmark.dsp.kernels.quick_jit import lean_kernel, onward
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

MAINS_HZ = (50, 60)
HARMONICS = LANES // len(MAINS_HZ)
# A tape may run 1% off the speed at which its hum was recorded.
DETUNINGS_HZ = np.linspace(-0.5, 0.5, 41)
DETUNINGS = len(DETUNINGS_HZ)
STEP = 64  # samples to a quantum, at 1280 Hz
FRAME_QUANTA = 4
# A window is summed from blocks, each of which is summed only once.
BLOCK_QUANTA, BLOCKS = QUANTA_PER_SECOND // 2, 8
WINDOW_QUANTA = BLOCKS * BLOCK_QUANTA
COMPLEX = 2 * LANES  # real parts, then imaginary parts

# Where each measurement of a window starts, in rows of sixteen lines. Three have a row for each
# detuning: the coherence over the window, and over its halves. Two have one: the harmonic mean of
# the line's RMS, which favours the moments when it is least disturbed, and the plain mean.
WHOLE, EARLY, LATE, QUIET_RMS = range(0, 4 * DETUNINGS, DETUNINGS)
MEAN_RMS = QUIET_RMS + 1


class MainsLines:
    """Measures the last 4 s of each channel at the end of every block of 0.5 s."""

    def __init__(self, rate: int, channels: int, length: int) -> None:
        numbers = np.tile(np.arange(1, HARMONICS + 1), len(MAINS_HZ))
        hz, seconds = numbers * np.repeat(MAINS_HZ, HARMONICS), length / rate
        frame = np.arange(FRAME_QUANTA * STEP)[:, None]
        window = np.sin(np.pi * frame / len(frame)) ** 2
        waves = np.exp(-2j * np.pi * hz * frame * seconds / STEP)
        self._waves = _side_by_side(waves * window * math.sqrt(2) / window.sum())
        turns = np.exp(2j * np.pi * (hz + numbers * DETUNINGS_HZ[:, None]) * seconds)
        self._turns = _side_by_side(turns[:, None] ** np.c_[[1, BLOCK_QUANTA, WINDOW_QUANTA // 2]])
        self._decimator = Decimator(channels, QUANTUM, STEP, FRAME_QUANTA - 1)
        self._phasors = aligned(np.zeros((channels, BLOCK_QUANTA * COMPLEX)))
        # Each block's sums of reciprocal RMS and of RMS, and of its phasors at each detuning.
        self._levels = aligned(np.zeros((channels, BLOCKS * COMPLEX)))
        self._blocks = aligned(np.zeros((channels, DETUNINGS * BLOCKS * COMPLEX)))

    def push(self, quanta: Quanta, narrow: Narrowband) -> tuple[range, Floats]:
        """The frames at which windows end, and their (windows, channels, rows, 16) measurements."""
        bass, first = self._decimator.push(narrow.samples, narrow.first * QUANTUM, quanta.count)
        done = quanta.first // quanta.length
        ends = quanta.ends[-(done + 1) % BLOCK_QUANTA :: BLOCK_QUANTA]
        windows = np.empty((len(ends), len(bass), MEAN_RMS + 1, LANES), np.float32)
        state = self._phasors, self._levels, self._blocks
        _follow(bass, first, done, quanta.count, self._waves, self._turns, *state, windows)
        return ends, windows


def _side_by_side(waves: Any) -> Floats:
    return aligned(np.concatenate([waves.real, waves.imag], axis=-1))


@lean_kernel
def _follow(
    bass: Floats,
    first: int,
    done: int,
    count: int,
    waves: Floats,
    turns: Floats,
    phasors: Floats,
    levels: Floats,
    blocks: Floats,
    windows: Floats,
) -> None:
    for channel in range(len(bass)):
        for quantum in range(count):
            number, place = divmod(done + quantum, BLOCK_QUANTA)
            newest = number % BLOCKS
            frame = onward(bass[channel], (first + quantum + 1 - FRAME_QUANTA) * STEP)
            real, imaginary = _demodulate(frame, waves)
            rms = sqrt(real * real + imaginary * imaginary + 1e-14)
            store(phasors[channel], place * COMPLEX, real / rms)
            store(phasors[channel], place * COMPLEX + LANES, imaginary / rms)
            own, kept = onward(levels[channel], newest * COMPLEX), np.float32(place > 0)
            store(own, 0, kept * load(own, 0) + 1 / rms)
            store(own, LANES, kept * load(own, LANES) + rms)
            if place == BLOCK_QUANTA - 1:
                out = windows[number - done // BLOCK_QUANTA, channel]
                _measure_coherence(phasors[channel], turns, blocks[channel], newest, out)
                _measure_levels(levels[channel], out)


@helper
def _demodulate(frame: Floats, waves: Floats) -> tuple[Any, Any]:
    real = imaginary = later_real = later_imaginary = splat(0)
    half = FRAME_QUANTA * STEP // 2  # The halves are summed side by side, so that neither waits.
    for i in range(half):
        sample, later = load_one(frame, i), load_one(frame, half + i)
        real += sample * load(waves, i * COMPLEX)
        imaginary += sample * load(waves, i * COMPLEX + LANES)
        later_real += later * load(waves, (half + i) * COMPLEX)
        later_imaginary += later * load(waves, (half + i) * COMPLEX + LANES)
    return real + later_real, imaginary + later_imaginary


@helper
def _measure_coherence(
    phasors: Floats, turns: Floats, blocks: Floats, newest: int, out: Floats
) -> None:
    """Sum the newest block, and then the window, by Horner's rule."""
    half = BLOCKS // 2
    for row in range(DETUNINGS):
        by_quantum, by_block = _complex(turns, 3 * row), _complex(turns, 3 * row + 1)
        block = early = late = splat(0), splat(0)
        for place in range(BLOCK_QUANTA):
            block = _turn_and_add(block, by_quantum, _complex(phasors, place))
        ring = onward(blocks, row * BLOCKS * COMPLEX)
        store(ring, newest * COMPLEX, block[0])
        store(ring, newest * COMPLEX + LANES, block[1])
        for age in range(newest + 1, newest + 1 + half):
            early = _turn_and_add(early, by_block, _complex(ring, age % BLOCKS))
            late = _turn_and_add(late, by_block, _complex(ring, (age + half) % BLOCKS))
        whole = _turn_and_add(early, _complex(turns, 3 * row + 2), late)
        store(out, (WHOLE + row) * LANES, _size(whole) * (1 / WINDOW_QUANTA))
        store(out, (EARLY + row) * LANES, _size(early) * (2 / WINDOW_QUANTA))
        store(out, (LATE + row) * LANES, _size(late) * (2 / WINDOW_QUANTA))


@helper
def _measure_levels(levels: Floats, out: Floats) -> None:
    reciprocals = summed = splat(0)
    for at in range(0, len(levels), COMPLEX):
        reciprocals, summed = reciprocals + load(levels, at), summed + load(levels, at + LANES)
    store(out, QUIET_RMS * LANES, WINDOW_QUANTA / reciprocals)
    store(out, MEAN_RMS * LANES, summed / WINDOW_QUANTA)


@helper
def _complex(values: Floats, index: int) -> tuple[Any, Any]:
    return load(values, index * COMPLEX), load(values, index * COMPLEX + LANES)


@helper
def _turn_and_add(value: Any, turn: Any, term: Any) -> tuple[Any, Any]:
    return (
        term[0] + value[0] * turn[0] - value[1] * turn[1],
        term[1] + value[0] * turn[1] + value[1] * turn[0],
    )


@helper
def _size(value: Any) -> Any:
    return sqrt(value[0] * value[0] + value[1] * value[1])
