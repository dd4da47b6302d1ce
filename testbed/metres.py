"""Bars in four metres, played on different instruments and at different tempos."""

import numpy as np

from earmark.dsp.hop import RATE

# How hard each quaver of a bar is struck.
METRES = {
    "2/4": [1, 0.2, 0.55, 0.2],
    "3/4": [1, 0.2, 0.55, 0.2, 0.55, 0.2],
    "5/4": [1, 0.2, 0.55, 0.2, 0.55, 0.2, 0.7, 0.2, 0.55, 0.2],
    "7/8": [1, 0.2, 0.55, 0.2, 0.55, 0.2, 0.2],
}
QUAVER_SECONDS = 0.22
TIMING_SECONDS = 0.004


def _drum(time, random):
    return np.sin(2 * np.pi * 110 * time * (1 + np.exp(-time / 0.02))) * np.exp(-time / 0.06)


def _rattle(time, random):
    return np.diff(random.normal(0, 0.3, len(time)), prepend=0) * np.exp(-time / 0.025)


def _lute(time, random):
    partials = np.arange(1, 9)[:, None]
    return (np.sin(2 * np.pi * 196 * partials * time) * np.exp(-7 * partials * time)).mean(axis=0)


def _bell(time, random):
    partials = np.array([[830], [1370], [2260], [3110]])
    return np.sin(2 * np.pi * partials * time).mean(axis=0) * np.exp(-time / 0.12)


INSTRUMENTS = {"drum": _drum, "rattle": _rattle, "lute": _lute, "bell": _bell}


def played(metre, instrument, tempo=1.0, seconds=20, seed=0):
    """Every stroke is a little uneven in time and strength. Only accents mark the bar."""
    random, time = np.random.default_rng(seed), np.arange(RATE // 2) / RATE
    audio = random.normal(0, 3e-4, (seconds + 1) * RATE)
    onsets = np.arange(0.05, seconds, QUAVER_SECONDS / tempo)
    for onset, accent in zip(onsets, np.resize(METRES[metre], len(onsets)), strict=True):
        at = round((onset + random.normal(0, TIMING_SECONDS)) * RATE)
        stroke = accent * random.uniform(0.9, 1.1) * INSTRUMENTS[instrument](time, random)
        audio[at : at + len(time)] += 0.4 * stroke
    return audio[: seconds * RATE].astype(np.float32)
