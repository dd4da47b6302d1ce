"""How well searches, taggers and the beat tracker do on the corpus.

python -m benchmarks.similarity [PART...] [--corpus FOLDER] [--archive FOLDER]
"""

import argparse
import csv
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path

import librosa
import mir_eval
import numpy as np
import soundfile

from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import Collection, load_collection
from earmark.archive.evaluation.retrieval import retrieve
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, TIMESCALE_SPECTRA, tagger_set
from earmark.archive.ingest import Ingester
from earmark.archive.queries import pieces_of
from earmark.archive.search import Search
from earmark.archive.tagging import held_out, tag_scores, tagged
from earmark.cli.terminal import print_table, say
from earmark.dsp.frontend.beats import beat_times, onset_times
from earmark.dsp.frontend.pipeline import hops_of
from earmark.dsp.frontend.tempo import Attacks, TempoMeter
from earmark.dsp.hop import RATE
from earmark.io.spreadsheet import Sheet, read_sheet
from earmark.models.outliers.reference import load_reference
from earmark.models.similarity.methods import DEFAULT_METHOD, METHODS
from earmark.models.similarity.tagger import TIMESCALES
from earmark.runtime.workers import open_workers
from testbed.metres import INSTRUMENTS, METRES, played
from testbed.sketching import archive_of, measured, search_of, worn

# Each collection, with the column that says who is playing, where it has one.
LABELLED = {"emotify": "group", "gtzan-genres": None, "pipe-tunes": None}
TAG_SCORES = ("auc_by_tag", "auc_by_clip", "precision_at_3")
FIELD = "kodaly-afs"
COPY_EVERY = 3
TEMPO_TOLERANCE = 0.04


class Corpus:
    """An archive of each collection, made when first needed."""

    def __init__(self, folder, scratch):
        self.folder, self.scratch = folder, scratch
        self._clips = read_sheet(folder / "clips.csv")

    def catalogue(self, source, *more):
        clips = tuple(row for row in self._clips.rows if row["source"] == source)
        catalogue = Catalogue(self.scratch / source, create=True)
        with open_workers() as workers:
            sheet = Sheet(self._clips.columns, clips)
            Ingester(catalogue, workers).add([], sheet, sets=[SKETCHES, FINGERPRINTS, *more])
        return catalogue

    def annotated(self, name):
        """Each clip's audio and its times."""
        times = defaultdict(list)
        with (self.folder / name).open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                times[row["file"]].append(float(row["time"]))
        for file, marks in times.items():
            yield soundfile.read(self.folder / file, dtype="float32")[0], np.array(marks)


def tags(corpus):
    rows = []
    with corpus.catalogue("emotify", TIMESCALE_SPECTRA) as catalogue:
        for method in TIMESCALES:
            clips = load_collection(catalogue, say, group="group", features=tagger_set(method))
            words = [f"{p.metadata['style']};{p.metadata.get('tags', '')}" for p in clips.pieces]
            known = tagged(Collection(clips.name, clips.table, words, clips.groups), say)
            scores = tag_scores(known.truth, held_out(known, method))
            rows.append([method, len(known.words), *(scores[name] for name in TAG_SCORES)])
    print_table(["tagger", "tags", *TAG_SCORES], rows)


def nearest(corpus):
    columns = []
    for source, group in LABELLED.items():
        with corpus.catalogue(source) as catalogue:
            clips = load_collection(catalogue, say, "style", group, SKETCHES)
            tables = clips.table, catalogue.features(FINGERPRINTS)
        results = [retrieve(clips, Search(*tables, each, load_reference())) for each in METHODS]
        columns.append([f"{each.top_match:.3f} / {each.f_score:.3f}" for each in results])
    print_table(["top 1 / F of top 3", *LABELLED], zip(METHODS, *columns, strict=True))


def copies(corpus):
    """Each is searched for in its own collection, whose clips are the most like its original."""
    rows, copy = [], corpus.scratch / "copy.wav"
    for source in (*LABELLED, FIELD):
        with corpus.catalogue(source) as catalogue:
            tables = catalogue.features(SKETCHES), catalogue.features(FINGERPRINTS)
            search, counts = Search(*tables, DEFAULT_METHOD, load_reference()), np.zeros(4, int)
            for at, piece in enumerate(search.pieces[::COPY_EVERY]):
                audio = soundfile.read(piece.file, dtype="float32")[0]
                # A second transfer never starts at the same instant.
                late = np.random.default_rng(at).integers(2 * RATE)
                soundfile.write(copy, worn(audio[late:], (0.98, 1.02)[at % 2], at), RATE, "FLOAT")
                [query] = pieces_of(copy, catalogue, {}, say)
                found = search.nearest(query.features, 5)
                called = [each.piece == piece for each in found if each.is_duplicate]
                counts += 1, found[0].piece == piece, True in called, False in called
        rows.append([source, len(search.pieces), *counts])
    print_table(["", "clips", "copies", "first", "called a duplicate", "another called one"], rows)


def metres(corpus):
    """The archive holds one instrument at one tempo, and is asked about the other three."""
    kinds = list(product(METRES, INSTRUMENTS, (0.9, 1.0, 1.1)))
    heard = {kind: measured(played(*kind, seed=seed)) for seed, kind in enumerate(kinds)}
    right = defaultdict(list)
    for known in INSTRUMENTS:
        folder = archive_of(corpus.scratch / known, [heard[each, known, 1.0] for each in METRES])
        for method in ("rhythm", "signature", "thumbnail", DEFAULT_METHOD):
            search = search_of(folder, method)
            for (metre, instrument, tempo), query in heard.items():
                if instrument != known and tempo != 1:
                    [found] = search.nearest(query, 1)
                    right[method].append(list(METRES)[int(found.piece.file.stem)] == metre)
    print_table(["", "metre found", "of"], [(m, sum(r), len(r)) for m, r in right.items()])


def beats(corpus):
    """librosa hears each clip at its own default rate."""
    scores = defaultdict(list)
    for audio, truth in corpus.annotated("beats.csv"):
        hops, meter = hops_of(audio), TempoMeter()
        _, theirs = librosa.beat.beat_track(y=_for_librosa(audio), units="time")
        for name, found in {"Earmark": beat_times(_attacks(hops)), "librosa": theirs}.items():
            scores[f"beat F, {name}"].append(mir_eval.beat.f_measure(truth, found))
        for hop in hops:
            meter.push(hop.onsets)
        tempo = meter.until(len(audio) / RATE)
        scores["has a tempo"].append(tempo is not None)
        if tempo:
            ratios = tempo * np.median(np.diff(truth)) / 60 * np.array([1, 2, 3, 1 / 2, 1 / 3])
            fits = np.abs(ratios - 1) < TEMPO_TOLERANCE
            scores["tempo right"].append(fits[0])
            scores["tempo right, or by a factor of 2 or 3"].append(fits.any())
    for audio, truth in corpus.annotated("onsets.csv"):
        theirs = librosa.onset.onset_detect(y=_for_librosa(audio), units="time")
        ours = onset_times(_attacks(hops_of(audio)))
        for name, found in {"Earmark": ours, "librosa": theirs}.items():
            scores[f"onset F, {name}"].append(mir_eval.onset.f_measure(truth, found)[0])
    print_table(
        ["", "mean", "clips"], [(n, f"{np.mean(s):.3f}", len(s)) for n, s in scores.items()]
    )


def _for_librosa(audio):
    return librosa.resample(audio, orig_sr=RATE, target_sr=22050)


def _attacks(hops):
    return Attacks().push(np.concatenate([hop.onsets for hop in hops])).sum(axis=1, dtype=float)


def main():
    parts = {part.__name__: part for part in (tags, nearest, copies, metres, beats)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--corpus", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--archive", type=Path, help="keep the features here for another run")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(asked.corpus, asked.archive or Path(scratch))
        for name in asked.parts or parts:
            parts[name](corpus)


if __name__ == "__main__":
    main()
