"""Sounds to damage, and what the Monitor makes of them."""

from functools import cache

import numpy as np
from scipy import signal

from earmark.analysis.events import Levels
from earmark.analysis.level_run import as_events
from earmark.analysis.monitor import Monitor

RATE = 48000


def gain(decibels):
    return 10 ** (decibels / 20)


def tone(hz, level_db, seconds, rate=RATE, phase=0.0):
    times = np.arange(round(seconds * rate)) / rate
    return gain(level_db) * np.sin(2 * np.pi * hz * times + phase)


def hiss(level_db, seconds, rate=RATE, seed=0):
    return gain(level_db) * np.random.default_rng(seed).standard_normal(round(seconds * rate))


def rounded(sound, bits):
    steps = 2 ** (bits - 1)
    return np.clip(np.rint(sound * steps), -steps, steps - 1) / steps


@cache
def _music(seconds, rate):
    times = np.arange(seconds * rate) / rate
    sound = np.zeros(len(times))
    for hz, sway in (196, 0.7), (247, 0.9), (311, 1.1):
        cycles = hz * times + 0.3 * np.sin(2 * np.pi * 5.5 * sway * times)
        swell = 1 + 0.3 * np.sin(2 * np.pi * sway * times)
        sound += swell * sum(np.sin(2 * np.pi * n * cycles) / n**1.5 for n in range(1, 7))
    breath = signal.lfilter(*signal.butter(2, 1500, fs=rate), hiss(-50, seconds, rate))
    return 0.06 * sound + breath + hiss(-80, seconds, rate, seed=1)


def music(seconds, rate=RATE):
    """Three voices with vibrato, at about -21 dBFS."""
    return _music(seconds, rate).copy()


def frames_of(sound):
    return np.ascontiguousarray(np.reshape(sound, (len(sound), -1)), np.float32)


def monitored(sound, rate=RATE, cuts=(), **options):
    """The mono mix and the events, for sound that is pushed in the blocks between `cuts`."""
    frames = frames_of(sound)
    monitor = Monitor(rate, frames.shape[1], **options)
    results = [*map(monitor.push, np.split(frames, list(cuts))), monitor.flush()]
    mono, events = zip(*results, strict=True)
    return np.concatenate(mono), as_events(event for some in events for event in some)


def levels(sound, rate=RATE, **options):
    return [event for event in monitored(sound, rate, **options)[1] if isinstance(event, Levels)]


def flags(sound, rate=RATE, **options):
    """Each finished flag, and the time at which it was first raised."""
    now, raised, finished = 0.0, {}, {}
    for event in monitored(sound, rate, **options)[1]:
        if isinstance(event, Levels):
            now = event.time
        else:
            first = raised.setdefault((event.kind, event.channel, event.start), now)
            if not event.ongoing:
                finished[event] = first
    assert len(finished) == len(raised), "every flag is finished, once"
    return finished
