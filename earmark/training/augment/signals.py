"""Technical signals that tapes carry, which are no music however steady their pitch."""

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.training.augment.effects import at_speed, fit_length, log_uniform

USUAL_TONES_HZ = (50, 63, 100, 250, 315, 333, 400, 440, 500, 700, 997, 1000, 1000, 1000, 3150, 6300)
TIMECODE_FRAME_RATES = (24, 25, 29.97, 30)
_SYNC_WORD = (0, 0, *[1] * 12, 0, 1)
_OVERSAMPLING = 6


def line_up_tone(rng: Generator, length: int) -> Floats:
    """A sine: steady, broken as a channel's ident is, or swept."""
    times = np.arange(length) / RATE
    hz = rng.choice(USUAL_TONES_HZ) if rng.random() < 0.6 else log_uniform(rng, 60, 7500)
    hz, draw = np.full(length, float(hz)), rng.random()
    if draw < 0.1:
        hz = np.clip(hz * 2 ** ((times - times.mean()) * rng.uniform(0.2, 1)), 20, 7800)
    tone = np.sin(2 * np.pi * np.cumsum(hz) / RATE)
    if draw > 0.8:
        tone *= (times + rng.uniform(0, 3)) % 3 > rng.uniform(0.25, 0.5)
    return tone.astype(np.float32)


def timecode(rng: Generator, length: int) -> Floats:
    """Linear timecode (SMPTE 12M): 80 bits a frame, in biphase mark."""
    frame_rate = rng.choice(TIMECODE_FRAME_RATES)
    frames = np.arange(int(length / RATE * frame_rate) + 2) + rng.integers(2_000_000)
    seconds, frames = np.divmod(frames, round(frame_rate))
    fields = frames, seconds % 60, seconds // 60 % 60, seconds // 3600
    user_bits = rng.integers(16, size=8) * 16 * (rng.random() < 0.4)
    digits = np.column_stack([digit for each in fields for digit in (each % 10, each // 10)])
    bits = np.unpackbits((digits + user_bits).astype(np.uint8), axis=1, bitorder="little")
    bits = np.hstack((bits, np.tile(_SYNC_WORD, (len(bits), 1)))).ravel()
    levels = np.cumsum(np.column_stack((np.ones_like(bits), bits))) % 2 * 2.0 - 1
    places = np.arange(length * _OVERSAMPLING) * (160 * frame_rate / RATE / _OVERSAMPLING)
    square = levels[places.astype(int)].astype(np.float32)
    return fit_length(at_speed(square, _OVERSAMPLING), length)
