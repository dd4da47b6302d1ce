"""Five-second training examples, each made from the clips of one fold alone."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.content.descriptors import DESCRIPTORS, Descriptors, picture
from earmark.dsp.content.pulse import PULSES, Pulse
from earmark.dsp.frontend.partials import BINS, FINE_FRAMES, FineSpectrum
from earmark.dsp.frontend.pitch import PitchTracker
from earmark.dsp.hop import HOP_SAMPLES
from earmark.training.augment import effects, synthesis
from earmark.training.augment.conditions import degraded, reperformed
from earmark.training.augment.effects import gain, mix, rms
from scripts.model import voices
from testbed.corpus import CLASSES, FIELD_COLLECTIONS, Clip

HOPS = 10
LENGTH = HOPS * HOP_SAMPLES
LABELS = (*CLASSES, "music")
SHARES = (0.16, 0.19, 0.21, 0.28, 0.055, 0.07, 0.035)
# True field recordings are the nearest to what users bring.
FIELD_WEIGHT = 2
SOUNDING_DB = -22
# A pause counts for this much against a sounding hop, so `other` wins only when none sounds.
PAUSE_WEIGHT = 0.06
# Pictures and descriptors are stored as bytes, in these steps.
STEP = 1 / 40
INPUTS = BINS + DESCRIPTORS + PULSES
SHARD_EXAMPLES = 2000
# In a hall one note runs into the next, so a solo sounds like a choir, and talk like a song.
HALL_SHARDS = range(10, 15)


class Shard(NamedTuple):
    inputs: np.ndarray  # (examples, frames, bins + descriptors)
    weights: np.ndarray  # (examples, hops, labels)


class Pool:
    """Draws and mixes performances. A large collection counts for little more than a small one."""

    def __init__(self, clips: list[Clip], rng: Generator) -> None:
        self._rng = rng
        collections = defaultdict(list)
        for clip in clips:
            collections[clip.label, clip.source].append(clip)
        self._clips, self._odds = defaultdict(list), defaultdict(list)
        for (label, source), members in collections.items():
            lengths = np.array([len(clip.audio) for clip in members], float)
            weight = lengths.sum() ** 0.5 * len({clip.group for clip in members}) ** 0.2
            weight *= FIELD_WEIGHT if source in FIELD_COLLECTIONS else 1
            self._clips[label] += members
            self._odds[label] += list(weight * lengths**0.5 / (lengths**0.5).sum())

    def recorded(self, label: str, pace: float = 1) -> Floats:
        """An excerpt at an RMS of 1, or a modelled stand-in if the fold has none of the class."""
        rng = self._rng
        if not self._clips[label]:
            return self.performance("instrumental") if label == "music" else self._bells()
        odds = np.array(self._odds[label])
        audio = self._clips[label][rng.choice(len(odds), p=odds / odds.sum())].audio
        for _ in range(4):
            start = rng.integers(max(1, len(audio) - int(LENGTH * pace)))
            if rms(audio[start : start + LENGTH : 7]) > rms(audio[::53]) * gain(-10):
                break
        excerpt = reperformed(audio[start:], rng, LENGTH, pace)
        return excerpt / rms(excerpt)

    def performance(self, label: str) -> Floats:
        recipes: dict[str, list[tuple[float, Callable[[], Floats]]]] = {
            "speech": [
                (0.08, self._conversation),
                (0.08, lambda: self._unsteady("speech")),
                (0.22, self._drawled),
            ],
            "solo": [
                (0.06, lambda: self._unsteady("solo")),
                (0.1, self._pulsating),
                (0.15, lambda: self._brisk("solo")),
                (0.22, self._sung),
            ],
            "choir": [
                (0.4, self._chorus),
                (0.08, self._unmatched_voices),
                (0.15, lambda: self._brisk("choir")),
            ],
            "instrumental": [(0.5, self._accompanied), (0.08, self._modelled)],
            "bells": [(0.45, self._bells)],
            "other": [(0.25, self._noise), (0.04, self._crowd)],
        }
        draw = self._rng.random()
        for share, recipe in recipes.get(label, []):
            if (draw := draw - share) < 0:
                sound = recipe()
                return sound / rms(sound)
        return self.recorded(label)

    def _unsteady(self, label: str) -> Floats:
        rng = self._rng
        tremor = rng.uniform(10, 45) * effects.drift(rng, LENGTH, rng.uniform(3, 16))
        return effects.wavering(self.recorded(label), tremor)

    def _pulsating(self) -> Floats:
        plain = self._sung() if self._rng.random() < 0.6 else self.recorded("solo")
        return voices.pulsating(self._rng, plain)

    def _brisk(self, label: str) -> Floats:
        return voices.detached(self._rng, self.recorded(label, pace=self._rng.uniform(1.2, 2)))

    def _sung(self) -> Floats:
        # Where the speech's pitch was misread, the result still sounds like speech.
        for _ in range(3):
            song = voices.sung(self._rng, self.recorded("speech"), LENGTH)
            if voices.steadiness(song) > 0.33:
                return song
        return self._brisk("solo")

    def _drawled(self) -> Floats:
        return voices.drawled(self._rng, self.recorded("speech"), LENGTH)

    def _conversation(self) -> Floats:
        return mix(self.recorded("speech"), self.recorded("speech"), self._rng.uniform(-20, -3))

    def _crowd(self) -> Floats:
        return np.sum([self.recorded("speech") for _ in range(7)], axis=0)

    def _chorus(self) -> Floats:
        return voices.chorus(self._rng, self.performance("solo"))

    def _unmatched_voices(self) -> Floats:
        second = self.recorded(self._rng.choice(["solo", "choir"]))
        return mix(self.recorded("solo"), second, self._rng.uniform(-12, 2))

    def _accompanied(self) -> Floats:
        rng = self._rng
        if rng.random() < 0.06:
            # Talk over a steady drum is a chant.
            return mix(self._drawled(), synthesis.percussion(rng, LENGTH), rng.uniform(-8, 4))
        singing = self.performance(rng.choice(["solo", "choir"]))
        if rng.random() < 0.7:
            return mix(singing, synthesis.percussion(rng, LENGTH), rng.uniform(-17, 2))
        backing = self._modelled() if rng.random() < 0.2 else self.recorded("instrumental")
        return mix(singing, backing, rng.uniform(-14, 2))

    def _modelled(self) -> Floats:
        play = synthesis.tune if self._rng.random() < 0.75 else synthesis.percussion
        return play(self._rng, LENGTH)

    def _bells(self) -> Floats:
        return synthesis.bells(self._rng, LENGTH)

    def _noise(self) -> Floats:
        rng = self._rng
        noise = (synthesis.hiss, synthesis.wind, synthesis.crackle)[rng.integers(3)](rng, LENGTH)
        return mix(noise, synthesis.hum(rng, LENGTH), rng.uniform(-40, 15))


def example(pool: Pool, rng: Generator, in_hall: bool) -> tuple[Floats, Floats]:
    """A signal, and (hops, labels) of how much each label counts in each hop."""
    audio, weights = _labelled(pool, rng)
    scale = rms(audio)
    # Some examples start or end in a pause or another class, as a window at a boundary does.
    if (draw := rng.random()) < 0.2:
        hops = rng.integers(1, 8 if draw < 0.1 else 4)
        span = slice(0, hops) if rng.random() < 0.5 else slice(HOPS - hops, HOPS)
        if draw < 0.1:
            other = synthesis.hiss(rng, LENGTH)
            other *= gain(rng.uniform(-50, -20)) / rms(other)
            other_weights = np.tile(PAUSE_WEIGHT * (np.array(LABELS) == "other"), (HOPS, 1))
        else:
            other, other_weights = _labelled(pool, rng)
            other *= gain(rng.uniform(-6, 12))
        audio.reshape(HOPS, -1)[span] = other.reshape(HOPS, -1)[span] * scale
        weights[span] = other_weights[span]
    if in_hall:
        audio = effects.in_room(audio, rng, rng.uniform(0.9, 2.2), rng.uniform(-12, 4))
    if rng.random() < (0.45 if in_hall else 0.85):
        audio = degraded(audio, rng, pool.recorded("other") if rng.random() < 0.3 else None)
    return audio * 0.03, weights


def _labelled(pool: Pool, rng: Generator) -> tuple[Floats, Floats]:
    label = rng.choice(len(LABELS), p=SHARES)
    audio = pool.performance(LABELS[label]).astype(np.float32)
    levels = audio.reshape(HOPS, -1).std(axis=1)
    weights = np.zeros((HOPS, len(LABELS)), np.float32)
    weights[:, label] = (levels > levels.max() * gain(SOUNDING_DB)) | (LABELS[label] == "other")
    return audio, weights


def network_input(audio: Floats) -> np.ndarray:
    """(frames, bins + descriptors) for every whole hop, in steps of `STEP`."""
    spectrum, tracker, descriptors, pulse = FineSpectrum(), PitchTracker(), Descriptors(), Pulse()
    rows = [
        np.hstack(
            (
                picture(partials),
                descriptors.push(partials, tracker.push(partials)),
                pulse.push(partials.bands).T,
            )
        )
        for partials in spectrum.push(np.pad(audio, (0, spectrum.delay)))
    ]
    return np.clip(np.rint(np.concatenate(rows) / STEP), -127, 127).astype(np.int8)


def read_shard(clips: list[Clip], fold: int, number: int, cache: Path) -> Shard:
    """Examples from one fold, made when they are first asked for."""
    inputs, weights = (cache / f"{part}-{fold}-{number}.npy" for part in Shard._fields)
    if not weights.exists():
        made = _make_shard(clips, fold, number)
        np.save(inputs, made.inputs)
        np.save(weights, made.weights)
    return Shard(np.load(inputs, mmap_mode="r"), np.load(weights))


def _make_shard(clips: list[Clip], fold: int, number: int) -> Shard:
    rng = np.random.default_rng([fold, number])
    pool = Pool([clip for clip in clips if clip.fold == fold], rng)
    inputs = np.empty((SHARD_EXAMPLES, HOPS * FINE_FRAMES, INPUTS), np.int8)
    weights = np.empty((SHARD_EXAMPLES, HOPS, len(LABELS)), np.float32)
    for index in range(SHARD_EXAMPLES):
        audio, weights[index] = example(pool, rng, in_hall=number in HALL_SHARDS)
        inputs[index] = network_input(audio)
    return Shard(inputs, weights)
