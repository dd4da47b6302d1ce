"""The labelled clips of the corpus, and their division into folds of whole collections."""

import csv
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from earmark.dsp.arrays import Floats

CLASSES = ("speech", "solo", "choir", "instrumental", "bells", "other")
MUSIC = ("solo", "choir", "instrumental", "bells")
FIELD_COLLECTIONS = ("kodaly-afs", "nhs-discography")
FOLDS = 3
DEV = FOLDS


@dataclass(frozen=True, eq=False)
class Clip:
    file: str
    label: str  # one of the classes, or "music" where the class is unknown
    source: str
    group: str
    fold: int  # DEV for the dev split
    audio: Floats


def read_clips(corpus: Path, cache: Path) -> list[Clip]:
    """Every clip, decoded once into one file in `cache` and mapped from there."""
    with (corpus / "clips.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    if not (cache / "edges.npy").exists():
        cache.mkdir(parents=True, exist_ok=True)
        clips = [soundfile.read(corpus / row["file"], dtype="float32")[0] for row in rows]
        np.save(cache / "audio.npy", np.concatenate(clips))
        np.save(cache / "edges.npy", np.cumsum([len(clip) for clip in clips])[:-1])
    audio = np.asarray(np.load(cache / "audio.npy", mmap_mode="r"))
    folds = _folds([row for row in rows if row["split"] == "train"])
    return [
        Clip(
            row["file"],
            row["label"],
            row["source"],
            row["group"],
            folds[row["source"]] if row["split"] == "train" else DEV,
            samples,
        )
        for row, samples in zip(rows, np.split(audio, np.load(cache / "edges.npy")), strict=True)
    ]


def _folds(rows: list[dict[str, str]]) -> dict[str, int]:
    """Deal collections, largest first, to the fold that has least of their classes."""
    seconds: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        seconds[row["source"]][row["label"]] += round(float(row["seconds"]))
    held: list[Counter[str]] = [Counter() for _ in range(FOLDS)]
    folds = {}
    for source, own in sorted(seconds.items(), key=lambda item: -item[1].total()):
        overlaps = [sum(fold[label] * own[label] for label in own) for fold in held]
        folds[source] = overlaps.index(min(overlaps))
        held[folds[source]] += own
    return folds
