"""A tagger: the user's own words, and how likely each is of a piece. This needs no numba."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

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

# Format 2 added the learned part.
KIND, VERSION = "tagger", 2
# How many timescales each method hears. One that hears none reads the sketch.
TIMESCALES = {"sketch": 0, "hamel": 4, "hamel-single": 1}
POOLED_FRAMES = 3 * TIMESCALE_RATE
MAX_DEVIATIONS = 3
DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Tagger:
    """One with an `embedding_id` reads that embedding too, and has a `fallback` that does not."""

    method: str
    words: list[str]
    whiteners: Floats  # (timescales, 200, 200): from log-mel bands to their principal components
    mean: Floats
    deviation: Floats
    layers: list[tuple[Floats, Floats]]  # weights and bias, rectified between layers
    embedding_id: str | None = None
    fallback: "Tagger | None" = None

    def mismatch(self, embedding_id: str | None) -> str | None:
        """Why music with this embedding gets the fallback, if it does."""
        if self.embedding_id in (None, embedding_id):
            return None
        return (
            "the tagger was learnt with another model, so it does without the learned features. "
            "For the best tags, use one --model throughout, or learn it again."
        )

    def suited_to(self, embedding_id: str | None) -> "Tagger":
        return self.fallback if self.fallback and self.mismatch(embedding_id) else self

    def probabilities(self, rows: Floats, embedding: Floats | None = None) -> np.ndarray:
        """Of each word, given a piece's sketch or its frames of timescales, and mean embedding."""
        values = inputs(rows, self.whiteners, embedding if self.embedding_id else None)
        values = standardised(values, self.mean, self.deviation)
        for weights, bias in self.layers[:-1]:
            values = np.maximum(values @ weights + bias, 0)
        weights, bias = self.layers[-1]
        return (0.5 + 0.5 * np.tanh((values @ weights + bias) / 2, dtype=np.float64)).mean(axis=0)

    def tags(self, rows: Floats, embedding: Floats | None = None) -> dict[str, float]:
        """The likeliest first."""
        shares = self.probabilities(rows, embedding).round(DECIMALS).tolist()
        return dict(sorted(zip(self.words, shares, strict=True), key=lambda pair: -pair[1]))

    def save(self, path: Path) -> None:
        meta = {name: getattr(self, name) for name in ("method", "words", "embedding_id")}
        arrays = {"whiteners": self.whiteners, **(self.fallback or self)._arrays("")}
        arrays |= self._arrays("learned.") if self.fallback else {}
        store.save(path, KIND, VERSION, meta | {"sketch_version": SKETCH_VERSION}, arrays)

    def _arrays(self, prefix: str) -> dict[str, Floats]:
        arrays = {f"{prefix}mean": self.mean, f"{prefix}deviation": self.deviation}
        for at, (weights, bias) in enumerate(self.layers):
            arrays |= {f"{prefix}weights.{at}": weights, f"{prefix}bias.{at}": bias}
        return arrays


def load_tagger(path: Path) -> Tagger:
    meta, arrays = store.load(path, KIND, VERSION)
    try:
        if meta["sketch_version"] != SKETCH_VERSION or meta["method"] not in TIMESCALES:
            raise EarmarkError(f"{path} was learnt by a newer Earmark. Upgrade Earmark.")
        plain = _assembled(meta, arrays, "")
        if not (embedding_id := meta.get("embedding_id")):
            return plain
        learned = _assembled(meta, arrays, "learned.")
        return replace(learned, embedding_id=embedding_id, fallback=plain)
    except (KeyError, TypeError) as error:
        raise EarmarkError(f"{path} is damaged. Make it again with `learn-tags`.") from error


def _assembled(meta: dict[str, Any], arrays: store.Arrays, prefix: str) -> Tagger:
    depth = range(2 if TIMESCALES[meta["method"]] else 1)
    layers = [(arrays[f"{prefix}weights.{at}"], arrays[f"{prefix}bias.{at}"]) for at in depth]
    scaling = arrays["whiteners"], arrays[f"{prefix}mean"], arrays[f"{prefix}deviation"]
    return Tagger(meta["method"], meta["words"], *scaling, layers)


def inputs(rows: Floats, whiteners: Floats, embedding: Floats | None = None) -> Floats:
    """(windows, values). A sketch is one window, which the embedding follows."""
    if len(whiteners):
        return pooled_components(rows, whiteners)
    return np.hstack([*summaries(rows), *([] if embedding is None else [embedding[None]])])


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
