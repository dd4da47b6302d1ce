"""Fit the trees that classify candidate clicks and dips, on the corpus's `train` clips.

    python -m scripts.fit_fault_trees [CORPUS]

Candidates in the clips as they are count as sounds, and those at an injected fault as faults. Each
threshold is set from scores for collections that the trees had not seen.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
from rich.progress import track
from scipy import signal
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GroupKFold, cross_val_predict

from earmark.dsp.faults.clicks import ClickDetector
from earmark.dsp.faults.dips import DipDetector
from earmark.dsp.faults.narrowband import NarrowbandStage
from earmark.dsp.meters.quanta import QuantumSplitter
from earmark.models.fault_trees import LEAF, Trees
from testbed import injection
from testbed.injection import CORPUS_RATE, gain, log_uniform

RATES = (16000, 16000, 22050, 44100, 48000)
TONES = 150
SHARE_WITH_DRUMS = 0.25
# Discs, old tapes, radio, rain and fire truly click or drop out, and so do these two clips.
FAULTY = {
    "click": {"kodaly-afs", "cantometrics-30", "pangloss", "codec2", "other"}
    | {"clips/scheirer-slaney/068.opus", "clips/pipe-tunes/002.opus"},
    "dip": {"codec2"},
}
# Clips in an hour that may be flagged. Most of those flagged for clicks do hold one.
FLAGGED_PER_HOUR = {"click": 2.0, "dip": 0.7}


def tones(rng):
    """What else is found on tapes: line-up tones, chords and beeps, with or without hiss."""
    times = np.arange(12 * CORPUS_RATE) / CORPUS_RATE
    pitches = [log_uniform(rng, 60, 4000) for _ in range(rng.choice((1, 1, 2, 5)))]
    sound = sum(np.sin(2 * np.pi * hz * times + rng.uniform(0, 7)) for hz in pitches)
    if rng.random() < 0.3:
        sound *= times % rng.uniform(1.3, 2.5) < 0.7
    hiss = gain(rng.uniform(-110, 10)) * rng.standard_normal(len(times))
    return (sound + hiss).astype(np.float32)


def with_drums(sound, rate, rng):
    """Add strokes with instant attacks, which the corpus lacks because Opus smears them."""
    drums = np.zeros(len(sound) + rate)
    times = np.arange(rate // 2) / rate
    for at in rng.integers(len(sound), size=2 * len(sound) // rate):
        band = log_uniform(rng, 300, 7000), rng.choice(("lowpass", "highpass"))
        rattle = signal.lfilter(*signal.butter(1, *band, fs=rate), rng.standard_normal(len(times)))
        glide = times + rng.choice((0, 0.02)) * (1 - np.exp(-times / 0.02))
        skin = np.sin(2 * np.pi * log_uniform(rng, 45, 3000) * glide + rng.choice((0, 1, 2)))
        for part in (rattle / rattle.std(), skin):
            decay = np.exp(-times / log_uniform(rng, 0.003, 0.08))
            drums[at : at + len(times)] += rng.choice((0, 0.3, 1, 1)) * part * decay
    mixed = sound + drums[: len(sound)] * sound.std() * log_uniform(rng, 0.7, 20)
    return (mixed * np.abs(sound).max() / np.abs(mixed).max()).astype(np.float32)


def material(corpus, rng):
    """Each recording, with its collection and the names by which FAULTY may know it."""
    with (corpus / "clips.csv").open(encoding="utf-8") as sheet:
        rows = [row for row in csv.DictReader(sheet) if row["split"] == "train"]
    for row in track(rows, "Finding candidates"):
        clip, _ = soundfile.read(corpus / row["file"], dtype="float32")
        yield clip, row["source"], {row["source"], row["label"], row["file"]}
    for number in range(TONES):
        yield tones(rng), f"tones {number % 10}", set()


def candidates(detector_class, sound, rate, rng):
    """The (detection, features) of everything that a detector would put before its trees."""
    features = []

    def record(batch):
        features.extend(batch)
        return np.ones(len(batch))

    detector, splitter = detector_class(record), QuantumSplitter(rate, 1)
    narrowband = NarrowbandStage(1, splitter.length)
    sound = injection.digitised(sound, rng.choice((16, 24)), injection.dither(len(sound), rng))
    batches = (batch.new for batch in splitter.push(sound[:, None]))
    found = [each for quanta in batches for each in detector.push(quanta, narrowband.push(quanta))]
    return list(zip(found, features, strict=True))


def add_clicks(sound, rate, rng):
    rms = sound.std()
    places = np.arange(0.3, len(sound) / rate - 1, 0.9)
    places += rng.uniform(0, 0.5, len(places))
    # Some come in pairs, as in crackle.
    places = np.append(places, places[::5] + rng.uniform(0.02, 0.2, len(places[::5])))
    return [
        injection.click(sound, rate, round(place * rate), rms * log_uniform(rng, 0.8, 12), rng)
        for place in places
    ]


def add_dips(sound, rate, rng):
    rms, spans = sound.std(), []
    for first in range(rate // 2, len(sound) - 3 * rate // 2, 3 * rate // 2):
        frames = round(log_uniform(rng, 0.018, 0.45) * rate)
        if at := injection.sounding_place(sound, rate, first, frames, rms, rng):
            depth = log_uniform(rng, 11, 70)
            spans.append(injection.dip(sound, rate, at, frames, depth, rng, rng.random() < 0.35))
    return spans


DETECTORS = {"click": (ClickDetector, add_clicks, 0.004), "dip": (DipDetector, add_dips, 0.015)}


def examples(name, sound, rate, rng):
    """The features of the sounds in a recording, and those of faults injected into it."""
    detector_class, damage, tolerance = DETECTORS[name]
    damaged = sound.copy()
    spans = np.reshape(damage(damaged, rate, rng), (-1, 2)) / rate
    faults = [
        features
        for found, features in candidates(detector_class, damaged, rate, rng)
        if (np.abs(spans - (found.start / rate, found.end / rate)) < tolerance).all(axis=1).any()
    ]
    return [features for _, features in candidates(detector_class, sound, rate, rng)], faults


def fit(name, rows, hours):
    features, faulty, collections, clips = map(np.array, zip(*rows, strict=True))
    model = HistGradientBoostingClassifier(
        max_iter=200,
        max_leaf_nodes=24,
        l2_regularization=3,
        max_features=0.3,
        early_stopping=False,
        random_state=0,
    )
    unseen = cross_val_predict(
        model, features, faulty, groups=collections, cv=GroupKFold(4), method="decision_function"
    )
    worst = np.full(clips.max() + 1, -np.inf)
    np.maximum.at(worst, clips[~faulty], unseen[~faulty])
    threshold = np.sort(worst)[-1 - round(FLAGGED_PER_HOUR[name] * hours)]
    print(f"{name}: {np.mean(unseen[faulty] > threshold):.1%} of faults pass {threshold:.2f}")
    trees = as_table(model.fit(features, faulty), threshold)
    difference = trees(features) + threshold - model.decision_function(features)
    assert np.abs(difference).max() < 0.001, "scikit-learn has changed how it stores its trees"
    return trees


def as_table(model, threshold):
    """scikit-learn's trees, with the threshold taken off the leaves of the first."""
    trees = [predictor.nodes for (predictor,) in model._predictors]
    sizes = [len(tree) for tree in trees]
    roots, nodes = np.cumsum([0, *sizes[:-1]]), np.concatenate(trees)
    splits = nodes["num_threshold"].astype(np.float32)
    splits = np.where(splits > nodes["num_threshold"], np.nextafter(splits, -np.inf), splits)
    leaves = nodes["value"].copy()
    leaves[: sizes[0]] += model._baseline_prediction.item() - threshold
    return Trees(
        roots.astype(np.int32),
        np.where(nodes["is_leaf"], LEAF, nodes["feature_idx"]).astype(np.int32),
        np.where(nodes["is_leaf"], leaves, splits).astype(np.float32),
        (nodes["right"] + np.repeat(roots, sizes)).astype(np.int32),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, nargs="?", default=Path("../shared/corpus"))
    rng = np.random.default_rng(0)
    rows, hours = defaultdict(list), defaultdict(float)
    for number, (clip, collection, names) in enumerate(material(parser.parse_args().corpus, rng)):
        rate = int(rng.choice(RATES))
        sound = injection.transferred(clip, rate, rng.uniform(-20, -3))
        if rng.random() < SHARE_WITH_DRUMS:
            sound = with_drums(sound, rate, rng)
        for name in DETECTORS:
            if not names & FAULTY[name]:
                hours[name] += len(sound) / rate / 3600
                for faulty, found in zip(
                    (False, True), examples(name, sound, rate, rng), strict=True
                ):
                    rows[name] += [(features, faulty, collection, number) for features in found]
    for name in DETECTORS:
        fit(name, rows[name], hours[name]).ship(name)


if __name__ == "__main__":
    main()
