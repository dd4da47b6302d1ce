"""How well searches, taggers and the beat tracker do on the corpus.

python -m benchmarks.similarity [PART...] [--model M] [--corpus FOLDER] [--cache FOLDER]
"""

import argparse
import csv
import tempfile
from collections import defaultdict
from dataclasses import replace
from itertools import product
from pathlib import Path

import librosa
import mir_eval
import numpy as np
import soundfile

from benchmarks.outliers import HELD_OUT
from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import load_collection
from earmark.archive.evaluation.retrieval import retrieve
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, embedding_set, tagger_set
from earmark.archive.search import Search
from earmark.archive.tagging import TAGGING_EMBEDDING, held_out, tag_scores, tagged
from earmark.cli.terminal import print_table, say
from earmark.dsp.frontend.beats import beat_times, onset_times
from earmark.dsp.frontend.pipeline import hops_of
from earmark.dsp.frontend.tempo import Attacks, TempoMeter
from earmark.dsp.hop import RATE
from earmark.models.model import load_model
from earmark.models.outliers.reference import load_reference
from earmark.models.similarity.methods import DEFAULT_METHOD, METHODS
from testbed.heard import hear_corpus
from testbed.metres import INSTRUMENTS, METRES, played
from testbed.outlier_trials import Trials
from testbed.sketching import archive_of, measured, music_of, search_of, worn

# Each collection, with the column that says who is playing, where it has one.
LABELLED = {"emotify": "group", "gtzan-genres": None, "pipe-tunes": None}
TAG_SCORES = ("auc_by_tag", "auc_by_clip", "precision_at_3")
FIELD = "kodaly-afs"
COPY_EVERY = 3
TEMPO_TOLERANCE = 0.04


class Corpus:
    """An archive of each collection's clips, and a learned space that was made without them."""

    def __init__(self, folder, cache, scratch, model):
        self.folder, self.scratch, self._cache, self._model = folder, scratch, cache, model
        self._heard = hear_corpus(folder, cache, model)
        self._trials = Trials(self._heard, model.embedding_id, cache)

    def clips(self, source):
        return [each for each in self._trials.clips if each.clip.source == source]

    def collection(self, source, group=None, features=SKETCHES):
        """Labelled by style, and its fingerprints."""
        clips, folder = self.clips(source), self.scratch / f"{source}-{features.name}"
        if not folder.exists():
            archive_of(folder, (self._rows(each, features) for each in clips))
        with Catalogue(folder) as catalogue:
            loaded = load_collection(catalogue, say, features=features)
            groups = [each.cells[group] for each in clips] if group else loaded.groups
            labelled = replace(
                loaded, labels=[each.cells["style"] for each in clips], groups=groups
            )
            return labelled, catalogue.features(FINGERPRINTS)

    def space(self, source):
        return self._trials.space(without=[source])

    def _rows(self, heard, features):
        if features != SKETCHES:
            return {features.key: features.measure(music_of(heard.audio))}
        path = self._cache / "sketches" / f"{heard.name}.npz"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            np.savez(path, **measured(heard.audio))
        mean = heard.embeddings.mean(axis=0, keepdims=True)
        return {**np.load(path), embedding_set(self._model.embedding_id).key: mean}

    def annotated(self, name):
        """Each clip's audio and its times."""
        times = defaultdict(list)
        with (self.folder / name).open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                times[row["file"]].append(float(row["time"]))
        for file, marks in times.items():
            yield soundfile.read(self.folder / file, dtype="float32")[0], np.array(marks)


def tags(corpus, chosen=("sketch",)):
    rows = []
    words = [f"{each.cells['style']};{each.cells['tags']}" for each in corpus.clips("emotify")]
    for method in chosen:
        clips, _ = corpus.collection("emotify", "group", tagger_set(method))
        is_encoded = (clips.embedding_id or "").startswith(TAGGING_EMBEDDING)
        variants = {f"{method} and embedding": clips} if is_encoded else {}
        for name, each in (variants | {method: replace(clips, embeddings=None)}).items():
            known = tagged(replace(each, labels=words), say)
            scores = tag_scores(known.truth, held_out(known, method))
            rows.append([name, len(known.words), *(scores[score] for score in TAG_SCORES)])
    print_table(["tagger", "tags", *TAG_SCORES], rows)


def hamel(corpus):
    tags(corpus, ("hamel", "hamel-single"))


def nearest(corpus, chosen=(DEFAULT_METHOD,), is_learned=True):
    columns = []
    for source, group in LABELLED.items():
        clips, fingerprints = corpus.collection(source, group)
        space = corpus.space(source) if is_learned else None
        searches = (Search(clips, fingerprints, each, load_reference(), space) for each in chosen)
        results = [retrieve(clips, search) for search in searches]
        columns.append([f"{each.top_match:.3f} / {each.f_score:.3f}" for each in results])
    print_table(["top 1 / F of top 3", *LABELLED], zip(chosen, *columns, strict=True))


def methods(corpus):
    """With no embedding, so whatever the model."""
    nearest(corpus, tuple(METHODS), is_learned=False)


def copies(corpus):
    """Each is searched for in its own collection, whose clips are the most like its original."""
    rows = []
    for source in (*LABELLED, FIELD):
        search = Search(*corpus.collection(source), DEFAULT_METHOD, load_reference())
        counts, pairs = (
            np.zeros(4, int),
            list(zip(search.pieces, corpus.clips(source), strict=True)),
        )
        for at, (piece, heard) in enumerate(pairs[::COPY_EVERY]):
            # A second transfer never starts at the same instant.
            late = np.random.default_rng(at).integers(2 * RATE)
            found = search.nearest(measured(worn(heard.audio[late:], (0.98, 1.02)[at % 2], at)), 5)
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
    parts = {part.__name__: part for part in (tags, hamel, nearest, methods, copies, metres, beats)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--corpus", type=Path, default=Path("../shared/corpus"))
    parser.add_argument("--cache", type=Path, default=Path("build/music"))
    parser.add_argument("--model", default=HELD_OUT, help="default: the one that never saw dev")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(asked.corpus, asked.cache, Path(scratch), load_model(asked.model))
        for name in asked.parts or parts:
            parts[name](corpus)


if __name__ == "__main__":
    main()
