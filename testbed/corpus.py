"""The corpus's labelled clips, whole pieces and rooms, and its folds of whole collections."""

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
# The parts of the corpus that are in no fold are numbered on from them.
DEV, SEFIRE_TRAIN, SEFIRE_DEV = range(FOLDS, FOLDS + 3)
# No model learns from these, so that they can measure what a live room costs.
TEST_ROOMS = ("SpokaneWomansClub", "StAndrewsChurch", "StairwayUniversityOfYork")


@dataclass(frozen=True, eq=False)
class Clip:
    file: str
    label: str  # one of the classes, or "music" where the class is unknown
    source: str
    group: str
    fold: int
    audio: Floats  # mono at 16 kHz
    speech_until: float = 0.0  # seconds of a spoken title before the music


def read_clips(corpus: Path, cache: Path) -> list[Clip]:
    """The clips of `clips.csv`, decoded once into one file in `cache` and mapped from there."""
    rows = _rows(corpus / "clips.csv")
    folds = _folds(rows)
    return [
        Clip(*_named(row), folds[row["source"]] if row["split"] == "train" else DEV, audio)
        for row, audio in _decoded(corpus, rows, cache / "clips")
    ]


def read_sefire(corpus: Path, cache: Path) -> list[Clip]:
    """SeFiRe's clips of field recordings, grouped by block. Its `instrumental` includes bells."""
    rows = [row for row in _rows(corpus / "sefire.csv") if row["label"] != "noisy"]
    parts = {"train": SEFIRE_TRAIN, "dev": SEFIRE_DEV}
    return [
        Clip(row["file"], row["label"], "sefire", row["block"], parts[row["split"]], audio)
        for row, audio in _decoded(corpus, rows, cache / "sefire")
    ]


def read_whole(corpus: Path, cache: Path) -> list[Clip]:
    """Uncut performances, each in the fold of its collection's clips, or else in the first."""
    rows = [row for row in _rows(corpus / "whole.csv") if row["kind"] in ("whole", "announced")]
    folds = _folds(_rows(corpus / "clips.csv"))
    return [
        Clip(*_named(row), folds.get(row["source"], 0), audio, float(row["speech_until"] or 0))
        for row, audio in _decoded(corpus, rows, cache / "whole")
    ]


def read_rooms(corpus: Path, for_tests: bool = False) -> list[Floats]:
    """Measured impulse responses from the direct sound on, with an energy of 1."""
    responses = [
        soundfile.read(corpus / row["file"], dtype="float32")[0]
        for row in _rows(corpus / "whole.csv")
        if row["kind"] == "room" and (row["group"] in TEST_ROOMS) == for_tests
    ]
    starts = [np.argmax(np.abs(each) > np.abs(each).max() / 8) for each in responses]
    return [each[at:] / np.linalg.norm(each) for each, at in zip(responses, starts, strict=True)]


def _rows(sheet: Path) -> list[dict[str, str]]:
    with sheet.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _named(row: dict[str, str]) -> tuple[str, str, str, str]:
    return row["file"], row["label"], row["source"], row["group"]


def _decoded(corpus: Path, rows: list[dict[str, str]], stem: Path) -> zip:
    """Each row with its audio."""
    audio, edges = stem.with_suffix(".audio.npy"), stem.with_suffix(".edges.npy")
    if not edges.exists():
        stem.parent.mkdir(parents=True, exist_ok=True)
        clips = [soundfile.read(corpus / row["file"], dtype="float32")[0] for row in rows]
        np.save(audio, np.concatenate(clips))
        np.save(edges, np.cumsum([len(clip) for clip in clips])[:-1])
    samples = np.asarray(np.load(audio, mmap_mode="r"))
    return zip(rows, np.split(samples, np.load(edges)), strict=True)


def _folds(rows: list[dict[str, str]]) -> dict[str, int]:
    """Deal the collections of `train`, largest first, to the fold with least of their classes."""
    seconds: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        if row["split"] == "train":
            seconds[row["source"]][row["label"]] += round(float(row["seconds"]))
    held: list[Counter[str]] = [Counter() for _ in range(FOLDS)]
    folds = {}
    for source, own in sorted(seconds.items(), key=lambda item: -item[1].total()):
        overlaps = [sum(fold[label] * own[label] for label in own) for fold in held]
        folds[source] = overlaps.index(min(overlaps))
        held[folds[source]] += own
    return folds
