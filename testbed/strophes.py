"""Makes songs with pauses between their verses out of clips, which seldom hold one."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.training.augment import effects
from earmark.training.augment.effects import gain, log_uniform, rms

LEVEL_SAMPLES = RATE // 10
TRIM_DB = -25
LOUDEST_ROOM_TONE_DB = -24
BREATH_SECONDS = 1, 10
FADE = np.hanning(RATE // 5).astype(np.float32)


def levels_of(audio: Floats) -> Floats:
    """The RMS of each tenth of a second."""
    return audio[: len(audio) // LEVEL_SAMPLES * LEVEL_SAMPLES].reshape(-1, LEVEL_SAMPLES).std(1)


def trimmed(audio: Floats) -> Floats:
    """Without its lead-in and run-out, at an RMS of 1."""
    levels = levels_of(audio)
    loud = np.flatnonzero(levels >= np.quantile(levels, 0.9) * gain(TRIM_DB))
    audio = audio[loud[0] * LEVEL_SAMPLES : (loud[-1] + 1) * LEVEL_SAMPLES]
    return audio / np.float32(rms(audio))


def room_tone(rng: Generator, audio: Floats, length: int) -> Floats:
    """Noise with the spectrum of a recording's quietest moment, as its own pauses would have."""
    levels = levels_of(audio)
    start = levels.argmin() * LEVEL_SAMPLES
    quietest = audio[start : start + LEVEL_SAMPLES] * np.hanning(LEVEL_SAMPLES)
    # Smoothed, so that no note rings on in it.
    power = np.convolve(np.abs(fft.rfft(quietest)) ** 2, np.hanning(61), "same")
    hz = fft.rfftfreq(LEVEL_SAMPLES, 1 / RATE)
    noise = effects.filtered(effects.white(rng, length + 1), hz, 10 * np.log10(power + 1e-12))
    return noise[:length] * float(min(levels.min(), gain(LOUDEST_ROOM_TONE_DB)) / rms(noise))


def with_breaths(rng: Generator, song: Floats) -> Floats:
    """The song, with a long breath at its quietest moment in every verse's worth of it."""
    verse, levels = int(log_uniform(rng, 9, 30) * 10), levels_of(song)
    quiet, places = np.convolve(levels, np.ones(3), "same"), [0]
    while (first := places[-1] + verse * 2 // 3) < len(levels) - 60:
        places.append(first + quiet[first : min(first + verse * 2 // 3, len(levels) - 50)].argmin())
    return with_pauses(
        rng, np.split(song, np.array(places[1:], int) * LEVEL_SAMPLES + LEVEL_SAMPLES // 2)
    )


def with_verses(rng: Generator, tune: Floats, seconds: float) -> Floats:
    """The tune again and again, drifting in pitch, tempo and colour as a singer's verses do."""
    verses, cents, sag = [tune], 0.0, rng.normal(0, 12)
    while len(verses) < 2 or sum(map(len, verses)) < seconds * RATE:
        cents += rng.normal(sag, 12)
        verse = effects.at_speed(tune, 2 ** (cents / 1200))
        pace = np.exp(rng.normal(0, 0.04) + 0.15 * effects.drift(rng, 2 * len(verse), 1))
        places = np.cumsum(pace)
        verse = effects.retimed(verse, places[places < len(verse)])
        verse = effects.wavering(verse, rng.uniform(10, 35) * effects.drift(rng, len(verse), 2))
        verses.append(effects.coloured(verse, rng, 2) * gain(rng.normal(0, 1.5)))
    return with_pauses(rng, verses)


def with_pauses(rng: Generator, verses: list[Floats]) -> Floats:
    """A singer's breaths are all of about one length."""
    usual, has_tone, sounds = log_uniform(rng, 1, 7), rng.random() < 0.7, []
    for verse in verses:
        length = int(np.clip(usual * np.exp(rng.normal(0, 0.3)), *BREATH_SECONDS) * RATE)
        faded, half = verse.copy(), len(FADE) // 2
        faded[:half] *= FADE[:half]
        faded[-half:] *= FADE[half:]
        sounds += [faded, room_tone(rng, verse, length) * has_tone]
    return np.concatenate(sounds[:-1], dtype=np.float32)
