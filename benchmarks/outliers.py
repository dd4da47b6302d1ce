"""How well outliers are found, by performers that the reference has not heard.

python -m benchmarks.outliers [CORPUS] [--archive FOLDER] [--compare | --live]
"""

import argparse
import tempfile
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from sklearn.metrics import roc_auc_score

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Flag
from earmark.archive import outliers
from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import load_collection
from earmark.archive.feature_sets import STYLE
from earmark.archive.ingest import Ingester
from earmark.cli.terminal import print_table
from earmark.dsp.hop import RATE
from earmark.io.spreadsheet import Sheet, read_sheet
from earmark.models.folds import deal_folds
from earmark.models.outliers.reference import load_reference
from earmark.models.outliers.rules import SCORES
from earmark.runtime.workers import open_workers
from testbed.music import music_clips

FOLDS = 5
GENRE_SETS = ("emotify", "gtzan-genres")
SETTINGS = {
    "default": {},
    "8 components": {"components": 8},
    "24 components": {"components": 24},
    "mahalanobis": {"rule": "mahalanobis"},
    "chi-squared": {"rule": "chi-squared"},
}
# Runs of music, as (source, column, value). The first have enough performers to fit a reference.
VARIED_RUNS = [
    *(("emotify", "style", genre) for genre in ("classical", "electronic", "pop", "rock")),
    ("kodaly-afs", "label", "solo"),
    ("kodaly-afs", "label", "choir"),
]
SESSIONS = [
    ("eldredge-barbershop", "label", "choir"),
    ("vjchoir", "label", "choir"),
    ("ariosto", "label", "choir"),
    ("mag-map", "label", "instrumental"),
    ("makam-acapella", "label", "solo"),
    ("mdb-drums", "label", "instrumental"),
]
FIELD_SONGS = ("nhs-discography", "split", "dev")
WITHIN_SECONDS = 10
LEAD_SECONDS, SESSION_LEAD_SECONDS = 12, 180


def collection_of(folder, clips):
    sheet = Sheet(tuple(clips[0].cells), tuple(clips))
    with Catalogue(folder, create=True) as catalogue, open_workers() as workers:
        adder = Ingester(catalogue, workers)
        adder.add([], sheet, sets=[STYLE])
        if adder.tally.failures:
            raise SystemExit(adder.tally.failures[0])
        return load_collection(catalogue, print, "style", "group")


def where(collection, source, column=None, value=None):
    metadata = [piece.metadata for piece in collection.pieces]
    wanted = [each["source"] == source and each.get(column) == value for each in metadata]
    return collection.select(np.flatnonzero(wanted))


def held_out_fits(own, **settings):
    """Each fold of performers, with a reference fitted on the others."""
    folds = deal_folds(own.groups, [""] * len(own), FOLDS)
    for fold in range(FOLDS):
        heard, unheard = (own.select(np.flatnonzero(at)) for at in (folds != fold, folds == fold))
        yield outliers.fit(heard, **settings), heard, unheard


def genre_scores(clips, genre, settings):
    """AUROC overall and by family, then the shares flagged of this genre and of the others."""
    own, figures, weights = clips.select(clips.by_label()[genre]), [], []
    for reference, heard, unheard in held_out_fits(own, **settings):
        strange = [
            g not in heard.groups and name != genre
            for g, name in zip(clips.groups, clips.labels, strict=True)
        ]
        inside = outliers.rank(unheard, reference).scores
        outside = outliers.rank(clips.select(np.flatnonzero(strange)), reference).scores
        truth = np.arange(len(inside) + len(outside)) >= len(inside)
        aurocs = [roc_auc_score(truth, column) for column in np.vstack([inside, outside]).T]
        figures.append([*aurocs, np.mean(inside[:, 0] > 1), np.mean(outside[:, 0] > 1)])
        weights.append(len(inside))
    return np.average(figures, axis=0, weights=weights)


def print_genres(collection, compare):
    columns = ["AUROC", *(name.removeprefix("outlier_") for name in SCORES[1:]), "own", "others"]
    for source in GENRE_SETS:
        clips, rows = where(collection, source), {}
        for name, settings in SETTINGS.items() if compare else [("default", {})]:
            by_genre = {genre: genre_scores(clips, genre, settings) for genre in clips.by_label()}
            rows[name] = np.mean(list(by_genre.values()), axis=0)
            if not settings and source == "emotify":
                rows |= {f"  {genre}": figures for genre, figures in by_genre.items()}
        print_table([source, *columns], [(k, *(f"{x:.3f}" for x in v)) for k, v in rows.items()])


def rows_of(sheet, source, column, value):
    return [row for row in sheet.rows if row["source"] == source and row[column] == value]


def audio_of(file):
    return soundfile.read(file, dtype=np.float32)[0]


def raised(reference, samples, after_seconds=0):
    """The outlier flags that are first raised after that time, and before the samples end."""
    analyser, split = Analyser(RATE, 1, reference=reference), round(after_seconds * RATE)
    before, after = (
        {e.start for e in analyser.push(part) if isinstance(e, Flag) and e.kind == "outlier"}
        for part in (samples[:split], samples[split:])
    )
    return len(after - before)


def is_caught(reference, lead, passage):
    middle = max(len(passage) // 2 - WITHIN_SECONDS * RATE // 2, 0)
    spliced = np.concatenate([lead, passage[middle : middle + WITHIN_SECONDS * RATE]])
    return raised(reference, spliced, len(lead) / RATE) > 0


def passages_unlike(sheet, run):
    """Clips of each of the other runs in turn."""
    others = [rows_of(sheet, *other) for other in VARIED_RUNS + SESSIONS if other != run]
    for number, other in enumerate(cycle(others)):
        yield audio_of(other[number // len(others) % len(other)].path())


def live_row(name, clips, flags, caught):
    hours = sum(map(len, clips)) / RATE / 3600
    return (
        name,
        len(clips),
        f"{hours * 60:.0f}",
        flags,
        f"{flags / hours:.1f}",
        f"{sum(caught)} of {len(caught)}",
    )


def fitted_row(sheet, folder, run):
    """Each song is played to a reference of its kind, in a run and then before a splice."""
    own = where(collection_of(folder, rows_of(sheet, *run)), *run)
    passages, clips, flags, caught = passages_unlike(sheet, run), [], 0, []
    for reference, _, unheard in held_out_fits(own):
        songs = [audio_of(piece.file) for piece in unheard.pieces]
        clips += songs
        flags += raised(reference, np.concatenate(songs))
        caught += [is_caught(reference, s[: LEAD_SECONDS * RATE], next(passages)) for s in songs]
    return live_row(f"fitted: {run[0]} {run[2]}", clips, flags, caught)


def self_row(sheet, run):
    passages = passages_unlike(sheet, run)
    clips = [audio_of(row.path()) for row in rows_of(sheet, *run)]
    take = np.concatenate(clips)
    lead = take[: SESSION_LEAD_SECONDS * RATE]
    caught = [is_caught("self", lead, next(passages)) for _ in (VARIED_RUNS + SESSIONS)[1:]]
    return live_row(f"self: {run[0]}", clips, raised("self", take), caught)


def built_in_row(sheet, corpus, run):
    """The collection is taken from the reference's members, though its axes were learnt on it."""
    shipped = load_reference()
    others = np.array([clip["source"] != run[0] for clip in music_clips(corpus)])
    reference = replace(shipped, points=shipped.points[others])
    clips = [audio_of(row.path()) for row in rows_of(sheet, *run)]
    return live_row(f"built-in: {run[0]}", clips, raised(reference, np.concatenate(clips)), [])


def print_live(sheet, corpus, folder):
    rows = [fitted_row(sheet, folder, run) for run in VARIED_RUNS]
    rows += [self_row(sheet, run) for run in SESSIONS]
    rows += [built_in_row(sheet, corpus, run) for run in (*SESSIONS, FIELD_SONGS)]
    print_table(["reference", "pieces", "minutes", "false flags", "an hour", "caught"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--archive", type=Path, help="keep the features here for the next run")
    parser.add_argument("--live", action="store_true", help="spliced takes: some minutes")
    parser.add_argument("--compare", action="store_true", help="other settings: some minutes")
    asked = parser.parse_args()
    sheet = read_sheet(asked.corpus / "clips.csv")
    with tempfile.TemporaryDirectory() as scratch:
        folder = asked.archive or Path(scratch)
        if asked.live:
            print_live(sheet, asked.corpus, folder)
        else:
            clips = [row for row in sheet.rows if row["source"] in GENRE_SETS]
            print_genres(collection_of(folder, clips), asked.compare)


if __name__ == "__main__":
    main()
