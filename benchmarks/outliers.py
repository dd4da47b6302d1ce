"""How well outliers are found, on performers who chose no setting and whitened no space.

python -m benchmarks.outliers [PART...] [--model M] [--corpus FOLDER] [--cache FOLDER]
"""

import argparse
from collections import defaultdict
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np

from earmark.analysis.outlier_flags import OutlierFlagger
from earmark.analysis.outliers import OutlierScorer
from earmark.cli.terminal import print_table
from earmark.dsp.hop import HOP_SECONDS
from earmark.models.model import load_model
from earmark.models.outliers.nearest import PointSet
from earmark.models.outliers.reference_fit import Embedded, fit_reference
from earmark.models.outliers.scoring import locate, map_places, score_recordings
from testbed.heard import hear_corpus
from testbed.outlier_trials import TASKS, Trials
from testbed.performances import BuiltIn, performances, seconds_of

HELD_OUT = Path(__file__).with_name("held-out") / "default.npz"
LEAD_SECONDS = 180
INTRUDER_WINDOWS = 15  # all that lie within 15 s
INTRUDERS_A_COLLECTION = 2
# These hold clips of every kind of music, so nothing is foreign to them.
MIXED = ("cantometrics", "emotify", "fsdkaggle", "gtzan", "nhs", "scheirer", "web")
MAP_NEIGHBOURS = 10


class Bench:
    def __init__(self, corpus, cache, model):
        self.heard = hear_corpus(corpus, cache, model)
        self.trials = Trials(self.heard, model.embedding_id, cache)
        self._references = None

    def folds(self):
        """Each fold of the collections, with a built-in reference that was made without it."""
        if not self._references:
            built_in = BuiltIn(self.heard, self.trials)
            self._references = {fold: built_in.reference(fold) for fold in built_in.folds}
        for fold, reference in self._references.items():
            yield [each for each in self.heard if each.clip.source in fold], reference


def tasks(bench):
    """Each task's settings are those that did best on the other three."""
    trials, rows = bench.trials, []
    for name, task in TASKS.items():
        settings = trials.settings(without=task.sources)
        figures = trials.auroc(task, trials.family_distances(task)), trials.aurocs(task)[settings]
        rows.append([name, len(trials.clips_of(task)), *(f"{x:.3f}" for x in figures), *settings])
    print_table(["AUROC", "clips", "families", "overall", *settings._fields], rows)


def genres(bench):
    """References as `archive fit` makes them, with their thresholds."""
    trials, task = bench.trials, TASKS["genre, emotify"]
    clips, space = trials.clips_of(task), trials.space(without=task.sources)
    styles, embeddings = [c.styles for c in clips], [c.scored()[1] for c in clips]
    scores, shares, flags, caught = [], defaultdict(list), 0, []
    for _, members, insiders, outsiders in trials.splits(task):
        reference = fit_reference(
            [styles[at] for at in members],
            groups=[clips[at].clip.group for at in members],
            embedded=Embedded(space, [embeddings[at] for at in members]),
        )
        scores.append(
            score_recordings(reference, styles, [""] * len(clips), embeddings).scores[:, 0]
        )
        shares["insiders"] += list(scores[-1][insiders] > 1)
        shares["outsiders"] += list(scores[-1][outsiders] > 1)
        flags += raised(OutlierScorer(reference), *windows_of(clips[at] for at in insiders))
        caught += [is_caught(OutlierScorer(reference), clips[at]) for at in outsiders[::8]]
    row = {
        "AUROC": f"{trials.auroc(task, scores):.3f}",
        **{f"{name} flagged": f"{np.mean(each):.1%}" for name, each in shares.items()},
        "false flags an hour": f"{flags * 3600 / seconds_of(clips):.1f}",
        "15 s caught": f"{sum(caught)} of {len(caught)}",
    }
    print_table(list(row), [list(row.values())])


def live(bench):
    """False flags on pieces by the same performers, and flags on 15 s of another collection."""
    flags, seconds, caught = defaultdict(int), defaultdict(float), []
    for heard, built_in in bench.folds():
        own = replace(built_in, is_self=True)
        for pieces in performances(heard):
            kind = "whole pieces" if pieces[0].is_whole else "clips"
            seconds[kind] += seconds_of(pieces)
            for name, reference in {"self": own, "built-in": built_in}.items():
                flags[name, kind] += raised(OutlierScorer(reference), *windows_of(pieces))
        caught += splices(heard, own)
    rows = [
        [*key, f"{seconds[key[1]] / 60:.0f}", count, f"{count * 3600 / seconds[key[1]]:.1f}"]
        for key, count in sorted(flags.items())
    ]
    print_table(["reference", "music", "minutes", "false flags", "an hour"], rows)
    print(f"Caught under self: {sum(caught)} of {len(caught)}, {np.mean(caught):.1%}")


def splices(heard, own):
    """After 3 minutes of each collection, whether clips of each other one raise a flag."""
    collections = defaultdict(list)
    for each in heard:
        collections[each.is_whole, each.clip.source].append(each)
    for (_, source), pieces in collections.items():
        if source.startswith(MIXED) or seconds_of(pieces) < LEAD_SECONDS:
            continue
        lead, scorer = round(LEAD_SECONDS / HOP_SECONDS), OutlierScorer(own)
        # A piece has fewer windows than half seconds, so the lead is measured in pieces.
        count = next(n for n in range(len(pieces) + 1) if seconds_of(pieces[:n]) >= LEAD_SECONDS)
        scorer.push(*(each[:lead] for each in windows_of(pieces[:count])))
        for (_, other), intruders in collections.items():
            usable = [
                c for c in intruders if c.is_music[:INTRUDER_WINDOWS].sum() == INTRUDER_WINDOWS
            ]
            for clip in usable[:INTRUDERS_A_COLLECTION] if other != source else ():
                yield is_caught(deepcopy(scorer, {id(own): own}), clip)


def windows_of(pieces):
    """The styles and embeddings that the Analyser would score, less those that span a join."""
    scored = [(each.styles[each.is_music], each.embeddings[each.is_music]) for each in pieces]
    return [np.concatenate(part) for part in zip(*scored, strict=True)]


def raised(scorer, styles, embeddings):
    flagger = OutlierFlagger()
    scored = enumerate(scorer.push(styles, embeddings), 16)
    return len({flag.start for at, style in scored for flag in flagger.push(at / 2, style)})


def is_caught(scorer, clip):
    return raised(scorer, clip.styles[:INTRUDER_WINDOWS], clip.embeddings[:INTRUDER_WINDOWS]) > 0


def maps(bench):
    """For clips of unseen collections: how many of their ten nearest members are so on the map."""
    kept, filled = defaultdict(list), defaultdict(list)
    for heard, reference in bench.folds():
        means = [(each.styles.mean(axis=0), each.embeddings.mean(axis=0)) for each in heard]
        located = locate(reference, *map(np.array, zip(*means, strict=True)))
        linear = replace(reference, layout=None)
        for name, each, members, places in (
            ("layout", reference, reference.learned.points, located.learned),
            ("two principal axes", linear, reference.points, located.points),
        ):
            true = PointSet(members).nearest(places, MAP_NEIGHBOURS).indices
            shown = PointSet(each.map_points).nearest(map_places(each, located), MAP_NEIGHBOURS)
            kept[name] += [np.isin(*pair).mean() for pair in zip(true, shown.indices, strict=True)]
            filled[name].append(np.mean(np.histogram2d(*each.map_points.T, bins=16)[0] > 0))
    rows = [[name, f"{np.mean(kept[name]):.2f}", f"{np.mean(filled[name]):.2f}"] for name in kept]
    print_table(["map", "neighbours kept", "share of 16 by 16 cells used"], rows)


def main():
    parts = {part.__name__: part for part in (tasks, genres, live, maps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--model", default=HELD_OUT, help="default: the one that never saw dev")
    parser.add_argument("--corpus", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--cache", type=Path, default=Path("build/music"))
    asked = parser.parse_args()
    bench = Bench(asked.corpus, asked.cache, load_model(asked.model))
    for name in asked.parts or parts:
        parts[name](bench)


if __name__ == "__main__":
    main()
