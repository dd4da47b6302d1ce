"""Searching and tagging from the command line, with a model that hears all sound as music."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.archive.catalogue import Catalogue
from earmark.archive.feature_sets import STYLE
from earmark.archive.ingest import Ingester
from earmark.cli.archive.similar import MethodChoice
from earmark.cli.archive.tags import TagMethod
from earmark.dsp.hop import RATE
from earmark.io.spreadsheet import read_sheet
from earmark.models.similarity.methods import METHODS
from earmark.models.similarity.tagger import TIMESCALES
from earmark.runtime.workers import open_workers
from earmark.takes.recovery import open_take
from earmark.takes.resemblances import resemblances
from testbed.rig import SERVING, Earmark, pipe_arguments, until
from testbed.sketching import worn
from testbed.tunes import dance, lullaby
from tests.models.tiny import tiny_model

KINDS = {"lullaby": (lullaby, "slow; <žalostna>"), "dance": (dance, "drums")}
EACH = 5


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Holds `old`, an archive with style features alone, and `songs`, the same after `add`."""
    home, rows = tmp_path_factory.mktemp("home"), ["file,kind,words"]
    tiny_model().save(home / "model.npz")
    for kind, (make, words) in KINDS.items():
        for seed in range(EACH):
            soundfile.write(home / f"{kind} {seed}.wav", make(seed, 12), RATE)
            rows.append(f"{kind} {seed}.wav,{kind},{words if seed else ''}")
    (home / "sheet.csv").write_text("\n".join(rows), encoding="utf-8")
    soundfile.write(home / "copy.wav", worn(lullaby(2, 12)), RATE)
    with open_workers(1) as workers:
        with Catalogue(home / "old", create=True) as catalogue:
            sheet, recipe = read_sheet(home / "sheet.csv"), {"model": str(home / "model.npz")}
            Ingester(catalogue, workers).add([], sheet, recipe, [STYLE])
        with Catalogue(shutil.copytree(home / "old", home / "songs")) as catalogue:
            Ingester(catalogue, workers).add([])
    return home


@pytest.fixture
def ask(earmark):
    def ask(*words):
        status, out, err = earmark(*words)
        assert status == 0, err
        return json.loads(out) if "--json" in words else out

    return ask


@pytest.fixture
def tagger(ask, home, tmp_path):
    said = ask("archive", "learn-tags", home / "songs", "--column", "Words", "--out", "t.npz")
    assert "Learnt 3 tags from 8 pieces" in said
    return tmp_path / "t.npz"


def name(row):
    return Path(row["file"]).stem


def test_the_options_offer_every_method():
    assert (set(MethodChoice), set(TagMethod)) == (set(METHODS), set(TIMESCALES))


def test_similar_finds_the_original_and_then_its_kind(ask, home):
    words = "archive", "similar", home / "songs", home / "copy.wav", "--model", home / "model.npz"
    rows = ask(*words, "--top", 3, "--json")
    assert (name(rows[0]), rows[0]["start"], rows[0]["end"]) == ("lullaby 2", 0, 12)
    assert [(name(r)[:-2], r["duplicate"]) for r in rows[1:]] == [("lullaby", False)] * 2
    assert rows[0]["distance"] < rows[1]["distance"] <= rows[2]["distance"]
    assert ask(*words).count("likely duplicate") == 1


def test_distances_agree_with_similar(ask, home):
    for _ in range(2):  # its own table may be replaced
        ask("archive", "distances", home / "songs", "--method", "gaussian", "--out", "d.csv")
    (_, *names), *rows = csv.reader(Path("d.csv").read_text(encoding="utf-8").splitlines())
    assert names == [row[0] for row in rows]
    found = ask("archive", "similar", home / "songs", names[3], "--method", "gaussian", "--json")
    expected = dict(zip(names, map(float, rows[3][1:]), strict=True))
    assert {row["file"]: row["distance"] for row in found} == pytest.approx(expected, abs=1e-3)


def test_an_older_archive_gains_searches_through_add_and_loses_nothing(earmark, ask, home):
    shutil.copytree(home / "old", "old")
    status, _, err = earmark("archive", "distances", "old", "--out", "d.csv")
    assert (status, "earmark archive add" in err) == (1, True)
    assert ask("archive", "add", "old", "--jobs", 1, "--json")["extended"] == 2 * EACH
    assert "10 by 10" in ask("archive", "distances", "old", "--out", "d.csv")
    with Catalogue(home / "old") as before, Catalogue(Path("old")) as after:
        assert after.pieces() == before.pieces()
        assert_array_equal(list(after.features(STYLE)), list(before.features(STYLE)))


@pytest.mark.parametrize(("method", "tune"), [("sketch", "lullaby 0"), ("hamel", "lullaby 1")])
def test_tagged_and_untagged_pieces_get_their_tags(ask, home, method, tune):
    songs = home / "songs"
    ask("archive", "learn-tags", songs, "--column", "words", "--method", method, "--out", "t.npz")
    rows = {
        name(row): row["tags"]
        for row in ask("archive", "tag", songs, "--tagger", "t.npz", "--json")
    }
    likely = {
        key: {word for word, share in tags.items() if share > 0.5} for key, tags in rows.items()
    }
    assert (likely[tune], likely["dance 0"]) == ({"slow", "<žalostna>"}, {"drums"})
    assert "drums" in ask("archive", "tag", songs, "--tagger", "t.npz")


def test_evaluate_scores_searches_and_tags(ask, home):
    words = "archive", "evaluate", home / "songs", "--by", "kind", "--learner", "pca"
    tables = ask(*words, "--tags", "words", "--json")
    assert [row["method"] for row in tables["similarity"]] == list(METHODS)
    assert tables["similarity"][0] == {"method": "combined", "top_1_match": 1, "top_3_f": 1}
    assert tables["similarity_confusion"][0]["taken_for"] == {"dance": EACH, "lullaby": 0}
    [tags] = tables["tags"]
    assert (tags["auc_by_tag"], tags["auc_by_clip"], tags["precision_at_3"]) == (1, 1, 0.5)


@pytest.mark.parametrize("command", [("analyse",), ("replay", "--speed", "max", *SERVING)])
def test_a_take_keeps_and_reports_its_resemblances(ask, home, tagger, command):
    given = "--archive", home / "songs", "--tagger", tagger, "--model", home / "model.npz"
    said = ask(*command, home / "copy.wav", "--out", "take", *given)
    assert "1 likely duplicate" in said
    ask("export", "take", "--format", "report", "--out", "report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert all("Likely a duplicate of lullaby 2.wav" in text for text in (said, report))
    assert ("<žalostna>" in said, "&lt;žalostna&gt;" in report) == (True, True)


def test_reanalyse_searches_the_takes_archive_for_the_corrected_segments(ask, home):
    first, second = worn(lullaby(2, 12)), dance(3, 12)
    cut, end = len(first) / RATE, (len(first) + len(second)) / RATE
    soundfile.write("two.wav", np.concatenate([first, second]), RATE)
    given = "--archive", home / "songs", "--model", home / "model.npz"
    ask("analyse", "two.wav", "--out", "take", *given)
    table = f"start,end,label,title\n0,{cut},song,\n{cut},{end},reel,\n"
    Path("take/segments.csv").write_text(table)
    ask("reanalyse", "take")
    found = resemblances(open_take("take"))
    assert [Path(each.nearest[0].file).stem for each in found] == ["lullaby 2", "dance 3"]


def test_listen_points_out_a_duplicate_while_it_plays(home, tmp_path):
    given = "--archive", home / "songs", "--model", home / "model.npz"
    tape = (worn(lullaby(2, 12)) * 32767).astype(np.int16)
    with Earmark(*pipe_arguments(tmp_path / "take", channels=1), *given) as listening:
        listening.send(tape)
        # An answer comes out with the audio that follows it, which a real input never stops giving.
        until(lambda: listening.send(tape[:800]) or "to now" in listening.out)
        assert "Likely a duplicate of lullaby 2.wav" in listening.out
        assert listening.finish() == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("archive similar SONGS short.wav", "less than 4 s of music"),
        ("archive similar SONGS silent.wav", "less than 4 s of music"),
        ("archive similar SONGS absent.wav", "absent.wav does not exist"),
        ("archive similar SONGS .", "is a folder"),
        ("archive distances SONGS --out short.wav", "is not a table of distances"),
        ("archive learn-tags SONGS --column word --out t.npz", "Did you mean words?"),
        ("archive learn-tags SONGS --column words --out short.wav", "is not a tagger"),
        ("archive learn-tags SONGS --column words --out model.npz", "is not a tagger"),
        ("archive tag SONGS --tagger short.wav", "is not an Earmark tagger"),
        ("analyse short.wav --out take --archive nowhere", "is not an archive"),
        ("analyse short.wav --out take --tagger absent.npz", "cannot read the tagger"),
    ],
)
def test_bad_input_gets_one_line_and_makes_nothing(earmark, home, tmp_path, words, cause):
    soundfile.write("short.wav", lullaby(0, 1), RATE)
    soundfile.write("silent.wav", np.zeros(6 * RATE), RATE)
    shutil.copy(home / "model.npz", tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    status, _, err = earmark(*(home / "songs" if w == "SONGS" else w for w in words.split()))
    assert (status, cause in err, err.count("\n")) == (1, True, 1), err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
