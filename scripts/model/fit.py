"""Trains the shipped models from the corpus, in about two hours on one core.

    python -m scripts.model.fit [CORPUS] [--cache FOLDER]

Each step keeps its result in the cache, and is not done again. Beside the shipped models, which
have seen everything, it writes the models that figures come from: in `benchmarks/held-out/` those
that saw only `train`, and in the cache one for each fold that saw only the other folds.
"""

import argparse
import pickle
from collections.abc import Callable, Sequence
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
from earmark.models.model import Model, SegmenterWeights, SmoothingSettings
from earmark.models.perceptron import Perceptron
from earmark.training.fitting import boundary_examples, fit_logistic
from earmark.training.observed import Observed, Part, observe
from scripts.model import settings
from scripts.model.examples import HALL_SHARDS, Shard, read_shard
from scripts.model.network import Network, train
from testbed.corpus import CLASSES, DEV, FOLDS, MUSIC, read_clips
from testbed.sessions import Session

HELD_OUT = Path("benchmarks/held-out")
SHARDS = {0: 4, 1: 5, 2: 4, DEV: 4}
LEARNING_RATE, HALL_LEARNING_RATE = 4e-3, 6e-4
# By the fold that the network does not see.
STEPS = {0: 2000, 1: 2000, 2: 2000, DEV: 8000, None: 2500}
HALL_STEPS = {0: 1500, 1: 1500, 2: 1500, DEV: 5000, None: 5000}
# The share kept of the hall round's change to the weights. All of it costs accuracy in dry rooms.
KEPT = 0.75
TAKE_SHARDS, SHARD_TAKES, TAKE_SECONDS = 3, 45, 240
MAROLT_TAKES_PER_FOLD = 15
# Seconds, from Marolt's later work on the EthnoMuse archive. It gives none for bells.
DURATIONS = {"speech": (140, 234), "solo": (66, 52), "choir": (107, 70), "instrumental": (102, 99)}

_UNFITTED = Perceptron([(np.zeros((FEATURES, 1)), np.zeros(1))])


class Recipe:
    def __init__(self, corpus: Path, cache: Path) -> None:
        self._cache = cache
        self._clips = read_clips(corpus, cache)

    def network(self, unseen: int | None, halls: bool = True) -> Model:
        """A model with no segmenter yet, that has seen neither that fold nor `dev`; or all."""
        path = self._cache / f"network-{unseen}{'-halls' * halls}.npz"
        if not path.exists():
            trained = self._with_halls(unseen) if halls else self._first_round(unseen)
            np.savez(path, **trained)
        arrays = dict(np.load(path))
        # Half precision halves the file and changes no label.
        network = {k: v.astype(np.float16) for k, v in arrays.items() if k.startswith("network.")}
        return _model("default", "network", Perceptron.from_arrays(arrays, "head"), network)

    def _first_round(self, unseen: int | None) -> store.Arrays:
        """The network of all the folds goes on from that of `train`."""
        start, rate = None, LEARNING_RATE
        if unseen is None:
            self.network(DEV, halls=False)
            start, rate = Network(), LEARNING_RATE / 3
            start.load_state_dict(torch.load(self._cache / f"network-{DEV}.pt"))
        network = train(self._shards(unseen), STEPS[unseen], rate, start)
        torch.save(network.state_dict(), self._cache / f"network-{unseen}.pt")
        return network.arrays()

    def _with_halls(self, unseen: int | None) -> store.Arrays:
        first = self.network(unseen, halls=False)
        before = first.network | first.head.arrays("head")
        shards, start = self._shards(unseen, HALL_SHARDS), Network.from_arrays(before)
        after = train(shards, HALL_STEPS[unseen], HALL_LEARNING_RATE, start).arrays()
        return {k: KEPT * after[k] + (1 - KEPT) * before[k].astype(np.float32) for k in after}

    def _shards(self, unseen: int | None, extra: Sequence[int] = ()) -> list[Shard]:
        return [
            read_shard(self._clips, fold, number, self._cache)
            for fold in _seen(unseen)
            for number in (*range(SHARDS[fold]), *extra)
        ]

    def regression(self, unseen: int | None) -> Model:
        """The paper's classifier, on the clips as they are, with the classes weighted alike."""
        seen = _seen(unseen)
        rows, targets, folds = self._marolt_windows
        rows, targets = rows[np.isin(folds, seen)], targets[np.isin(folds, seen)]
        weights = len(targets) / len(CLASSES) / np.bincount(targets)[targets]
        return _model("marolt", "marolt", fit_logistic(rows, targets, weights), {})

    @cached_property
    def _marolt_windows(self) -> tuple[np.ndarray, ...]:
        def gather() -> tuple[np.ndarray, ...]:
            model, windows = _model("marolt", "marolt", _UNFITTED, {}), []
            for clip in self._clips:
                if clip.label in CLASSES:
                    heard = observe(model, [clip.audio[: 60 * HOP_SAMPLES]], [])
                    loudest = max(each.level for each in heard.windows)
                    inside = [heard.windows[k] for k in heard.inside(Part(0, np.inf, ""))]
                    label = CLASSES.index(clip.label)
                    windows += [
                        (w.features, label, clip.fold) for w in inside if w.level > loudest - 25
                    ]
            return tuple(map(np.array, zip(*windows, strict=True)))

        return self._cached("marolt-windows", gather)

    def takes(self, model: Model, fold: int, count: int, shard: int = 0) -> settings.HeldOut:
        seed = fold + FOLDS * shard

        def assemble() -> list[Observed]:
            clips = [clip for clip in self._clips if clip.fold == fold]
            session = Session(clips, np.random.default_rng(seed))
            made = (session.take(TAKE_SECONDS) for _ in range(count))
            return [observe(model, [audio], parts) for audio, parts in made]

        return [(model, take) for take in self._cached(f"takes-{model.name}-{seed}", assemble)]

    def default(self) -> dict[str, Any]:
        """Settings are chosen on the first shard of takes. Boundary classifiers learn from all."""
        # The shipped settings come from the networks as they were before the hall round.
        models = [self.network(fold, halls=False) for fold in range(FOLDS)]
        chosen = [self.takes(models[k], k, SHARD_TAKES) for k in range(FOLDS)]
        context = settings.fit_context(list(chain(*chosen)))
        examples = [
            boundary_examples(
                each
                for shard in range(TAKE_SHARDS)
                for each in settings.changed(
                    self.takes(models[k], k, SHARD_TAKES, shard), **context
                )
            )
            for k in range(FOLDS)
        ]
        crossed = [
            settings.changed(
                chosen[k], **context, **settings.fit_boundaries(examples[:k] + examples[k + 1 :])
            )
            for k in range(FOLDS)
        ]
        takes = settings.fit_cutting(list(chain(*crossed)), ("bias", "evidence", "duration"))
        return _settings_of(settings.changed(takes, **settings.fit_boundaries(examples)))

    def marolt(self) -> dict[str, Any]:
        models = [self.regression(fold) for fold in range(FOLDS)]
        takes = [
            each for k in range(FOLDS) for each in self.takes(models[k], k, MAROLT_TAKES_PER_FOLD)
        ]
        boundaries = settings.fit_boundaries([boundary_examples(takes)], as_paper=True)
        takes = settings.changed(takes, **boundaries)
        return _settings_of(settings.fit_cutting(takes, ("bias",)))

    def ship(self, name: str) -> None:
        fit, classifier = (
            (self.default, self.network) if name == "default" else (self.marolt, self.regression)
        )
        fitted = self._cached(f"settings-{name}", lambda: _plain(fit()))
        fields = {k: Perceptron(v) if k.endswith("boundary") else v for k, v in fitted.items()}
        HELD_OUT.mkdir(exist_ok=True)
        places = {fold: self._cache / f"{name}-{fold}.npz" for fold in range(FOLDS)}
        places |= {DEV: HELD_OUT / f"{name}.npz", None: store.SHIPPED / f"{name}.npz"}
        for unseen, path in places.items():
            replace(classifier(unseen), **fields).save(path)

    def _cached(self, name: str, make: Callable[[], Any]) -> Any:
        path = self._cache / f"{name}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(make()))
        return pickle.loads(path.read_bytes())


def _seen(unseen: int | None) -> list[int]:
    return [fold for fold in range(DEV + 1 if unseen is None else FOLDS) if fold != unseen]


def _model(name: str, features: Any, head: Perceptron, network: store.Arrays) -> Model:
    as_paper = name == "marolt"
    context = SmoothingSettings(change=1, change_of_music=1)
    cutting = SegmenterWeights() if as_paper else SegmenterWeights(evidence=0.08, duration=0.5)
    unfitted = _UNFITTED, _UNFITTED
    return Model(
        name, CLASSES, MUSIC, features, head, *unfitted, DURATIONS, network, context, cutting
    )


def _settings_of(takes: settings.HeldOut) -> dict[str, Any]:
    names = "context", "includes", "cutting", "energy_boundary", "divergence_boundary"
    return {name: getattr(takes[0][0], name) for name in names}


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    return {k: v.layers if isinstance(v, Perceptron) else v for k, v in fields.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--cache", type=Path, default=Path("build/model"))
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    recipe = Recipe(arguments.corpus, arguments.cache)
    for name in "marolt", "default":
        recipe.ship(name)


if __name__ == "__main__":
    main()
