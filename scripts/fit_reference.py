"""Fit a shipped model's built-in reference on the first 30 s of each music clip of the corpus.

    python -m scripts.fit_reference [--model default|large] [--corpus FOLDER] [--cache FOLDER]

Run it whenever that model's network changes. `--any-model` makes the reference that has no learned
part, which changes only with the front end or the style features. Nothing in it is random.
"""

import argparse
from pathlib import Path

from earmark.models.model import load_model
from earmark.models.outliers.reference import SHIPPED
from earmark.models.outliers.reference_fit import fit_reference
from testbed.heard import hear_corpus
from testbed.outlier_trials import Trials
from testbed.performances import BUILT_IN_COMPONENTS, BuiltIn


def for_any_model(clips):
    return fit_reference(
        [each.styles for each in clips],
        name="built-in",
        labels=[each.clip.label for each in clips],
        groups=[each.clip.source for each in clips],
        components=BUILT_IN_COMPONENTS,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=("default", "large"), default="default")
    parser.add_argument("--any-model", action="store_true")
    parser.add_argument("--corpus", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--cache", type=Path, default=Path("build/music"))
    asked = parser.parse_args()
    model = load_model(asked.model)
    heard = hear_corpus(asked.corpus, asked.cache, model)
    trials = Trials(heard, model.embedding_id, asked.cache)
    if asked.any_model:
        reference, path = for_any_model(trials.clips), SHIPPED
    else:
        reference = BuiltIn(heard, trials).reference()
        path = SHIPPED.with_stem(f"reference-{asked.model}")
        print(f"{trials.settings()}, self threshold {reference.learned.space.self_threshold}")
    reference.save(path)
    print(f"Fitted reference {reference.id} on {len(trials.clips)} clips: {path}")


if __name__ == "__main__":
    main()
