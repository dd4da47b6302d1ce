"""Five-second performances of each class: recorded, mixed from recordings, or modelled."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SAMPLES
from earmark.training.augment import effects, signals, synthesis
from earmark.training.augment.conditions import reperformed
from earmark.training.augment.effects import gain, mix, rms
from scripts.model import voices
from testbed.corpus import FIELD_COLLECTIONS, Clip

HOPS = 10
LENGTH = HOPS * HOP_SAMPLES
# True field recordings are the nearest to what users bring.
FIELD_WEIGHT = 2


class Pool:
    """Draws and mixes performances. A large collection counts for little more than a small one."""

    def __init__(self, clips: list[Clip], rng: Generator, mixing: float = 1) -> None:
        """`mixing` scales the share of performances that are made rather than recorded."""
        self._rng, self._mixing = rng, mixing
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
            stand_in = {"bells": self._bells, "other": self._noise}.get(label)
            sound = stand_in() if stand_in else self.performance("instrumental")
            return sound / rms(sound)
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
            "instrumental": [(0.5, self.accompanied), (0.08, self._modelled)],
            "bells": [(0.45, self._bells)],
            "other": [(0.24, self._noise), (0.04, self._crowd), (0.16, self._signal)],
        }
        draw = self._rng.random() / self._mixing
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

    def accompanied(self) -> Floats:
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

    def _signal(self) -> Floats:
        play = signals.line_up_tone if self._rng.random() < 0.65 else signals.timecode
        return play(self._rng, LENGTH)
