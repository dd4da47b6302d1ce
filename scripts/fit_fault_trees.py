"""Fit the trees that classify candidate clicks, dips and hums, on the corpus's `train` clips.

    python -m scripts.fit_fault_trees [CORPUS] [--cache FOLDER] [--full-band FILE...]

Candidates in the recordings as they are count as sounds, and those at an injected fault as faults.
Each threshold is set from margins for collections that the trees had not seen.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GroupKFold, cross_val_predict

from earmark.dsp.faults.hum import FUNDAMENTAL_COHERENCE
from earmark.dsp.faults.mains_lines import BLOCK_QUANTA
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND
from earmark.models.fault_trees import LEAF, Trees
from scripts.fault_examples import examples, recordings
from testbed.corpus import read_clips

# Typical recordings in an hour that may be flagged. Most of those flagged for clicks do hold one.
FLAGGED_PER_HOUR = {"click": 2.0, "dip": 0.7, "hum": 1.0}
FOLDS = 3
# A recording truly hums, and is no example of a sound, if a mains fundamental is this coherent in
# this share of its windows.
PLAIN_HUM_COHERENCE, PLAIN_HUM_SHARE = 0.75, 0.2


class Examples(NamedTuple):
    """One recording's rows of features for one detector."""

    collection: str
    seconds: float
    typical: bool
    sounds: list[np.ndarray]
    faults: list[tuple[bool, list[np.ndarray]]]  # whether each is aimed at, and its candidates


def hums_already(each):
    coherent = sum(row[FUNDAMENTAL_COHERENCE] > PLAIN_HUM_COHERENCE for row in each.sounds)
    return coherent > PLAIN_HUM_SHARE * each.seconds * QUANTA_PER_SECOND / BLOCK_QUANTA


def fit(name, material):
    material = [each for each in material if name != "hum" or not hums_already(each)]
    rows, aimed_at = [], []  # Each row has features, a recording, and a fault's number or -1.
    for number, each in enumerate(material):
        rows += [(features, number, -1) for features in each.sounds]
        for aimed, found in each.faults:
            rows += [(features, number, len(aimed_at)) for features in found]
            aimed_at.append(aimed)
    features, recording, fault = map(np.array, zip(*rows, strict=True))
    faulty, collections = fault >= 0, np.array([each.collection for each in material])[recording]
    model = HistGradientBoostingClassifier(
        max_iter=200,
        max_leaf_nodes=24,
        l2_regularization=3,
        max_features=0.3,
        max_bins=127,
        early_stopping=False,
        random_state=0,
    )
    unseen = cross_val_predict(
        model,
        features,
        faulty,
        groups=collections,
        cv=GroupKFold(FOLDS),
        method="decision_function",
    )
    typical = [each.typical for each in material]
    hours = sum(each.seconds for each in material if each.typical) / 3600
    worst = np.sort(greatest_by(recording[~faulty], unseen[~faulty], len(material))[typical])
    threshold = worst[-1 - round(FLAGGED_PER_HOUR[name] * hours)]
    found = greatest_by(fault[faulty], unseen[faulty], len(aimed_at))[aimed_at] > threshold
    print(f"{name}: {found.mean():.1%} of faults pass {threshold:.2f}")

    trees = as_table(model.fit(features, faulty), threshold)
    agreed = (trees(features) > 0) == (model.decision_function(features) > threshold)
    assert agreed.mean() > 0.9995, "the table and scikit-learn disagree, or sums stop too early"
    return trees


def greatest_by(groups, margins, count):
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, groups, margins)
    return greatest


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
    parser.add_argument("--cache", type=Path, default=Path("build/model"), help="for decoded audio")
    parser.add_argument("--full-band", type=Path, nargs="+", default=[], metavar="FILE")
    options = parser.parse_args()
    rng, material = np.random.default_rng(0), defaultdict(list)
    for recording in recordings(read_clips(options.corpus, options.cache), options.full_band, rng):
        seconds = len(recording.sound) / recording.rate
        for name, sounds, faults in examples(recording, rng):
            faults = [(fault.aimed_at, found) for fault, found in faults]
            material[name].append(
                Examples(recording.collection, seconds, recording.typical, sounds, faults)
            )
    for name, its_material in material.items():
        fit(name, its_material).ship(name)


if __name__ == "__main__":
    main()
