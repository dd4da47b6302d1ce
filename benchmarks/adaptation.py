"""How much `earmark train --adapt` gains on a collection, and what it costs on the others.

    python -m benchmarks.adaptation [--model MODEL]

The model must not have been trained on the corpus's `dev` split, so the shipped one will not do.
In each draw, half of a field collection's performers are set aside for the test, and the examples
come from the others.
"""

import argparse
from collections import defaultdict
from itertools import zip_longest
from pathlib import Path

import numpy as np

from earmark.cli.terminal import print_table, warn
from earmark.models.model import Model, load_model
from earmark.training import vocabulary
from earmark.training.discovery import LabelFinder
from earmark.training.evaluation import evaluate
from earmark.training.extraction import ExtractedRecording, extract_all
from earmark.training.label_sheets import Condition
from earmark.training.labels import Label
from earmark.training.rehearsal import rehearsal
from earmark.training.trainer import train

# Of `kodaly-afs`, `dev` has only one instrumental performer, who cannot be on both sides.
FIELD = {"nhs-discography": ("solo", "choir", "instrumental"), "kodaly-afs": ("solo", "choir")}
HELD_OUT = Path(__file__).parent / "held-out" / "default.npz"
MINUTES = (2, 5)
DEV = [
    Condition("split", ["dev"]),
    Condition("source", ["emotify", "gtzan-genres"], wanted=False),
    Condition("label", ["music"], wanted=False),
]


def label_of(clip: ExtractedRecording) -> Label:
    return clip.recording.labels[0]


def divide(
    clips: list[ExtractedRecording], minutes: float, seed: int
) -> tuple[list[ExtractedRecording], list[ExtractedRecording]]:
    """Examples, a class at a time up to so many minutes, and clips of other performers."""
    rng = np.random.default_rng(seed)
    by_class = defaultdict(list)
    for index in rng.permutation(len(clips)):
        by_class[label_of(clips[index]).text].append(clips[index])
    tested = set()
    for own in by_class.values():
        tested.update(list(dict.fromkeys(label_of(clip).group for clip in own))[::2])
    offered = ([c for c in own if label_of(c).group not in tested] for own in by_class.values())
    examples: list[ExtractedRecording] = []
    for turn in zip_longest(*offered):
        if sum(clip.observed.seconds for clip in examples) < 60 * minutes:
            examples += filter(None, turn)
    return examples, [clip for clip in clips if label_of(clip).group in tested]


def score(model: Model, clips: list[ExtractedRecording]) -> float:
    return evaluate(model, clips, warn).measures()["all_classes"]


def fit(
    base: Model, examples: list[ExtractedRecording], rehearsed: np.ndarray | None = None
) -> Model:
    recordings = [clip.recording for clip in examples]
    offered = vocabulary.on_offer(base, (), ())
    classes = vocabulary.chosen(offered, recordings, base, adapt=rehearsed is not None)
    return train(base, "trial", classes, examples, warn, rehearsed).model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", type=Path, default=HELD_OUT)
    parser.add_argument("--corpus", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--draws", type=int, default=10)
    arguments = parser.parse_args()

    base = load_model(arguments.model)
    rehearsed = rehearsal(base)
    recordings = LabelFinder(warn, where=DEV).gather([arguments.corpus / "clips.csv"])
    heard = extract_all(base, recordings, warn, jobs=1)
    others = [clip for clip in heard if label_of(clip).collection not in FIELD]
    rows = []
    for name, classes in FIELD.items():
        clips = [c for c in heard if label_of(c).collection == name and label_of(c).text in classes]
        for minutes in MINUTES:
            trials = []
            for seed in range(arguments.draws):
                examples, test = divide(clips, minutes, seed)
                adapted = fit(base, examples, rehearsed)
                length = sum(clip.observed.seconds for clip in examples) / 60
                trials.append(
                    (length, score(base, test), score(adapted, test), score(adapted, others))
                )
            length, before, after, elsewhere = np.mean(trials, axis=0)
            gains = np.diff(trials)[:, 1]
            spread = f"{gains.mean():+.3f} ± {gains.std():.3f}"
            rows.append(
                (name, f"{length:.1f}", f"{before:.3f}", f"{after:.3f}", spread, f"{elsewhere:.3f}")
            )
    print_table(("collection", "minutes", "before", "after", "gain", "elsewhere"), rows)
    print(f"Elsewhere before adapting: {score(base, others):.3f}. Model {base.id}.")


if __name__ == "__main__":
    main()
