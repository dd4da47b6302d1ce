"""A spectrum fine enough to part the harmonics of a voice, whatever the recording's level."""

from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.frontend.mel import FLOOR_POWER, mel_filters
from earmark.dsp.frontend.stft import Stft, hann
from earmark.dsp.hop import HOP_SAMPLES, HOP_SECONDS, RATE
from earmark.dsp.kernels.lanes import LANES, decibels, greatest, load, splat, sqrt, store
from earmark.dsp.kernels.matmul import Sparse
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, routine

FINE_SAMPLES = 1024
FINE_FRAMES = 32
FINE_STEP = HOP_SAMPLES // FINE_FRAMES
FINE_RATE = RATE // FINE_STEP
BIN_HZ = RATE / FINE_SAMPLES
# Above 4 kHz, partials are too blurred by vibrato to tell apart, and old carriers hold few.
BINS = 256
BANDS = 32

RANGE_DB = 65.0
PEAK_FALL_DB_PER_SECOND = 1.0
ENVELOPE_REACH_BINS = 12
# Rumble and DC would otherwise set the level.
LOWEST_LEVEL_BIN = 6


class Partials(NamedTuple):
    """Half a second as (bins or bands, 32 frames). Decibels count from the recent peak."""

    spectrum: Floats
    envelope: Floats  # the spectrum, smoothed across partials
    contrast: Floats  # root magnitude above its local mean, which favours the loud partials
    bands: Floats  # mel bands up to 8 kHz
    power: Floats  # (32,) from 100 Hz to 4 kHz, where a full-scale sine gives about 1


class FineSpectrum:
    """64 ms frames, 64 times a second."""

    def __init__(self) -> None:
        self._stft = Stft(hann(FINE_SAMPLES), FINE_STEP)
        self._bands = Sparse(mel_filters(BANDS, FINE_SAMPLES))
        # The first hop's last frame reaches this far into the second.
        self.delay = self._stft.delay - FINE_STEP
        self._wanted = HOP_SAMPLES + self.delay
        self._samples = FrameBuffer()
        self._peak = FLOOR_POWER

    def push(self, samples: Floats) -> list[Partials]:
        self._samples.extend(samples)
        hops = []
        while len(self._samples) >= self._wanted:
            power, _ = self._stft.push(self._samples.take(self._wanted))
            self._wanted = HOP_SAMPLES
            hops.append(self._normalise(power))
        return hops

    def _normalise(self, power: Floats) -> Partials:
        bands, level = self._bands(power), np.empty(FINE_FRAMES, np.float32)
        spectrum, envelope, contrast = np.empty((3, BINS, FINE_FRAMES), np.float32)
        self._peak = _follow_peak(power, self._peak, level)
        _whiten(power, bands, 1 / self._peak, spectrum, envelope, contrast)
        return Partials(spectrum, envelope, contrast, bands, level)


@lean_kernel
def _follow_peak(power: Floats, peak: float, level: Floats) -> float:
    """Fill in each frame's level, and give the new peak."""
    peak = larger(peak * 10 ** (-PEAK_FALL_DB_PER_SECOND * HOP_SECONDS / 10), FLOOR_POWER)
    for frame in range(0, FINE_FRAMES, LANES):
        summed = splat(0)
        for k in range(LOWEST_LEVEL_BIN, BINS):
            summed += load(power, k * FINE_FRAMES + frame)
        summed /= 1.5  # A Hann window spreads a sine's power over one and a half bins.
        store(level, frame, summed)
        peak = larger(peak, greatest(summed))
    return peak


@lean_kernel
def _whiten(
    power: Floats, bands: Floats, gain: float, spectrum: Floats, envelope: Floats, contrast: Floats
) -> None:
    floor = 10 ** (-RANGE_DB / 10)
    for at in range(0, bands.size, LANES):
        store(bands, at, decibels(load(bands, at) * gain + floor))
    for at in range(0, spectrum.size, LANES):
        relative = load(power, at) * gain + floor
        store(spectrum, at, decibels(relative))
        store(power, at, sqrt(sqrt(relative)))
    _smooth(spectrum, envelope)
    _smooth(power, contrast)
    for at in range(0, contrast.size, LANES):
        store(contrast, at, load(power, at) - load(contrast, at))


@routine
def _smooth(values: Floats, means: Floats) -> None:
    """A moving average across bins, over as many as there are at the edges."""
    for frame in range(0, FINE_FRAMES, LANES):
        running, count = splat(0), 0
        for centre in range(-ENVELOPE_REACH_BINS, BINS):
            entering, leaving = centre + ENVELOPE_REACH_BINS, centre - ENVELOPE_REACH_BINS - 1
            if entering < BINS:
                running += load(values, entering * FINE_FRAMES + frame)
                count += 1
            if leaving >= 0:
                running -= load(values, leaving * FINE_FRAMES + frame)
                count -= 1
            if centre >= 0:
                store(means, centre * FINE_FRAMES + frame, running * (1 / count))
