"""Mains hum: lines at multiples of 50 or 60 Hz whose phase keeps time for seconds on end.

Only the phase of each short frame counts, so loud music hides a line no more than quiet music
does, and the gaps in speech reveal it. The sixteen lanes are eight harmonics of each frequency.
"""

import math
from typing import Any

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.faults.decimator import Decimator, SlidingBuffer
from earmark.dsp.faults.detection import Detection, Fault
from earmark.dsp.faults.narrowband import QUANTUM, Narrowband
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, aligned, load, load_one, splat, sqrt, store
from earmark.dsp.kernels.quick_jit import lean_kernel
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

MAINS_HZ = (50, 60)
HARMONICS = LANES // len(MAINS_HZ)
# A tape may run 1% off the speed at which its hum was recorded.
DETUNINGS_HZ = np.linspace(-0.5, 0.5, 41)
STEP = 64  # samples to a quantum, at 1280 Hz
FRAME_QUANTA = 4
WINDOW_QUANTA = 4 * QUANTA_PER_SECOND
EVERY_QUANTA = QUANTA_PER_SECOND // 2
PHASOR = 3 * LANES  # cosines, sines, and reciprocals of the amplitude

# Coherence is 1 for a steady line, and about 0.15 for noise.
PRESENT, CERTAIN = 0.6, 0.85
QUIETEST_LINE = 10 ** (-72 / 20)
QUIETEST = 10 ** (-54 / 20)
# A drone has no partial an octave below its own. Without the fundamental, hum must be quieter than
# an instrument, and with even harmonics alone, as from a rectifier, also exactly in tune.
LOUDEST_WITHOUT_FUNDAMENTAL = 10 ** (-35 / 20)
IN_TUNE_HZ = 0.06


def _fault(hz: int) -> Fault:
    return Fault("hum", lambda rms, _: f"{hz} Hz at {20 * math.log10(rms):.0f} dBFS")


HUMS = [_fault(hz) for hz in MAINS_HZ]


class HumDetector:
    def __init__(self, rate: int, channels: int, length: int) -> None:
        numbers = np.tile(np.arange(1, HARMONICS + 1), len(MAINS_HZ))
        hz = numbers * np.repeat(MAINS_HZ, HARMONICS)
        frame = np.arange(FRAME_QUANTA * STEP)[:, None]
        window = np.sin(np.pi * frame / len(frame)) ** 2
        waves = np.exp(-2j * np.pi * hz * frame * length / (rate * STEP))
        self._basis = _side_by_side(waves * window * math.sqrt(2) / window.sum())
        detuned = hz + numbers * DETUNINGS_HZ[:, None]
        self._turns = _side_by_side(np.exp(2j * np.pi * detuned * length / rate))
        self._decimator = Decimator(channels, QUANTUM, STEP, FRAME_QUANTA - 1)
        self._phasors = SlidingBuffer((channels,), PHASOR, WINDOW_QUANTA - 1)
        self._lines = np.empty(LANES, np.float32)
        self._coherence = np.empty((len(DETUNINGS_HZ), LANES), np.float32)

    def push(self, quanta: Quanta, narrow: Narrowband) -> list[Detection]:
        bass, first = self._decimator.push(narrow.samples, narrow.first * QUANTUM, quanta.count)
        phasors, newest = self._phasors.values, self._phasors.extend(quanta.count)
        _demodulate(bass, first, quanta.count, self._basis, phasors, newest)
        found = []
        done = quanta.first // quanta.length
        for row in range(-(done + 1) % EVERY_QUANTA, quanta.count, EVERY_QUANTA):
            end = (done + row + 1) * quanta.length
            start = max(end - WINDOW_QUANTA * quanta.length, 0)
            last = (newest + row + 1) * PHASOR
            for channel in range(len(bass)):
                window = phasors[channel, last - WINDOW_QUANTA * PHASOR : last]
                _cohere(window, self._turns, self._coherence, self._lines)
                mains, rms = _strongest_hum(self._coherence, self._lines)
                if rms > QUIETEST:
                    found.append(Detection(end, HUMS[mains], channel, start, end, rms))
        return found


def _side_by_side(waves: Any) -> Floats:
    return aligned(np.hstack([waves.real, waves.imag]))


@kernel
def _demodulate(
    bass: Floats, first: int, count: int, basis: Floats, phasors: Floats, newest: int
) -> None:
    for channel in range(len(bass)):
        for quantum in range(count):
            frame = channel * bass.shape[1] + (first + quantum + 1 - FRAME_QUANTA) * STEP
            real = imaginary = splat(0)
            for i in range(len(basis)):
                sample = load_one(bass, frame + i)
                real += sample * load(basis, 2 * i * LANES)
                imaginary += sample * load(basis, (2 * i + 1) * LANES)
            scale = 1 / sqrt(real * real + imaginary * imaginary + 1e-14)
            at = channel * phasors.shape[1] + (newest + quantum) * PHASOR
            store(phasors, at, real * scale)
            store(phasors, at + LANES, imaginary * scale)
            store(phasors, at + 2 * LANES, scale)


@lean_kernel
def _cohere(phasors: Floats, turns: Floats, coherence: Floats, rms: Floats) -> None:
    """Each line's coherence at each detuning, and its RMS where it is least disturbed."""
    for row in range(len(turns)):
        cosine, sine = load(turns, 2 * row * LANES), load(turns, (2 * row + 1) * LANES)
        real = imaginary = splat(0)
        for at in range(0, len(phasors), PHASOR):
            real, imaginary = (
                load(phasors, at) + real * cosine - imaginary * sine,
                load(phasors, at + LANES) + real * sine + imaginary * cosine,
            )
        store(coherence, row * LANES, sqrt(real * real + imaginary * imaginary) / WINDOW_QUANTA)
    reciprocals = splat(0)
    for at in range(0, len(phasors), PHASOR):
        reciprocals += load(phasors, at + 2 * LANES)
    store(rms, 0, WINDOW_QUANTA / reciprocals)


@lean_kernel
def _strongest_hum(coherence: Floats, rms: Floats) -> tuple[int, float]:
    """Which mains frequency hums loudest, and its RMS, or 0."""
    strongest, loudest = 0, 0.0
    for row in range(len(coherence)):
        for mains in range(len(MAINS_HZ)):
            first = mains * HARMONICS
            power, lines, divisor, lowest = 0.0, 0, 0, 0
            for number in range(HARMONICS, 0, -1):
                lane = first + number - 1
                if coherence[row, lane] > PRESENT and rms[lane] > QUIETEST_LINE:
                    power += (rms[lane] * coherence[row, lane]) ** 2
                    lines, divisor, lowest = lines + 1, math.gcd(divisor, number), number
            if lowest == 1:
                hums = lines > 1 or coherence[row, first] > CERTAIN
            else:
                in_tune = abs(DETUNINGS_HZ[row]) < IN_TUNE_HZ
                hums = lines > 1 and lowest <= 3 and (divisor == 1 or (divisor == 2 and in_tune))
                hums &= power < LOUDEST_WITHOUT_FUNDAMENTAL**2
            if hums and power > loudest:
                strongest, loudest = mains, power
    return strongest, math.sqrt(loudest)
