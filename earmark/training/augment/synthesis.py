"""Modelled sounds, for the classes of which there are few recordings."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.training.augment.effects import (
    band_limited,
    coloured,
    convolved,
    drift,
    fit_length,
    gain,
    log_uniform,
    mix,
    rms,
    wavering,
    white,
)

# Hum, prime, tierce, quint, nominal and the upper partials of a church bell.
BELL_RATIOS = np.array([0.5, 1, 1.2, 1.5, 2, 2.5, 2.66, 3, 3.3, 4.1, 5.4, 6.8, 8.2])


def _times(seconds: float) -> Floats:
    return np.arange(int(seconds * RATE), dtype=np.float32) / np.float32(RATE)


def _modes(hz: NDArray, levels: NDArray, decays: NDArray, seconds: float) -> Floats:
    """Sinusoids that each fall to a third in their own time."""
    times = _times(seconds)
    sound = np.zeros_like(times)
    for pitch, level, decay in zip(hz.tolist(), levels.tolist(), decays.tolist(), strict=True):
        if pitch < RATE / 2:
            fall = np.exp(np.maximum(times * (-1 / decay), -20))
            sound += level * fall * np.sin(times * (2 * np.pi * pitch))
    return sound


def _burst(rng: Generator, low: float, high: float, attack: float, decay: float) -> Floats:
    times = _times(attack + 6 * decay)
    envelope = np.minimum(times / attack, np.exp(np.minimum(attack - times, 0) / decay))
    return band_limited(white(rng, len(times)), low, high, rng.uniform(6, 20)) * envelope


def _drum(rng: Generator) -> Floats:
    hz = log_uniform(rng, 55, 350) * np.array([1, 1.59, 2.14, 2.3, 2.65, 3.2]) ** rng.uniform(
        0.8, 1.2
    )
    decays = log_uniform(rng, 0.02, 0.2) / np.sqrt(np.arange(1, 7))
    skin = _modes(hz, rng.random(6) / np.arange(1, 7), decays, 0.7)
    slap = _burst(rng, 100, log_uniform(rng, 500, 5000), 0.001, log_uniform(rng, 0.005, 0.05))
    return mix(skin, fit_length(slap, len(skin)), rng.uniform(-20, 0))


def _rattle(rng: Generator) -> Floats:
    attack, decay = log_uniform(rng, 0.004, 0.05), log_uniform(rng, 0.015, 0.1)
    shake = _burst(rng, log_uniform(rng, 1200, 5000), 8000, attack, decay)
    return shake * np.exp(0.6 * drift(rng, len(shake), 300)).astype(np.float32)


def _clap(rng: Generator) -> Floats:
    clap = _burst(
        rng, rng.uniform(400, 1200), rng.uniform(1500, 4000), 0.001, rng.uniform(0.004, 0.02)
    )
    hands = np.zeros(RATE // 4, np.float32)
    hands[rng.integers(0, 900, rng.integers(1, 8))] = 1
    return convolved(hands, clap)


def _stick(rng: Generator) -> Floats:
    hz = log_uniform(rng, 400, 3000) * np.cumprod(rng.uniform(1.1, 1.7, 5))
    return _modes(hz, rng.random(5), log_uniform(rng, 0.004, 0.08) * rng.uniform(0.5, 1, 5), 0.4)


def _struck(rng: Generator, stroke: Floats, times: NDArray, length: int) -> Floats:
    sound = np.zeros(length + 2 * len(stroke), np.float32)
    for start in (times * RATE).astype(int) + len(stroke):
        if 0 <= start < length + len(stroke):
            sound[start : start + len(stroke)] += stroke * gain(rng.normal(0, 2.5))
    return sound[len(stroke) : -len(stroke)]


def percussion(rng: Generator, length: int) -> Floats:
    """One to three players of drums, rattles, claps and sticks, on one pulse."""
    pulse = log_uniform(rng, 0.13, 0.9)
    pulses = np.arange(-rng.random() * pulse, length / RATE, pulse)
    sound = np.zeros(length, np.float32)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        stroke = (_drum, _drum, _drum, _rattle, _rattle, _clap, _stick)[rng.integers(7)](rng)
        bar = np.append(True, rng.random(rng.choice([0, 0, 1, 2, 3, 5, 7])) < 0.65)
        times = pulses[np.resize(bar, len(pulses))]
        part = _struck(rng, stroke, times + rng.normal(0, 0.01, len(times)), length)
        sound += part * (gain(rng.uniform(-8, 0)) / rms(part))
    return sound


def bells(rng: Generator, length: int) -> Floats:
    """Up to six bells, tolled, swung or chimed."""
    prime, period = log_uniform(rng, 150, 900), log_uniform(rng, 0.5, 3)
    count, chimed = rng.choice([1, 1, 2, 3, 4, 5, 6]), rng.random() < 0.5
    sound = np.zeros(length, np.float32)
    for bell in range(count):
        ratios = BELL_RATIOS * rng.normal(1, 0.025, len(BELL_RATIOS))
        levels = rng.lognormal(0, 0.8, len(ratios)) * np.where(
            np.isin(BELL_RATIOS, (1.2, 2, 3)), 2, 1
        )
        decays = log_uniform(rng, 0.6, 2.5) * ratios**-0.8 * rng.lognormal(0, 0.3, len(ratios))
        # No bell is quite round, so its low partials come in pairs that beat.
        hz = np.append(prime * ratios, prime * ratios[:4] + rng.uniform(0.3, 4, 4))
        stroke = _modes(hz, np.append(levels, levels[:4] / 2), np.append(decays, decays[:4]), 4)
        stroke *= np.minimum((4 - _times(4)) / 2, 1)
        stroke = mix(stroke, fit_length(_burst(rng, 800, 5000, 0.001, 0.015), len(stroke)), -22)
        own = period if chimed else period * rng.uniform(0.8, 1.2)
        times = np.arange(-4, length / RATE, own) + own * (bell / count if chimed else rng.random())
        sound += _struck(rng, stroke, times, length) * gain(rng.uniform(-6, 0))
        prime *= 2 ** (rng.choice([1, 2, 2, 3, 4]) / 12)
    return sound


def _note(
    rng: Generator, hz: float, levels: NDArray, ratios: NDArray, decay: float, held: float
) -> Floats:
    """A struck or plucked note if it decays within its length, and a blown or bowed one if not."""
    seconds = held + min(3 * decay, 1) if decay < 2 else held + 0.03
    note = _modes(hz * ratios, levels, decay / np.sqrt(ratios), seconds)
    times = _times(seconds)
    edges = np.minimum(times / (0.002 if decay < 2 else 0.03), (seconds - times) / 0.03)
    if decay >= 2:
        note = wavering(note, rng.uniform(0, 8) * drift(rng, len(note), 8))
    return note * np.minimum(edges, 1)


def tune(rng: Generator, length: int) -> Floats:
    """A melody on a modelled string, bar, flute or reed."""
    is_bar = rng.random() < 0.25
    ratios = (
        np.array([1, rng.uniform(2.7, 6), rng.uniform(7, 11)]) if is_bar else np.arange(1.0, 13)
    )
    levels = rng.lognormal(0, 0.6, len(ratios)) * ratios ** -rng.uniform(0.4, 2.5)
    decay = log_uniform(rng, 0.05, 0.3) if is_bar else rng.choice([log_uniform(rng, 0.1, 1), 50])
    scale = log_uniform(rng, 100, 600) * 2 ** (np.cumsum(rng.uniform(1, 3, 7)) / 12)
    pulse = log_uniform(rng, 0.12, 0.45)
    sound, start = np.zeros(length + 4 * RATE, np.float32), 0
    while start < length:
        held = pulse * rng.choice([1, 1, 1, 2, 3])
        note = _note(rng, rng.choice(scale), levels, ratios, decay, held)
        sound[start : start + len(note)] += note * gain(rng.normal(0, 2))
        start += int(held * RATE)
    return sound[:length]


def hiss(rng: Generator, length: int) -> Floats:
    return coloured(white(rng, length), rng, rng.uniform(0, 3), rng.uniform(-6, 1))


def wind(rng: Generator, length: int) -> Floats:
    gusts = np.exp(rng.uniform(0.2, 1) * drift(rng, length, log_uniform(rng, 0.3, 6)))
    return coloured(white(rng, length), rng, 4, rng.uniform(-12, -3)) * gusts.astype(np.float32)


def hum(rng: Generator, length: int) -> Floats:
    harmonics = np.arange(1.0, rng.integers(3, 20))
    levels = rng.lognormal(0, 1, len(harmonics)) * harmonics ** -rng.uniform(0.3, 1.5)
    second = _modes(rng.choice([50, 60]) * harmonics, levels, np.full(len(levels), np.inf), 1)
    return np.resize(second, length)


def crackle(rng: Generator, length: int) -> Floats:
    """The surface of a worn disc, which swishes once in each turn."""
    ticks = np.zeros(length, np.float32)
    count = int(log_uniform(rng, 3, 400) * length / RATE) + 1
    ticks[rng.integers(0, length, count)] = rng.standard_t(3, count)
    turn = np.sin(
        2 * np.pi * rng.choice([0.55, 1.3, 2.6]) * np.arange(length) / RATE + 6 * rng.random()
    )
    swish = (1 + rng.uniform(0, 0.5) * turn).astype(np.float32)
    return coloured(mix(ticks, white(rng, length), rng.uniform(-10, 6)) * swish, rng, 3, -1.5)


def rumble(rng: Generator, length: int) -> Floats:
    """A turntable, a handled microphone or traffic."""
    top = log_uniform(rng, 40, 200)
    noise = band_limited(white(rng, length), top * rng.uniform(0.2, 0.9), top, rng.uniform(12, 40))
    swell = rng.uniform(0, 0.7) * drift(rng, length, log_uniform(rng, 1, 8))
    return noise * np.exp(swell).astype(np.float32)
