"""The corpus's scored material, as heard by models that never met its performers."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.io.annotations.reading import read_annotations
from earmark.models.model import Model, load_model
from earmark.training.augment import effects, synthesis
from earmark.training.observed import Observed, Part, observe
from testbed import corpus
from testbed.cache import cached
from testbed.corpus import DEV, FOLDS, SEFIRE_DEV, Clip
from testbed.sessions import Session, joined
from testbed.strophes import trimmed

HELD_OUT = Path(__file__).with_name("held-out")
# Commercial music, which the corpus's own figures leave out.
UNSCORED = ("emotify", "gtzan-genres")
SENTENCES = 40
SENTENCE_PAUSE_SECONDS = 14

Harm = Callable[[Floats, Generator], Floats]
Labelled = tuple[Floats, list[Part]]
Heard = list[tuple[Model, Observed]]


class Material:
    """What the models hear is cached by their features, so segmenters can be tried quickly."""

    def __init__(self, folder: Path, cache_folder: Path) -> None:
        self._folder, self._cache = folder, cache_folder
        clips = corpus.read_clips(folder, cache_folder) + corpus.read_sefire(folder, cache_folder)
        self._clips = [clip for clip in clips if clip.source not in UNSCORED]
        self._whole = corpus.read_whole(folder, cache_folder)
        rooms = corpus.read_rooms(folder, for_tests=True)
        self.harms: dict[str, Harm] = {
            "none": lambda audio, rng: audio,
            "measured room": lambda audio, rng: effects.in_measured_room(
                audio, rooms[rng.integers(len(rooms))]
            ),
            "1.5 s room": lambda audio, rng: effects.in_room(audio, rng, 1.5, direct_db=0),
            "hiss": lambda audio, rng: effects.mix(audio, effects.white(rng, len(audio)), -15),
            "300-3400 Hz": lambda audio, rng: effects.band_limited(audio, 300, 3400),
            "MP3": lambda audio, rng: effects.through_mp3(audio, 64),
            "30 dB quieter": lambda audio, rng: audio * effects.gain(-30),
        }
        self.model = cache(self._model)

    def clips(self, name: str, fold: int, harm: str = "none") -> list[tuple[Clip, Model, Observed]]:
        clips = [clip for clip in self._clips if clip.fold == fold]
        clips = [clip for clip in clips if fold == DEV or clip.label != "other"]
        heard = self._hear(name, fold, "clips", map(_labelled, clips), harm)
        return [(clip, *each) for clip, each in zip(clips, heard, strict=True)]

    def whole_pieces(self, name: str) -> list[tuple[Clip, Model, Observed]]:
        found = []
        for fold in range(FOLDS):
            pieces = [piece for piece in self._whole if piece.fold == fold]
            heard = self._hear(name, fold, "whole", map(_labelled, pieces))
            found += [(piece, *each) for piece, each in zip(pieces, heard, strict=True)]
        return found

    def takes_of_whole_pieces(self, name: str) -> Heard:
        """Each piece once, so that most joins are between two songs of the same performers."""

        def takes(fold: int) -> Iterable[Labelled]:
            pieces = [p for p in self._whole if p.fold == fold and not p.speech_until]
            return joined(pieces, np.random.default_rng(fold))

        return [each for k in range(FOLDS) for each in self._hear(name, k, "joined", takes(k))]

    def takes_of_clips(self, name: str, harm: str = "none") -> Heard:
        def read(path: Path) -> Labelled:
            spans = read_annotations(path.with_suffix(".txt")).spans
            parts = [Part(span.start, span.end, span.label) for span in spans]
            return soundfile.read(path, dtype="float32")[0], parts

        paths = sorted(self._folder.glob("takes/*.opus"))
        return self._hear(name, DEV, "takes", map(read, paths), harm)

    def takes_with_long_pauses(self, name: str) -> Heard:
        session = Session([c for c in self._clips if c.fold == DEV], [], np.random.default_rng(9))
        return self._hear(name, DEV, "pauses", (session.take(600, 0.3) for _ in range(6)))

    def lone_sentences(self, name: str) -> Heard:
        """3 s of talk from `dev` and SeFiRe's `dev`, in hiss 20 to 50 dB below it."""

        def takes() -> Iterable[Labelled]:
            rng, pause = np.random.default_rng(0), SENTENCE_PAUSE_SECONDS * RATE
            talk = [c for c in self._clips if c.fold in (DEV, SEFIRE_DEV) and c.label == "speech"]
            talk = [each for clip in talk if len(each := trimmed(clip.audio)) >= 3 * RATE]
            for index in rng.choice(len(talk), SENTENCES, replace=False):
                audio = np.pad(talk[index][: 3 * RATE], pause)
                hiss = synthesis.hiss(rng, len(audio))
                audio += hiss * (effects.gain(rng.uniform(-50, -20)) / effects.rms(hiss))
                yield audio * 0.03, [Part(pause / RATE, pause / RATE + 3, "speech")]

        return self._hear(name, DEV, "sentences", takes())

    def _model(self, name: str, fold: int) -> Model:
        in_cache = self._cache / f"{name}-{fold}.npz"
        return load_model(in_cache if fold < FOLDS else HELD_OUT / f"{name}.npz")

    def _hear(
        self, name: str, fold: int, what: str, made: Iterable[Labelled], harm: str = "none"
    ) -> Heard:
        model, rng = self.model(name, fold), np.random.default_rng(0)
        key = f"heard-{what}-{fold}-{harm}-{model.features}-{_network_id(model)}"

        def listen() -> list[Observed]:
            return [observe(model, [self.harms[harm](audio, rng)], parts) for audio, parts in made]

        return [(model, each) for each in cached(self._cache, key, listen)]


def _labelled(clip: Clip) -> Labelled:
    return clip.audio, [Part(0, len(clip.audio) / RATE, clip.label)]


def _network_id(model: Model) -> str | None:
    return replace(model, features="network").embedding_id
