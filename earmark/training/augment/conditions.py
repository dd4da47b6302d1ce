"""Random recording conditions, the same for every class, so that no class can be told by them."""

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.training.augment import effects, synthesis
from earmark.training.augment.effects import log_uniform, mix


def degraded(signal: Floats, rng: Generator, ambience: Floats | None = None) -> Floats:
    """The signal as some other place, microphone and carrier would have left it."""
    length = len(signal)
    if rng.random() < 0.55:
        signal = effects.in_room(signal, rng, log_uniform(rng, 0.15, 2.2), rng.uniform(-8, 14))
    if ambience is not None:
        signal = mix(signal, ambience, rng.uniform(-30, -9))
    signal = effects.coloured(signal, rng, rng.uniform(0, 5), rng.normal(0, 1.5))
    if rng.random() < 0.12:
        wow = rng.uniform(3, 15) * effects.drift(rng, length, log_uniform(rng, 1, 15))
        signal = effects.wavering(signal, wow)
    if rng.random() < 0.2:
        signal = effects.saturated(signal, log_uniform(rng, 0.5, 4))
    if rng.random() < 0.12:
        signal = mix(signal, synthesis.hum(rng, length), rng.uniform(-35, -12))
    if rng.random() < 0.18:
        signal = mix(signal, synthesis.crackle(rng, length), rng.uniform(-32, -10))
    if rng.random() < 0.4:
        low, high = log_uniform(rng, 60, 450), log_uniform(rng, 2500, 8000)
        signal = effects.band_limited(signal, low, high, log_uniform(rng, 15, 150))
    if rng.random() < 0.15:
        signal = mix(signal, synthesis.rumble(rng, length), rng.uniform(-22, 3))
    if rng.random() < 0.65:
        signal = mix(signal, synthesis.hiss(rng, length), rng.uniform(-42, -9))
    if rng.random() < 0.04:
        signal = effects.through_mp3(signal, rng.choice([16, 24, 32, 64]))
    return signal


def reperformed(signal: Floats, rng: Generator, length: int, pace: float = 1) -> Floats:
    """`length` samples as a higher or lower, faster or slower performer would have given them.

    `pace` hurries it further, at the same pitch.
    """
    speed = float(np.clip(2 ** rng.normal(0, 0.13), 0.75, 1.35))
    if rng.random() < 0.4:
        pace *= float(np.clip(2 ** rng.normal(0, 0.25), 0.65, 1.45))
    signal = effects.at_speed(signal[: int(length * speed * pace) + RATE // 10], speed)
    if pace != 1:
        signal = effects.retimed(signal, np.arange(length) * pace)
    return effects.fit_length(signal, length)
