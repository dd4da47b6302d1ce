"""Assembles clips into recording sessions: talk, songs, remarks, pauses, silence and ambience."""

from collections import defaultdict

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.training.augment import effects, synthesis
from earmark.training.augment.conditions import degraded
from earmark.training.augment.effects import gain, log_uniform, mix, rms
from earmark.training.observed import Part
from testbed.corpus import FIELD_COLLECTIONS, MUSIC, Clip

MUSIC_SHARES = (0.38, 0.27, 0.29, 0.06)
TRIM_DB = -25
TRIM_SAMPLES = RATE // 10


class Session:
    """Draws every sound from the clips that it is given, so that a fold's takes stay its own."""

    def __init__(self, clips: list[Clip], rng: Generator) -> None:
        self._rng = rng
        self._clips: dict[str, list[Clip]] = defaultdict(list)
        for clip in clips:
            self._clips[clip.label].append(clip)

    def take(self, seconds: float, long_pauses: float = 0.12) -> tuple[Floats, list[Part]]:
        """A take of at least this length, with that share of its segments silence or ambience."""
        rng, sounds, parts = self._rng, [self._pause(0, 5)], []
        label, source, start = self._next_label("", 0), None, 0.0
        while start < seconds:
            sound, source = self._segment(label, source)
            following = self._next_label(label, long_pauses)
            pause = self._pause_between(label, following)
            sounds += [sound * gain(rng.normal(0, 3)), pause]
            end = (sum(map(len, sounds)) - len(pause) / 2) / RATE
            parts.append(Part(start, end, label))
            label, start = following, end
        audio = np.concatenate(sounds, dtype=np.float32)[: int(start * RATE)]
        if rng.random() < 0.35:
            audio = degraded(audio, rng)
        else:
            audio = effects.in_room(audio, rng, log_uniform(rng, 0.15, 0.8), rng.uniform(2, 15))
            audio = effects.band_limited(audio, rng.uniform(40, 150), rng.uniform(4000, 8000))
            audio = mix(audio, synthesis.hiss(rng, len(audio)), rng.uniform(-40, -18))
        return audio * (0.04 / rms(audio)), parts

    def _next_label(self, label: str, long_pauses: float) -> str:
        rng = self._rng
        if label not in ("silence", "other") and rng.random() < long_pauses:
            return str(rng.choice(["silence", "other"]))
        if label != "speech" and rng.random() < 0.55:
            return "speech"
        if label in MUSIC and rng.random() < 0.4:
            return label
        shares = np.array(MUSIC_SHARES) * [bool(self._clips[name]) for name in MUSIC]
        return str(rng.choice(MUSIC, p=shares / shares.sum()))

    def _pause_between(self, label: str, following: str) -> Floats:
        if {label, following} & {"silence", "other"}:
            return self._pause(0, 0)
        if label == following:
            return self._pause(2, 8)
        return self._pause(0, 0.6) if self._rng.random() < 0.35 else self._pause(0.6, 7)

    def _pause(self, shortest: float, longest: float) -> Floats:
        return np.zeros(int(self._rng.uniform(shortest, longest) * RATE), np.float32)

    def _segment(self, label: str, last_source: str | None) -> tuple[Floats, str | None]:
        rng = self._rng
        if label == "silence":
            return self._pause(13, 40), last_source
        first = self._draw(label, last_source if rng.random() < 0.5 else None)
        length = int(log_uniform(rng, 9 if label == "speech" else 14, 80) * RATE)
        sound = self._run_on(first, length)
        if label == "other":
            return sound * gain(rng.uniform(-6, 0)), last_source
        if label in MUSIC and len(sound) > 20 * RATE and rng.random() < 0.3:
            place = rng.integers(8 * RATE, len(sound) - 8 * RATE)
            remark = _trimmed(self._draw("speech", None))[: int(rng.uniform(1, 4) * RATE)]
            gaps = self._pause(0.1, 0.8), self._pause(0.1, 0.8)
            sound = np.concatenate((sound[:place], gaps[0], remark, gaps[1], sound[place:]))
        return sound, first.source

    def _run_on(self, first: Clip, length: int) -> Floats:
        """Join short clips of one performer, with breaths, and in talk with pauses for thought."""
        rng, sounds = self._rng, [_trimmed(first)]
        same = [clip for clip in self._clips[first.label] if clip.group == first.group]
        enough = length if first.label == "speech" else 14 * RATE
        while sum(map(len, sounds)) < enough:
            if first.label == "speech":
                pause = self._pause(2, 7) if rng.random() < 0.15 else self._pause(0.2, 2)
                interviewer = rng.random() < 0.3
                clip = (
                    self._draw("speech", first.source)
                    if interviewer
                    else same[rng.integers(len(same))]
                )
            else:
                pause = self._pause(0, 0 if first.label == "other" else 0.6)
                clip = same[rng.integers(len(same))] if first.label == "solo" else first
            sounds += [pause, _trimmed(clip)]
        return _trimmed_audio(np.concatenate(sounds)[:length])

    def _draw(self, label: str, source: str | None) -> Clip:
        clips = [clip for clip in self._clips[label] if clip.source == source] or self._clips[label]
        seconds = defaultdict(int)
        for clip in clips:
            seconds[clip.source] += len(clip.audio)
        odds = np.array([len(clip.audio) / seconds[clip.source] ** 0.5 for clip in clips])
        odds *= [2 if clip.source in FIELD_COLLECTIONS else 1 for clip in clips]
        return clips[self._rng.choice(len(clips), p=odds / odds.sum())]


def _trimmed(clip: Clip) -> Floats:
    return _trimmed_audio(clip.audio)


def _trimmed_audio(audio: Floats) -> Floats:
    """Without its lead-in and run-out, at an RMS of 1."""
    levels = (
        audio[: len(audio) // TRIM_SAMPLES * TRIM_SAMPLES].reshape(-1, TRIM_SAMPLES).std(axis=1)
    )
    loud = np.flatnonzero(levels >= np.quantile(levels, 0.9) * gain(TRIM_DB))
    audio = audio[loud[0] * TRIM_SAMPLES : (loud[-1] + 1) * TRIM_SAMPLES]
    return audio / np.float32(rms(audio))
