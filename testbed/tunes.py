"""Synthetic melodies and drum patterns at 16 kHz, for tests of style."""

import numpy as np

from earmark.dsp.hop import RATE


def melody(semitones, seconds, tonic_hz=220.0, note_seconds=0.4, brightness=0.6):
    """The notes over and over, each struck and dying away."""
    time = np.arange(round(seconds * RATE)) / RATE
    note, since = np.divmod(time, note_seconds)
    pitch = tonic_hz * 2 ** (np.take(semitones, note.astype(int), mode="wrap") / 12)
    phase = 2 * np.pi * np.cumsum(pitch) / RATE
    tone = sum(brightness**harmonic * np.sin(harmonic * phase) for harmonic in range(1, 7))
    envelope = np.minimum(since / 0.01, 1) * np.exp(-2 * since / note_seconds)
    hiss = np.random.default_rng(0).normal(0, 1e-3, len(time))
    return (0.2 * tone * envelope + hiss).astype(np.float32)


def drums(pattern, seconds, pulse_seconds=0.15):
    """A burst of noise at each `x` of the pattern, over and over."""
    time = np.arange(round(seconds * RATE)) / RATE
    pulse, since = np.divmod(time, pulse_seconds)
    struck = np.take([mark == "x" for mark in pattern], pulse.astype(int), mode="wrap")
    noise = np.random.default_rng(1).normal(0, 0.1, len(time))
    return (noise * (0.01 + struck * np.exp(-since / 0.02))).astype(np.float32)


def lullaby(seed, seconds):
    """A slow pentatonic tune, a little different for each seed."""
    random = np.random.default_rng(seed)
    notes = random.choice([0, 0, 2, 4, 7, 9], 24)
    tonic_hz, note_seconds, brightness = random.uniform([200, 0.5, 0.5], [260, 0.7, 0.6])
    return melody(notes, seconds, tonic_hz, note_seconds, brightness)


def dance(seed, seconds):
    """A fast, high and bright tune over drums."""
    random = np.random.default_rng(seed)
    pulse = random.uniform(0.11, 0.14)
    tune = melody(random.choice([0, 1, 4, 5, 8], 24), seconds, 520, pulse, brightness=0.85)
    return 0.6 * tune + drums("x.xx.x.", seconds, pulse)
