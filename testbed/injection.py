"""Damages real recordings in known ways, for the fault benchmark and for fitting the trees.

Each function alters one channel in place at frame `at`, and returns the frames that it damaged.
"""

import io

import numpy as np
import soundfile
import soxr
from scipy import signal

CORPUS_RATE = 16000
# Sound counts as present within this of a recording's RMS. A dropout in a pause does no harm.
PRESENT_DB = -10
WAVE_TABLE = 2**15  # samples to a period
CODINGS = ("ALAW", "ULAW", "IMA_ADPCM", "MS_ADPCM")


def gain(decibels):
    return 10 ** (decibels / 20)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def transferred(clip, rate, level_db, own_rate=CORPUS_RATE):
    """A clip at another rate, with its peak at a given level and no offset."""
    sound = soxr.resample(clip - clip.mean(), own_rate, rate)
    return sound * np.float32(gain(level_db) / np.abs(sound).max())


def dither(frames, rng):
    return rng.random(frames, np.float32) - rng.random(frames, np.float32)


def digitised(sound, bits, noise):
    """Dithered with `noise`, rounded and limited, as a converter would."""
    steps = 2 ** (bits - 1)
    return np.clip(np.rint(sound.T * steps + noise), -steps, steps - 1).T / np.float32(steps)


def coded(sound, rate, subtype):
    """Through one of CODINGS and back."""
    file = io.BytesIO()
    soundfile.write(file, sound.clip(-1, 1), rate, subtype, format="WAV")
    file.seek(0)
    return soundfile.read(file, dtype="float32")[0][: len(sound)]


def sounding_place(sound, rate, first, frames, rms, rng):
    """A frame within 0.5 s of `first` with sound for 20 ms before, during and after `frames`."""
    side = rate // 50
    for at in first + rng.integers(rate // 2, size=8):
        parts = np.split(sound[at - side : at + frames + side], [side, side + frames])
        if min(np.sqrt(np.mean(part**2)) for part in parts) > rms * gain(PRESENT_DB):
            return int(at)
    return None


def click(sound, rate, at, height, rng):
    """Add a pulse, a doublet, a short ring or a burst of noise, from one sample to 1.5 ms long."""
    frames = max(round(log_uniform(rng, 0.00002, 0.0015) * rate), 1)
    phase = (np.arange(frames) + 0.5) / frames
    shape = (
        np.ones(frames),
        np.sin(np.pi * phase),
        np.exp(-4 * phase),
        np.sin(2 * np.pi * phase + 0.3),
        np.exp(-4 * phase) * np.cos(2 * np.pi * rng.uniform(1, 4) * phase),
        rng.standard_normal(frames),
    )[rng.integers(6)]
    sound[at : at + frames] += rng.choice((-1, 1)) * height * shape / np.abs(shape).max()
    return at, at + frames


def dip(sound, rate, at, frames, depth_db, rng, treble_loss=False):
    """Lower the level over 0.5 to 5 ms. Tape that lifts off the head loses treble most."""
    ramp = rng.uniform(0.0005, 0.005) * rate
    steps = np.arange(frames)
    inside = np.clip(np.minimum(steps, frames - steps) / ramp, 0, 1)
    lead = rate // 100
    quiet = sound[at - lead : at + frames] * gain(-depth_db)
    if treble_loss:
        quiet = signal.lfilter(*signal.butter(1, rng.uniform(1000, 3500), fs=rate), quiet)
    sound[at : at + frames] += inside * (quiet[lead:] - sound[at : at + frames])
    return at, at + frames


def splice(sound, at, frames):
    """Lose some samples, as a converter's driver may, and repeat the end to keep the length."""
    sound[at:-frames] = sound[at + frames :].copy()
    return at, at + 1


def repeat(sound, at, frames, lag):
    """Play again what was played `lag` frames before, over and over if `frames` is longer."""
    sound[at : at + frames] = np.resize(sound[at - lag : at], frames)
    return at, at + frames


def gap(sound, at, frames, held=False):
    sound[at : at + frames] = sound[at] if held else 0
    return at, at + frames


def clip(sound, at, frames, overload_db):
    """Flatten the top `overload_db` of a stretch, from one crossing of zero to another."""
    crossings = at + np.flatnonzero(np.diff(np.signbit(sound[at : at + frames]))) + 1
    stretch = sound[crossings[0] : crossings[-1]]
    ceiling = np.abs(stretch).max() * gain(-overload_db)
    np.clip(stretch, -ceiling, ceiling, out=stretch)
    return at, at + frames


def hum(sound, rate, rms, rng):
    """Add 50 or 60 Hz, a little off and drifting, with up to seven harmonics of random strength."""
    times = np.arange(len(sound)) / rate
    cycles = (rng.choice((50, 60)) + rng.normal(0, 0.08)) * times + 0.03 * np.sin(times / 2)
    numbers = np.arange(1, rng.integers(3, 9))
    add_harmonics(sound, cycles, gain(rng.normal(0, 4, len(numbers))) / numbers, rms, rng)
    return 0, len(sound)


def add_harmonics(sound, cycles, strengths, rms, rng):
    """Add a wave with harmonics of these `strengths`, whose phase at each frame is `cycles`."""
    spectrum = np.append(0, strengths * np.exp(2j * np.pi * rng.random(len(strengths))))
    wave = np.fft.irfft(spectrum, WAVE_TABLE)
    sound += (wave * rms / wave.std())[(cycles * WAVE_TABLE).astype(int) % WAVE_TABLE]
