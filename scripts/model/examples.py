"""Five-second training examples, each made from the clips of one part of the corpus alone."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.content.descriptors import DESCRIPTORS, Descriptors, picture
from earmark.dsp.content.pulse import PULSES, Pulse
from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.dsp.frontend.partials import BINS, FineSpectrum
from earmark.dsp.frontend.pitch import PitchTracker
from earmark.dsp.hop import HOP_SAMPLES
from earmark.models.encoder.transformer import Encoder
from earmark.models.encoder.weights import load_weights
from earmark.training.augment import effects, synthesis
from earmark.training.augment.conditions import degraded
from earmark.training.augment.effects import gain, rms
from scripts.model.pool import HOPS, Pool
from testbed.cache import cached
from testbed.corpus import CLASSES, MUSIC, SEFIRE_TRAIN, Clip

# The classes that each label allows.
LABELS = {name: (name,) for name in CLASSES} | {"music": MUSIC, "played": ("instrumental", "bells")}
SHARES = (0.16, 0.19, 0.21, 0.265, 0.055, 0.085, 0.035, 0)
SEFIRE_SHARES = (0.22, 0.28, 0.25, 0.05, 0, 0, 0, 0.2)
# Recorded choirs come with a hall of their own, so the other voices are put in one more often.
ROOM_SHARES, ROOM_SHARE = {"solo": 0.45, "speech": 0.38, "choir": 0.25}, 0.3
SOUNDING_DB = -22
# A pause counts for this much against a sounding hop, so `other` wins only when none sounds.
PAUSE_WEIGHT = 0.06
# Pictures and descriptors are stored as bytes, in these steps.
STEP = 1 / 40
INPUTS = BINS + DESCRIPTORS + PULSES
SHARD_EXAMPLES = 1000
# Change it when going on from trained networks, so that they hear new examples.
SEED = 1
# The encoder costs more than all the rest, so it hears one window of each example.
ENCODED_HOPS = slice(2, 8)
PLAIN_WINDOWS, PLAIN_RANGE_DB = 6, -15


class Shard(NamedTuple):
    inputs: np.ndarray  # (examples, frames, bins + descriptors)
    embeddings: np.ndarray  # (examples, 1536) of the encoder
    weights: np.ndarray  # (examples, hops, labels)


class ExampleMaker:
    def __init__(self, clips: list[Clip], rooms: list[Floats], rng: Generator) -> None:
        # SeFiRe's clips are from the field as they are, so they need less done to them.
        self._is_field = clips[0].fold >= SEFIRE_TRAIN
        self._pool = Pool(clips, rng, mixing=0.3 if self._is_field else 1)
        self._rooms, self._rng = rooms, rng

    def example(self) -> tuple[Floats, Floats]:
        """A signal, and (hops, labels) of how much each label counts in each hop."""
        rng = self._rng
        audio, weights = self._labelled()
        label = list(LABELS)[weights.sum(axis=0).argmax()]
        # Some examples start or end in a pause or another class, as a window at a boundary does.
        if (draw := rng.random()) < 0.2:
            hops = rng.integers(1, 8 if draw < 0.12 else 4)
            span = slice(0, hops) if rng.random() < 0.5 else slice(HOPS - hops, HOPS)
            other, other_weights = self._pause() if draw < 0.12 else self._labelled()
            scale = rms(audio) * gain(rng.uniform(-6, 9))
            audio.reshape(HOPS, -1)[span] = other.reshape(HOPS, -1)[span] * scale
            weights[span] = other_weights[span]
        return self._recorded(audio, label) * 0.03, weights

    def _recorded(self, audio: Floats, label: str) -> Floats:
        """In a live room one note runs into the next, so a solo sounds like a choir."""
        rng = self._rng
        share = ROOM_SHARES.get(label, ROOM_SHARE) * (0.7 if self._is_field else 1)
        if in_room := rng.random() < share:
            response = self._rooms[rng.integers(len(self._rooms))]
            response = effects.at_speed(response, rng.uniform(0.8, 1.25))
            audio = effects.in_measured_room(audio, response, max(rng.uniform(-8, 12), 0))
        if rng.random() < (0.5 if in_room or self._is_field else 0.85):
            ambience = self._pool.recorded("other") if rng.random() < 0.3 else None
            audio = degraded(audio, rng, ambience)
        return audio

    def _pause(self) -> tuple[Floats, Floats]:
        hiss = synthesis.hiss(self._rng, HOPS * HOP_SAMPLES)
        weights = np.tile(PAUSE_WEIGHT * (np.array(list(LABELS)) == "other"), (HOPS, 1))
        return hiss * (gain(self._rng.uniform(-50, -24)) / rms(hiss)), weights

    def _labelled(self) -> tuple[Floats, Floats]:
        column = self._rng.choice(len(LABELS), p=SEFIRE_SHARES if self._is_field else SHARES)
        label, pool = list(LABELS)[column], self._pool
        if label == "played":
            audio = pool.recorded("instrumental")
        elif label == "instrumental" and self._is_field:
            audio = pool.accompanied()
        else:
            audio = pool.performance(label)
        audio = (audio / rms(audio)).astype(np.float32)
        levels = audio.reshape(HOPS, -1).std(axis=1)
        weights = np.zeros((HOPS, len(LABELS)), np.float32)
        weights[:, column] = (levels > levels.max() * gain(SOUNDING_DB)) | (label == "other")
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


def read_shard(clips: list[Clip], rooms: list[Floats], number: int, cache: Path) -> Shard:
    """Examples from the clips of one fold, made when they are first asked for."""
    fold = clips[0].fold
    paths = [cache / f"{part}-{fold}-{number}.npy" for part in Shard._fields]
    if not paths[-1].exists():
        maker = ExampleMaker(clips, rooms, np.random.default_rng([fold, number, SEED]))
        encoder, rows = Encoder(load_weights()), []
        for _ in range(SHARD_EXAMPLES):
            audio, weights = maker.example()
            window = audio.astype(np.float32).reshape(HOPS, -1)[ENCODED_HOPS].ravel()
            rows.append((network_input(audio), encoder.embed(window), weights))
        for path, column in zip(paths, zip(*rows, strict=True), strict=True):
            np.save(path, np.array(column))
    return Shard(*(np.load(path, mmap_mode="r") for path in paths))


def plain_examples(clips: list[Clip], cache: Path) -> tuple[Floats, Floats]:
    """The embeddings of some of each clip's louder windows as they are, and their labels."""

    def embed() -> tuple[Floats, ...]:
        encoder, rows, size = Encoder(load_weights()), [], WINDOW_HOPS * HOP_SAMPLES
        for clip in (clip for clip in clips if len(clip.audio) >= size):
            count = min(round(len(clip.audio) / size), PLAIN_WINDOWS)
            starts = np.linspace(0, len(clip.audio) - size, count).astype(int)
            windows = [clip.audio[start : start + size] for start in starts]
            quietest = max(map(rms, windows)) * gain(PLAIN_RANGE_DB)
            is_played = clip.label == "instrumental" and clip.fold >= SEFIRE_TRAIN
            label = np.float32(np.array(list(LABELS)) == ("played" if is_played else clip.label))
            rows += [(encoder.embed(each), label) for each in windows if rms(each) >= quietest]
        return tuple(map(np.array, zip(*rows, strict=True)))

    return cached(cache, f"plain-{clips[0].fold}", embed)
