"""Assembles clips and whole pieces into takes: talk, titles, songs, remarks, pauses and noise."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.training.augment import effects, synthesis
from earmark.training.augment.conditions import degraded
from earmark.training.augment.effects import gain, log_uniform, mix, rms
from earmark.training.observed import Part
from testbed.corpus import FIELD_COLLECTIONS, MUSIC, Clip
from testbed.strophes import room_tone, trimmed, with_breaths, with_pauses, with_verses

MUSIC_SHARES = (0.39, 0.3, 0.26, 0.05)
WHOLE_SHARE = 0.3
PIECES_PER_TAKE = 6
# A shorter clip is a phrase or a note, and not a piece.
PIECE_SECONDS = 12
# Their clips are phrases, so two by one singer are seldom two songs. In order, they make one.
PHRASE_COLLECTIONS = ("csd-unison", "gtsinger", "makam-acapella")


def in_one_place(audio: Floats, rng: Generator) -> Floats:
    """With one room, band limit and hiss over it all."""
    audio = effects.in_room(audio, rng, log_uniform(rng, 0.15, 0.8), rng.uniform(2, 15))
    audio = effects.band_limited(audio, rng.uniform(40, 150), rng.uniform(4000, 8000))
    return mix(audio, synthesis.hiss(rng, len(audio)), rng.uniform(-40, -18))


def joined(
    pieces: Sequence[Clip], rng: Generator, varied: bool = False
) -> Iterator[tuple[Floats, list[Part]]]:
    """Takes that hold each piece once, uncut. `varied` changes their speed and conditions too."""
    order = rng.permutation(len(pieces))
    for some in np.array_split(order, -(-len(pieces) // PIECES_PER_TAKE)) if pieces else ():
        has_room_tone = varied and rng.random() < 0.5
        audio, parts = _one_after_another([pieces[k] for k in some], rng, has_room_tone)
        if varied:
            audio, parts = _varied(audio, parts, rng)
        else:
            audio = in_one_place(audio, rng)
        yield audio * (0.04 / rms(audio)), parts


def _varied(audio: Floats, parts: list[Part], rng: Generator) -> tuple[Floats, list[Part]]:
    speed = 2 ** rng.normal(0, 0.08)
    audio = effects.at_speed(audio, speed)
    if (draw := rng.random()) < 0.9:
        audio = degraded(audio, rng) if draw < 0.3 else in_one_place(audio, rng)
    return audio, [Part(start / speed, end / speed, label) for start, end, label in parts]


def _one_after_another(
    pieces: Sequence[Clip], rng: Generator, has_room_tone: bool
) -> tuple[Floats, list[Part]]:
    """With 2 to 8 s between them. Talk after talk is one part."""
    sounds, parts = [], []
    for piece in pieces:
        pause = np.zeros(int(rng.uniform(2, 8) * RATE), np.float32)
        sound = trimmed(piece.audio) * gain(rng.normal(0, 3))
        sounds += [sound, room_tone(rng, sound, len(pause)) if has_room_tone else pause]
        start = parts[-1].end if parts else 0.0
        if parts and parts[-1].label == piece.label == "speech":
            start = parts.pop().start
        parts.append(Part(start, (sum(map(len, sounds)) - len(pause) / 2) / RATE, piece.label))
    return np.concatenate(sounds)[: int(parts[-1].end * RATE)], parts


class Session:
    """Draws every sound from the clips that it is given, so that a fold's takes stay its own."""

    def __init__(self, clips: Sequence[Clip], whole: Sequence[Clip], rng: Generator) -> None:
        self._rng = rng
        self._clips: dict[str, list[Clip]] = defaultdict(list)
        for clip in clips:
            self._clips[clip.label].append(clip)
        self._whole = [piece for piece in whole if not piece.speech_until]
        self._played: set[Clip] = set()

    def take(self, seconds: float, long_pauses: float = 0.1) -> tuple[Floats, list[Part]]:
        """A take of at least this length, with that share of its segments silence or ambience."""
        rng, sounds, parts = self._rng, [self._pause(0, 5 * self._rng.random())], []
        label, last, start = self._next_label("", 0), None, 0.0
        has_room_tone, self._played = rng.random() < 0.5, set()
        while start < seconds:
            following = self._next_label(label, long_pauses)
            if label == "speech":
                sound = self._talk(is_title=following in MUSIC and rng.random() < 0.5)
            elif label == "silence":
                sound = self._pause(13, 40)
            else:
                last = self._draw(label, like=last)
                sound = self._performance(last)
            pause = self._pause_between(label, following)
            if has_room_tone:
                pause = room_tone(rng, sound, len(pause))
            level = gain(rng.normal(0, 3))
            sounds += [sound * level, pause * level]
            end = (sum(map(len, sounds)) - len(pause) / 2) / RATE
            parts.append(Part(start, end, label))
            label, start = following, end
        audio = np.concatenate(sounds, dtype=np.float32)[: int(start * RATE)]
        audio, parts = _varied(audio, parts, rng)
        return audio * (0.04 / rms(audio)), parts

    def _next_label(self, label: str, long_pauses: float) -> str:
        rng = self._rng
        if label not in ("silence", "other") and rng.random() < long_pauses:
            return str(rng.choice(["silence", "other"]))
        if label != "speech" and rng.random() < 0.45:
            return "speech"
        if label in MUSIC and rng.random() < 0.6:
            return label
        shares = np.array(MUSIC_SHARES) * [bool(self._clips[name]) for name in MUSIC]
        return str(rng.choice(MUSIC, p=shares / shares.sum()))

    def _pause_between(self, label: str, following: str) -> Floats:
        if {label, following} & {"silence", "other"}:
            return self._pause(0, 0)
        if label == following:
            return self._pause(2, 8)
        return self._pause(0, 0.8) if self._rng.random() < 0.35 else self._pause(0.8, 7)

    def _pause(self, shortest: float, longest: float) -> Floats:
        return np.zeros(int(self._rng.uniform(shortest, longest) * RATE), np.float32)

    def _performance(self, clip: Clip) -> Floats:
        rng, sound = self._rng, trimmed(clip.audio)
        if clip.label == "other":
            length = int(log_uniform(rng, 14, 40) * RATE)
            return np.resize(sound, length) * gain(rng.uniform(-6, 0))
        if clip in self._whole:
            # Its start or its end, which is where the boundaries are.
            length = int(rng.uniform(60, 180) * RATE)
            sound = trimmed(sound[:length] if rng.random() < 0.5 else sound[-length:])
        else:
            sound = self._piece_from(clip, sound)
        if len(sound) > 20 * RATE and rng.random() < 0.25:
            place = rng.integers(8 * RATE, len(sound) - 8 * RATE)
            remark = trimmed(self._draw("speech").audio)[: int(rng.uniform(1, 4) * RATE)]
            gaps = self._pause(0.1, 0.8), self._pause(0.1, 0.8)
            sound = np.concatenate((sound[:place], gaps[0], remark, gaps[1], sound[place:]))
        return sound

    def _piece_from(self, clip: Clip, sound: Floats) -> Floats:
        """Singers pause between verses more often than players do."""
        rng = self._rng
        if clip.source in PHRASE_COLLECTIONS and rng.random() < 0.6:
            own = [each for each in self._clips[clip.label] if each.group == clip.group]
            phrases = own[own.index(clip) :][: rng.integers(3, 7)]
            if phrases[1:]:
                return with_pauses(rng, [trimmed(each.audio) for each in phrases])
        while len(sound) < PIECE_SECONDS * RATE and clip.label != "solo":
            sound = np.concatenate((sound, self._pause(0, 0.6), sound))
        draw = rng.random() / (0.6 if clip.label in ("solo", "choir") else 0.15)
        if draw < 0.6 and len(sound) > 24 * RATE:
            return with_breaths(rng, sound[: 90 * RATE])
        if draw < 0.8 or len(sound) < PIECE_SECONDS * RATE:
            tune = trimmed(sound[: int(rng.uniform(12, 30) * RATE)])
            return with_verses(rng, tune, rng.uniform(20, 60))
        return trimmed(sound[: int(log_uniform(rng, 20, 90) * RATE)])

    def _talk(self, is_title: bool) -> Floats:
        """Clips of one speaker and an interviewer, with breaths and pauses for thought."""
        rng, first = self._rng, self._draw("speech")
        length = int((rng.uniform(2.5, 7) if is_title else log_uniform(rng, 8, 60)) * RATE)
        same = [clip for clip in self._clips["speech"] if clip.group == first.group]
        sounds = [trimmed(first.audio)]
        while sum(map(len, sounds)) < length:
            thinks = not is_title and rng.random() < 0.15
            pause = self._pause(2, 7) if thinks else self._pause(0.2, 0.6 if is_title else 2)
            asked = rng.random() < 0.3
            clip = self._draw("speech", like=first) if asked else same[rng.integers(len(same))]
            sounds += [pause, trimmed(clip.audio)]
        return trimmed(np.concatenate(sounds)[:length])

    def _draw(self, label: str, like: Clip | None = None) -> Clip:
        """A clip that this take has not had, most often from the same performers as the last."""
        rng, clips = self._rng, self._clips[label]
        whole = [piece for piece in self._whole if piece.label == label != "speech"]
        was_whole = like in whole
        if whole and rng.random() < (0.75 if was_whole else WHOLE_SHARE):
            clips = whole
        clips = self._preferred(clips, lambda clip: clip not in self._played)
        if like and like.source in PHRASE_COLLECTIONS:
            clips = self._preferred(clips, lambda clip: clip.group != like.group)
        for shared, chance in ("source", 0.7), ("group", 0.35):
            if like and rng.random() < chance:
                wanted = getattr(like, shared)
                clips = self._preferred(clips, lambda c, k=shared, v=wanted: getattr(c, k) == v)
        samples = Counter[str]()
        for clip in clips:
            samples[clip.source] += len(clip.audio)
        odds = np.array([len(clip.audio) / samples[clip.source] ** 0.5 for clip in clips])
        odds *= [2 if clip.source in FIELD_COLLECTIONS else 1 for clip in clips]
        clip = clips[rng.choice(len(clips), p=odds / odds.sum())]
        self._played.add(clip)
        return clip

    @staticmethod
    def _preferred(clips: list[Clip], is_wanted) -> list[Clip]:
        return list(filter(is_wanted, clips)) or clips
