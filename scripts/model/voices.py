"""Turns recorded voices into others: groups from soloists, and plain songs from speech."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.partials import FINE_RATE, FINE_STEP, FineSpectrum
from earmark.dsp.frontend.pitch import PitchTracker
from earmark.dsp.hop import RATE
from earmark.training.augment.effects import (
    at_speed,
    coloured,
    drift,
    fit_length,
    gain,
    log_uniform,
    retimed,
    rms,
    wavering,
)

HARMONY_SEMITONES = (-12, -12, -7, -5, -4, -3, 3, 4, 5, 7, 12)
SHORTEST_SYLLABLE_FRAMES = 7


def chorus(rng: Generator, voice: Floats) -> Floats:
    """Two to six singers from one, each with their own timing, tuning and colour."""
    length, in_parts = len(voice), rng.random() < 0.4
    looseness, mistuning = log_uniform(rng, 0.015, 0.2), rng.uniform(8, 35)
    behind_leader_db = rng.choice([0, 0, 4, 8])
    group = voice
    for _ in range(rng.choice([1, 1, 2, 2, 3, 4, 5])):
        semitones = rng.choice(HARMONY_SEMITONES) if in_parts and rng.random() < 0.6 else 0
        speed = 2 ** ((semitones + rng.normal(0, mistuning / 150)) / 12)
        lag = looseness * RATE * (rng.normal() + drift(rng, length, 2.5))
        singer = retimed(at_speed(voice, speed), (np.arange(length) + lag) / speed)
        singer = wavering(singer, mistuning * drift(rng, length, rng.uniform(3, 10)))
        singer = coloured(singer, rng, 4) * np.exp(0.25 * drift(rng, length, 2)).astype(np.float32)
        group = group + singer * (
            gain(rng.uniform(-5, 1) - behind_leader_db) * rms(voice) / rms(singer)
        )
    return group


def detached(rng: Generator, voice: Floats) -> Floats:
    """Part the notes more sharply, by deepening the dips in level that are there."""
    level = np.sqrt(uniform_filter1d(voice[::8] ** 2, 100) + 1e-12)
    relative = np.minimum(level / (uniform_filter1d(level, 1200) + 1e-9), 1.3)
    return voice * np.repeat(relative ** rng.uniform(0.5, 2), 8)[: len(voice)]


def pulsating(rng: Generator, voice: Floats) -> Floats:
    """A wide vibrato in pitch and level, as many traditions have."""
    hz = rng.uniform(4, 8) * np.exp(0.1 * drift(rng, len(voice), 3))
    cycle = np.sin(2 * np.pi * np.cumsum(hz) / RATE) * np.abs(1 + 0.4 * drift(rng, len(voice), 2))
    swell = np.exp(rng.uniform(0, 0.4) * cycle).astype(np.float32)
    return wavering(voice, rng.uniform(20, 90) * cycle) * swell


def sung(rng: Generator, speech: Floats, length: int) -> Floats:
    """Hold each syllable for a beat on a note, as an untrained singer does.

    The corpus has far more speakers than singers, and its singers favour long, ornate notes.
    """
    semitones, vowels, starts = _syllables(speech)
    beat, middle = log_uniform(rng, 0.17, 0.5) * FINE_RATE, np.median(semitones[vowels > 0.5])
    scale = middle + rng.uniform(-3, 0) + np.cumsum(rng.uniform(1.5, 3, rng.integers(1, 5)))
    frames, notes = [], []
    for start, end in zip(starts, [*starts[1:], len(vowels)], strict=True):
        own = vowels[start:end] + 0.01
        spare = max(beat * rng.choice([1, 1, 1, 1.5, 2, 3]) - len(own), 0)
        held = np.cumsum(1 + min(spare / own.sum(), 6) * own)
        frames.append(start + np.interp(np.arange(held[-1]), held, np.arange(len(own))))
        notes.append(np.full(len(frames[-1]), rng.choice(scale) + rng.normal(0, 0.25)))
    places = np.concatenate(frames)
    melody = uniform_filter1d(np.concatenate(notes), rng.integers(3, 9))
    spoken = np.interp(places, np.arange(len(semitones)), semitones)
    bends = np.clip(melody - spoken, -7, 9) * rng.uniform(0.8, 1)
    return _revoiced(rng, speech, places, bends, length)


def drawled(rng: Generator, speech: Floats, length: int) -> Floats:
    """Slow speech with another intonation, so that the marks of `sung` do not give a song away."""
    semitones, vowels, _ = _syllables(speech)
    uneven = np.exp(0.6 * drift(rng, len(vowels), 3 * FINE_STEP))
    held = np.cumsum(1 + rng.uniform(0, 0.7) * vowels * uneven)
    places = np.interp(np.arange(held[-1]), held, np.arange(len(held)))
    contour = np.interp(places, np.arange(len(semitones)), semitones - np.median(semitones))
    bends = np.clip(contour * rng.uniform(-0.3, 0.5), -5, 5) + rng.uniform(-2, 5)
    return _revoiced(rng, speech, places, bends, length)


def steadiness(voice: Floats) -> float:
    """The share of the time for which a pitch is held."""
    tracker = PitchTracker()
    hz, voiced, _, _ = np.hstack([tracker.push(each) for each in FineSpectrum().push(voice)])
    return float(np.mean(voiced[3:] * (np.abs(np.log2(hz[3:] / hz[:-3])) < 40 / 1200)))


def _syllables(speech: Floats) -> tuple[NDArray, NDArray, list[int]]:
    """For each fine frame, the pitch and how much of a vowel it is; and where syllables start."""
    tracker, hops = PitchTracker(), FineSpectrum().push(speech)
    hz, voiced, _, _ = np.hstack([tracker.push(partials) for partials in hops])
    level = uniform_filter1d(np.sqrt(np.concatenate([partials.power for partials in hops])), 3)
    semitones = median_filter(12 * np.log2(hz), 3)
    voiced[level.argmax()] = 1
    known = np.flatnonzero(voiced)
    known = known[np.abs(semitones[known] - np.quantile(semitones[known], 0.5, method="lower")) < 8]
    vowels = np.zeros(len(hz))
    vowels[known] = np.minimum(level[known] / (np.median(level[known]) + 1e-12), 1) ** 2
    starts = [0]
    for dip in np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] <= level[2:])) + 1:
        if dip - starts[-1] >= SHORTEST_SYLLABLE_FRAMES and vowels[starts[-1] : dip].sum() > 2:
            starts.append(int(dip))
    return np.interp(np.arange(len(hz)), known, semitones[known]), vowels, starts


def _revoiced(
    rng: Generator, speech: Floats, places: NDArray, bends: NDArray, length: int
) -> Floats:
    """Make fine frame i sound like frame `places[i]`, bent by `bends[i]` semitones."""
    frames = np.arange(length) / FINE_STEP
    tremor = rng.uniform(0.03, 0.3) * drift(rng, length, rng.uniform(4, 14))
    reading = np.cumsum(2 ** ((np.interp(frames, np.arange(len(bends)), bends) + tremor) / 12))
    # Stretching first leaves the room that reading at another speed then takes up.
    samples = np.arange(int(reading[-1]) + 1)
    sources = np.interp(np.interp(samples, reading, frames), np.arange(len(places)), places)
    voice = np.interp(reading, samples, retimed(speech, sources * FINE_STEP)).astype(np.float32)
    return fit_length(voice[: len(places) * FINE_STEP], length)
