"""A tagger: the user's own words, and how likely each is of a piece. This needs no numba."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.similarity.layout import (
    FLUCTUATION_FLOOR,
    SKETCH_VERSION,
    TIMESCALE_BANDS,
    TIMESCALE_RATE,
    as_sketches,
)
from earmark.errors import EarmarkError
from earmark.models import store

KIND, VERSION = "tagger", 1
# How many timescales each method hears. One that hears none reads the sketch.
TIMESCALES = {"sketch": 0, "hamel": 4, "hamel-single": 1}
POOLED_FRAMES = 3 * TIMESCALE_RATE
MAX_DEVIATIONS = 3
DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Tagger:
    method: str
    words: list[str]
    whiteners: Floats  # (timescales, 200, 200): from log-mel bands to their principal components
    mean: Floats
    deviation: Floats
    layers: list[tuple[Floats, Floats]]  # weights and bias, rectified between layers

    def probabilities(self, rows: Floats) -> np.ndarray:
        """Of each word, given a piece's sketch or its frames of timescales."""
        values = standardised(inputs(rows, self.whiteners), self.mean, self.deviation)
        for weights, bias in self.layers[:-1]:
            values = np.maximum(values @ weights + bias, 0)
        weights, bias = self.layers[-1]
        return (0.5 + 0.5 * np.tanh((values @ weights + bias) / 2, dtype=np.float64)).mean(axis=0)

    def tags(self, rows: Floats) -> dict[str, float]:
        """The likeliest first."""
        pairs = zip(self.words, self.probabilities(rows).round(DECIMALS).tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: -pair[1]))

    def save(self, path: Path) -> None:
        meta = {"method": self.method, "words": self.words, "sketch_version": SKETCH_VERSION}
        arrays = {"whiteners": self.whiteners, "mean": self.mean, "deviation": self.deviation}
        for at, (weights, bias) in enumerate(self.layers):
            arrays |= {f"weights.{at}": weights, f"bias.{at}": bias}
        store.save(path, KIND, VERSION, meta, arrays)


def load_tagger(path: Path) -> Tagger:
    meta, arrays = store.load(path, KIND, VERSION)
    try:
        if meta["sketch_version"] != SKETCH_VERSION or meta["method"] not in TIMESCALES:
            raise EarmarkError(f"{path} was learnt by a newer Earmark. Upgrade Earmark.")
        depth = 2 if TIMESCALES[meta["method"]] else 1
        layers = [(arrays[f"weights.{at}"], arrays[f"bias.{at}"]) for at in range(depth)]
        scaling = {name: arrays[name] for name in ("whiteners", "mean", "deviation")}
        return Tagger(meta["method"], meta["words"], layers=layers, **scaling)
    except (KeyError, TypeError) as error:
        raise EarmarkError(f"{path} is damaged. Make it again with `learn-tags`.") from error


def inputs(rows: Floats, whiteners: Floats) -> Floats:
    """(windows, values). A sketch is one window."""
    return pooled_components(rows, whiteners) if len(whiteners) else np.hstack(summaries(rows))


def standardised(values: Floats, mean: Floats, deviation: Floats) -> Floats:
    """One value far outside all that was learnt from must not outvote the rest."""
    return np.clip((values - mean) / deviation, -MAX_DEVIATIONS, MAX_DEVIATIONS)


def summaries(rows: Floats) -> list[Floats]:
    """The parts of sketches that help to tag, as vectors."""
    sketches = as_sketches(rows)
    spreads = [
        sketches[name]["covariance"].diagonal(axis1=1, axis2=2) for name in ("mfcc", "delta")
    ]
    return [
        sketches["content"],
        sketches["variety"],
        np.hstack((sketches["mfcc"]["mean"], *np.log(spreads))),
        np.log(sketches["fluctuation"] + FLUCTUATION_FLOOR),
        sketches["periodicity"].reshape(len(sketches), -1),
        sketches["style"],
    ]


def pooled_components(frames: Floats, whiteners: Floats) -> Floats:
    """Hamel et al.'s mean, variance, maximum and minimum of each component, for each 3 s."""
    scales = frames.reshape(len(frames), -1, TIMESCALE_BANDS).swapaxes(0, 1)[: len(whiteners)]
    components = np.hstack(list(scales @ whiteners))
    windows = components[: len(frames) - len(frames) % POOLED_FRAMES]
    windows = windows.reshape(-1, POOLED_FRAMES, components.shape[1])
    return np.hstack([pool(windows, axis=1) for pool in (np.mean, np.var, np.max, np.min)])
