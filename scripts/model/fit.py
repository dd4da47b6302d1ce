"""Trains the shipped models from the corpus, in about two and a half hours on one core.

    earmark models get large
    python -m scripts.model.fit [CORPUS] [--cache FOLDER]

Each step keeps its result in the cache, and is not done again. Beside the shipped models, which
have seen everything, it writes the models that figures come from: in `benchmarks/held-out/` those
that saw only `train`, and in the cache one for each fold that saw only the other folds.
"""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import torch

from earmark.dsp.hop import HOP_SAMPLES
from earmark.models import store
from earmark.models.boundary_layout import FEATURES
from earmark.models.model import Model, SmoothingSettings
from earmark.models.perceptron import Perceptron
from earmark.training.fitting import boundary_examples, fit_durations, fit_logistic
from earmark.training.observed import Observed, Part, observe
from scripts.model import settings
from scripts.model.networks import Networks
from scripts.model.settings import HeldOut, changed
from testbed.cache import cached
from testbed.corpus import CLASSES, DEV, FOLDS, MUSIC, read_clips, read_whole
from testbed.sessions import Session, joined

HELD_OUT = Path("benchmarks/held-out")
TAKES = {"default": 70, "marolt": 12}
TAKE_SECONDS = 270
# How often the whole pieces are also joined into takes of their own, in another order and place.
JOININGS = {"default": 8, "marolt": 0}
# Settings are chosen on the first of each fold's takes. Boundary classifiers learn from them all.
CHOOSING_TAKES = 30
# Seconds, from Marolt's later work on the EthnoMuse archive. It gives none for bells.
DURATIONS = {"speech": (140, 234), "solo": (66, 52), "choir": (107, 70), "instrumental": (102, 99)}

Segmenters = dict[int | None, dict[str, Any]]

_UNFITTED = Perceptron([(np.zeros((FEATURES, 1)), np.zeros(1))])
_MAROLT = Model(
    "marolt",
    CLASSES,
    MUSIC,
    "marolt",
    *[_UNFITTED] * 3,
    DURATIONS,
    context=SmoothingSettings(change=1, change_of_music=1),
    as_paper=True,
)


class Recipe:
    """A model is named by the fold that it never sees, nor `dev`; or None if it sees all."""

    def __init__(self, corpus: Path, cache: Path) -> None:
        self._cache, self._networks = cache, Networks(corpus, cache)
        self._clips, self._whole = read_clips(corpus, cache), read_whole(corpus, cache)

    def ship(self, name: str) -> None:
        places = {fold: (self._cache, f"-{fold}") for fold in range(FOLDS)}
        places |= {DEV: (HELD_OUT, ""), None: (store.SHIPPED, "")}
        for unseen, fields in self._segmenters(name).items():
            folder, suffix = places[unseen]
            model = replace(self.classifier(name, unseen), **fields)
            for each in [model] if model.as_paper else [model, self.large(model, unseen)]:
                each.save(folder / f"{each.name}{suffix}.npz")

    def classifier(self, name: str, unseen: int | None) -> Model:
        """A model with no segmenter yet."""
        if name == "marolt":
            return self._regression(unseen)
        arrays = self._networks.arrays(unseen)
        # Half precision halves the file and changes no label.
        network = {k: v.astype(np.float16) for k, v in arrays.items() if k.startswith("network.")}
        head = Perceptron.from_arrays(arrays, "head")
        model = Model(name, CLASSES, MUSIC, "network", head, _UNFITTED, _UNFITTED, {}, network)
        return replace(model, context=settings.SMOOTHING, includes=settings.INCLUDES)

    def large(self, default: Model, unseen: int | None) -> Model:
        """The geometric mean of the network's and the encoder's probabilities."""
        encoder = self._networks.encoder_head(unseen)
        weights, biases = zip(*default.head.layers, encoder, strict=True)
        head = Perceptron([(np.vstack(weights) / 2, np.mean(biases, axis=0))])
        return replace(default, name="large", features="large", head=head)

    def takes(self, name: str, fold: int) -> HeldOut:
        model = self.classifier(name, fold)

        def assemble() -> list[Observed]:
            own = ([c for c in each if c.fold == fold] for each in (self._clips, self._whole))
            session = Session(*own, np.random.default_rng(fold))
            made = (session.take(TAKE_SECONDS) for _ in range(TAKES[name]))
            return [observe(model, [audio], parts) for audio, parts in made]

        def join() -> list[Observed]:
            pieces = [each for each in self._whole if each.fold == fold and not each.speech_until]
            rng = np.random.default_rng([fold, 1])
            made = chain(*(joined(pieces, rng, varied=True) for _ in range(JOININGS[name])))
            return [observe(model, [audio], parts) for audio, parts in made]

        takes = cached(self._cache, f"joined-{name}-{fold}", join)
        takes += cached(self._cache, f"takes-{name}-{fold}", assemble)
        return [(model, take) for take in takes]

    def _segmenters(self, name: str) -> Segmenters:
        return cached(self._cache, f"segmenters-{name}", lambda: self._fit_segmenters(name))

    def _fit_segmenters(self, name: str) -> Segmenters:
        """The fields that each classifier lacks, fitted and chosen on the takes it may see."""
        as_paper = name == "marolt"
        takes = [self.takes(name, fold) for fold in range(DEV + 1)]
        examples = list(map(boundary_examples, takes))
        fitted: Segmenters = {}
        for unseen in *range(FOLDS), DEV, None:
            fitted[unseen] = settings.fit_boundaries([examples[k] for k in _seen(unseen)], as_paper)
            if not as_paper:
                parts = (part for k in _seen(unseen) for _, each in takes[k] for part in each.parts)
                fitted[unseen]["durations"] = _durations(parts)

        crossed = [changed(takes[k][:CHOOSING_TAKES], **fitted[k]) for k in range(FOLDS)]
        choices = settings.PAPER_WEIGHT_CHOICES if as_paper else settings.WEIGHT_CHOICES
        merits = np.array(
            [[settings.merit(changed(t, cutting=c)) for c in choices] for t in crossed]
        )
        print(f"Merit of each choice on each fold:\n{merits.round(3)}", flush=True)
        for unseen, fields in fitted.items():
            folds = [k for k in _seen(unseen) if k < FOLDS]
            best = choices[merits[folds].sum(axis=0).argmax()]
            own = changed(list(chain(*(crossed[k] for k in folds))), cutting=best)
            fields["cutting"] = replace(best, sharpness=settings.fit_confidence(own))
            if not as_paper:
                fields["context"] = settings.fit_smoothing(own)
        return fitted

    def _regression(self, unseen: int | None) -> Model:
        """The paper's classifier, on the clips as they are, with the classes weighted alike."""
        rows, targets, folds = self._marolt_windows
        seen = np.isin(folds, _seen(unseen))
        weights = seen.sum() / len(CLASSES) / np.bincount(targets[seen])[targets[seen]]
        return replace(_MAROLT, head=fit_logistic(rows[seen], targets[seen], weights))

    @cached_property
    def _marolt_windows(self) -> tuple[np.ndarray, ...]:
        def gather() -> tuple[np.ndarray, ...]:
            rows = []
            for clip in (clip for clip in self._clips if clip.label in CLASSES):
                heard = observe(_MAROLT, [clip.audio[: 60 * HOP_SAMPLES]], [])
                floor = max(each.level for each in heard.windows) - 25
                inside = [heard.windows[k] for k in heard.inside(Part(0, np.inf, ""))]
                label = CLASSES.index(clip.label)
                rows += [(each.features, label, clip.fold) for each in inside if each.level > floor]
            return tuple(map(np.array, zip(*rows, strict=True)))

        return cached(self._cache, "marolt-windows", gather)


def _durations(parts: Iterable[Part]) -> dict[str, tuple[float, float]]:
    """Halfway between the takes' own, which are cut short to hold more boundaries, and Marolt's."""
    own = fit_durations(parts)
    return {name: tuple(np.sqrt(np.multiply(own[name], DURATIONS[name]))) for name in DURATIONS}


def _seen(unseen: int | None) -> list[int]:
    return [fold for fold in range(DEV + 1 if unseen is None else FOLDS) if fold != unseen]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--cache", type=Path, default=Path("build/model"))
    parser.add_argument("--only", nargs="+", choices=TAKES, default=TAKES)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    recipe = Recipe(arguments.corpus, arguments.cache)
    for name in arguments.only:
        recipe.ship(name)


if __name__ == "__main__":
    main()
