"""What rooms, microphones, carriers and codecs do to a 16 kHz signal."""

import io

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, load, load_one, splat, store

GRAIN_SAMPLES = 512
SEARCH_SAMPLES = 112


def rms(signal: NDArray) -> float:
    return float(np.sqrt(np.mean(np.square(signal)))) + 1e-9


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def mix(signal: Floats, added: NDArray, decibels: float) -> Floats:
    """Add a sound at a level relative to the signal's."""
    return signal + (added * (gain(decibels) * rms(signal) / rms(added))).astype(np.float32)


def fit_length(signal: Floats, length: int) -> Floats:
    return np.pad(signal[:length], (0, max(0, length - len(signal))))


def white(rng: Generator, length: int) -> Floats:
    return rng.standard_normal(length, np.float32)


def drift(rng: Generator, length: int, hz: float) -> NDArray[np.float64]:
    """A random curve with a deviation of about 1, which turns `hz` times a second."""
    knots = rng.standard_normal(int(length * hz / RATE) + 2)
    return np.interp(np.arange(length) * (hz / RATE), np.arange(len(knots)), knots)


def filtered(signal: Floats, hz: NDArray, decibels: NDArray) -> Floats:
    """Apply a response that runs straight between the given points."""
    size = fft.next_fast_len(len(signal), real=True)
    levels = np.interp(fft.rfftfreq(size, 1 / RATE), hz, decibels).astype(np.float32)
    response = np.exp(levels * np.float32(np.log(10) / 20))
    return fft.irfft(fft.rfft(signal, size) * response, size)[: len(signal)]


def coloured(signal: Floats, rng: Generator, spread_db: float, tilt_db: float = 0) -> Floats:
    """A random response, on a slope of `tilt_db` an octave."""
    octaves = np.linspace(0, 7, rng.integers(6, 22))
    decibels = rng.normal(0, spread_db, len(octaves)) + tilt_db * (octaves - 3)
    return filtered(signal, 62.5 * 2**octaves, decibels)


def band_limited(signal: Floats, low: float, high: float, db_per_octave: float = 48) -> Floats:
    hz = np.geomspace(10, RATE / 2, 200)
    beyond = np.maximum(np.log2(low / hz), 0) + np.maximum(np.log2(hz / high), 0)
    return filtered(signal, hz, -db_per_octave * beyond)


def convolved(signal: Floats, response: NDArray) -> Floats:
    size = fft.next_fast_len(len(signal) + len(response), real=True)
    spectrum = fft.rfft(signal, size) * fft.rfft(response.astype(np.float32), size)
    return fft.irfft(spectrum, size)[: len(signal)]


def in_room(signal: Floats, rng: Generator, seconds: float, direct_db: float) -> Floats:
    """Reverberate with a decay of 60 dB in `seconds`, the direct sound `direct_db` above it."""
    times = np.arange(int(seconds * RATE), dtype=np.float32) / RATE
    tail = white(rng, len(times)) * np.exp(-6.9 * times / seconds)
    # High frequencies die sooner.
    bright = np.exp(-times * rng.uniform(0, 8) / seconds)
    tail = bright * tail + (1 - bright) * np.convolve(tail, np.hanning(7) / 2, "same")
    tail[: rng.integers(16, 200)] = 0
    tail /= np.linalg.norm(tail)
    tail[0] = gain(direct_db)
    return convolved(signal, tail / np.linalg.norm(tail))


def in_measured_room(signal: Floats, response: Floats, direct_db: float = 0) -> Floats:
    """Convolve with a room's response, whose first 3 ms are raised as at a nearer microphone."""
    response = response.copy()
    response[: 3 * RATE // 1000] *= gain(direct_db)
    return convolved(signal, response / np.linalg.norm(response))


def at_speed(signal: Floats, factor: float) -> Floats:
    return soxr.resample(signal, RATE * factor, RATE, "QQ" if factor < 1.15 else "LQ")


def wavering(signal: Floats, cents: NDArray) -> Floats:
    """Bend the pitch along a curve, as wow or an unsteady voice does."""
    places = np.arange(len(signal))
    lead = np.cumsum(cents - cents.mean()) * (np.log(2) / 1200)
    return np.interp(places + lead, places, signal).astype(np.float32)


def retimed(signal: Floats, places: NDArray) -> Floats:
    """Make sample i sound like sample `places[i]`, at the same pitch, by WSOLA."""
    margin = GRAIN_SAMPLES + SEARCH_SAMPLES
    starts = np.clip(places[:: GRAIN_SAMPLES // 2], 0, len(signal)).astype(np.int64) + margin
    out = np.zeros(len(places) + GRAIN_SAMPLES, np.float32)
    window = np.hanning(GRAIN_SAMPLES + 1)[:-1].astype(np.float32)
    _overlap_add(np.pad(signal, (margin, 2 * margin)), starts, window, out)
    return out[: len(places)]


@kernel
def _overlap_add(signal: Floats, starts: NDArray, window: Floats, out: Floats) -> None:
    half = GRAIN_SAMPLES // 2
    natural = starts[0]
    matches = np.empty(2 * SEARCH_SAMPLES, np.float32)
    for grain in range(len(starts)):
        first = starts[grain] - SEARCH_SAMPLES
        for lag in range(0, len(matches), LANES):
            match = splat(0)
            for k in range(0, half, 3):
                match += load_one(signal, natural + k) * load(signal, first + lag + k)
            store(matches, lag, match)
        choice = first + matches.argmax()
        for k in range(0, GRAIN_SAMPLES, LANES):
            at = grain * half + k
            store(out, at, load(out, at) + load(window, k) * load(signal, choice + k))
        natural = choice + half


def saturated(signal: Floats, drive: float) -> Floats:
    """Overload softly and a little unevenly, as a disc cutter or a tape does."""
    scale = drive / (4 * rms(signal))
    return ((np.tanh(signal * scale + 0.2) - np.tanh(0.2)) / scale).astype(np.float32)


def through_mp3(signal: Floats, kbits: int) -> Floats:
    # libsndfile spreads its compression level over 160 to 8 kbit/s at this sample rate.
    level, scale = (160 - kbits) / 152, 0.5 / max(float(np.abs(signal).max()), 1e-9)
    file = io.BytesIO()
    soundfile.write(
        file, signal * scale, RATE, format="MP3", compression_level=level, bitrate_mode="CONSTANT"
    )
    file.seek(0)
    return fit_length(soundfile.read(file, dtype="float32")[0], len(signal)) / scale
