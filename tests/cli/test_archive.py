"""The archive commands. The country steps run on generated features, with planted answers."""

import base64
import io
import json
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.archive.catalogue import Catalogue
from earmark.archive.feature_sets import STYLE
from earmark.archive.report.page import is_archive_report
from earmark.dsp.hop import RATE
from earmark.errors import EarmarkError
from earmark.models import store
from testbed.tunes import dance, lullaby
from tests.generated import archive_of, recording, style

REGIONS = {
    "Andes": ["Peru", "Chile", "Bolivia"],
    "Baltic": ["Latvia", "Estonia", "Lithuania"],
    "Pacific": ["Samoa", "Fiji", "Tonga", "Vanuatu"],
}
EACH = 8


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """A style for each region, a piece like no other, and a Baltic piece recorded in Peru."""
    entries = {}
    for number, (region, countries) in enumerate(REGIONS.items()):
        for country in countries:
            for at in range(EACH):
                windows = recording(len(entries), style(number, 2.5))
                entries[f"{country} {at}.wav"] = windows, {"country": country, "region": region}
    entries["odd.wav"] = recording(500, style(2, 2.5) + style(9, 9, "timbre")), {"country": "Fiji"}
    entries["visitor.wav"] = recording(501, style(1, 2.5)), {"country": "Peru"}
    return archive_of(tmp_path_factory.mktemp("world"), entries)


@pytest.fixture(scope="module")
def tapes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tapes")
    rows = ["file,kind,country"]
    for seed in range(12):
        soundfile.write(folder / f"{seed}.wav", lullaby(seed, 10), RATE)
        rows.append(
            f"{seed}.wav,{['$a^$ <b>', '歌'][seed % 2]},{['PE', 'Chile', 'Malta'][seed % 3]}"
        )
    soundfile.write(folder / "dance & 'song'.wav", dance(0, 10), RATE)
    (folder / "sheet.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder


@pytest.fixture
def answer(earmark):
    def run(*words):
        status, out, err = earmark("archive", *words, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def files(rows):
    return [Path(row["file"]).name for row in rows]


def leaves(node):
    return [node["name"]] if "name" in node else [n for c in node["children"] for n in leaves(c)]


def branches(node):
    return [set(leaves(node)), *(b for child in node.get("children", ()) for b in branches(child))]


def test_the_piece_like_no_other_is_the_outlier_and_says_why(answer, world):
    [odd] = answer("outliers", world)
    assert (files([odd]), odd["start"], odd["end"]) == (["odd.wav"], 0, 30)
    assert odd["outlier_timbre"] > odd["outlier"] > max(odd["outlier_rhythm"], 1)
    assert odd["why"].startswith("unusual timbre (")
    ranked = [row["outlier"] for row in answer("outliers", world, "--all")]
    assert (len(ranked), ranked) == (82, sorted(ranked, reverse=True))


def test_a_style_from_far_away_is_an_outlier_only_among_its_neighbours(answer, world):
    assert sorted(files(answer("outliers", world, "--spatial"))) == ["odd.wav", "visitor.wav"]


def test_countries_have_their_shares_and_the_tree_finds_the_regions(answer, world):
    found = answer("countries", world)
    rows = {row["country"]: row for row in found["countries"]}
    assert {name for name, row in rows.items() if row["outlier_share"]} == {"Fiji"}
    assert {name for name, row in rows.items() if row["spatial_share"]} == {"Fiji", "Peru"}
    assert (rows["Fiji"]["outlier_share"], rows["Fiji"]["code"]) == (0.111, "FJ")
    assert max(rows, key=lambda name: rows[name]["distinctness"]) == "Fiji"
    for countries in REGIONS.values():
        assert set(countries) - {"Fiji"} in branches(found["tree"])
        assert all(rows[name]["nearest"] in countries for name in countries)


def test_with_too_few_countries_the_rest_is_still_done(answer, tmp_path):
    entries = {f"{at}.wav": (recording(at), {"country": "Peru"}) for at in range(4)}
    found = answer("countries", archive_of(tmp_path / "few", entries))
    assert ([row["pieces"] for row in found["countries"]], found["tree"]) == ([4], None)
    for missing in ("needs 6 pieces", "two known countries", "need 3 countries"):
        assert any(missing in note for note in found["notes"])


@pytest.mark.parametrize("method", ["lda", "pca", "ssnmf"])
def test_a_fitted_reference_ranks_the_same_archive(earmark, answer, world, method):
    words = ["--by", "region", "--method", method, "--components", 6, "--out", "world.npz"]
    status, out, _ = earmark("archive", "fit", world, *words, "--at-most", 20)
    assert (status, out.split(".")[0]) == (0, f"Fitted {method} on 60 pieces")
    found = answer("outliers", world, "--reference", "world.npz", "--family", "timbre")
    assert files(found)[0] == "odd.wav"


def test_evaluate_learns_the_regions(answer, world):
    found = answer("evaluate", world, "--by", "Region", "--learner", "lda")
    assert [row["classifier"] for row in found["classification"]] == ["knn", "lda", "svm", "forest"]
    assert min(row[name] for row in found["classification"] for name in ("all", "melody")) > 0.95
    assert found["confusion"][0] == {
        "label": "Andes",
        "taken_for": {"Andes": 24, "Baltic": 0, "Pacific": 0},
    }


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["outliers", "nowhere"], "nowhere is not an archive"),
        (["add", "new", "absent.wav"], "absent.wav does not exist"),
        (["add", "song.wav", "song.wav"], "song.wav is a file"),
        (["add", "new", "--metadata", "absent.csv"], "cannot read the sheet"),
        (["fit", "WORLD", "--by", "regoin", "--out", "x"], "Did you mean region?"),
        (["fit", "WORLD", "--method", "lda", "--out", "x"], "needs at least two labels"),
        (["fit", "WORLD", "--out", "song.wav"], "exists and is not a reference"),
        (["report", "WORLD", "--out", "song.wav"], "exists and is not a page"),
        (["outliers", "WORLD", "--reference", "song.wav"], "not an Earmark reference"),
    ],
)
def test_a_slip_gets_one_line_and_costs_nothing(earmark, world, tmp_path, words, cause):
    (tmp_path / "song.wav").write_bytes(b"RIFF")
    status, _, err = earmark("archive", *(world if word == "WORLD" else word for word in words))
    assert (status, len(err.splitlines())) == (1, 1)
    assert cause in err
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"song.wav": b"RIFF"}


@pytest.mark.parametrize(("command", "out"), [("fit", "model.npz"), ("report", "mine.html")])
def test_a_result_replaces_only_one_of_its_own_kind(earmark, tmp_path, command, out):
    store.save(tmp_path / "model.npz", "model", 1, {}, {})
    (tmp_path / "mine.html").write_text("<!doctype html><h1>My songs</h1>")
    assert "never replaced" in earmark("archive", command, "songs", "--out", out)[2]


def start_adding(archive, tapes):
    words = ["archive", "add", archive, tapes, "--metadata", tapes / "sheet.csv", "--jobs", "1"]
    return subprocess.Popen(
        [sys.executable, "-m", "earmark", *words, "--json"], stdout=subprocess.PIPE
    )


def entered(archive):
    with suppress(EarmarkError), Catalogue(archive) as catalogue:
        return catalogue.count()
    return 0


def contents(archive):
    with Catalogue(archive) as catalogue:
        return catalogue.pieces(), list(catalogue.features(STYLE))


@pytest.fixture(scope="module")
def songs(tmp_path_factory, tapes):
    """Added by two writers at once."""
    archive = tmp_path_factory.mktemp("songs")
    writers = [start_adding(archive, tapes) for _ in range(2)]
    assert [json.loads(each.communicate(timeout=300)[0])["total"] for each in writers] == [13, 13]
    return archive


def test_a_killed_run_is_resumed_and_ends_as_two_writers_at_once_do(tmp_path, tapes, songs):
    first, deadline = start_adding(tmp_path, tapes), time.monotonic() + 300
    while not entered(tmp_path) and time.monotonic() < deadline:
        time.sleep(0.005)
    first.kill()
    first.communicate(timeout=60)  # which also waits for its workers to let go of the pipe
    kept = entered(tmp_path)
    tally = json.loads(start_adding(tmp_path, tapes).communicate(timeout=300)[0])
    assert 0 < kept == tally["unchanged"] == 13 - tally["added"]
    assert contents(tmp_path)[0] == contents(songs)[0]
    assert_array_equal(contents(tmp_path)[1], contents(songs)[1])


def test_the_dance_stands_out_among_lullabies(answer, songs):
    assert files(answer("outliers", songs)) == ["dance & 'song'.wav"]
    assert answer("list", songs)[0]["metadata"] == {"kind": "$a^$ <b>", "country": "Peru"}


def test_the_report_holds_every_part_and_needs_nothing_else(earmark, songs, tmp_path):
    assert earmark("archive", "report", songs, "--out", "songs.html")[0] == 0
    page = (tmp_path / "songs.html").read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="([^,"]*),?([^"]*)"', page)
    assert [kind for kind, _ in sources] == ["data:audio/mpeg;base64"] * 10 + [
        "data:image/svg+xml;base64"
    ] * 5
    assert len(re.findall(r"<circle [^>]*><title>[^<]*\.wav[^<]*score", page)) == 13
    assert soundfile.info(io.BytesIO(base64.b64decode(sources[0][1]))).duration == pytest.approx(
        10, abs=0.2
    )
    assert page.index("dance &amp; &#x27;song&#x27;.wav") < page.index("<audio")
    assert is_archive_report(tmp_path / "songs.html")


def test_labels_stay_text_in_a_report(earmark, songs, tmp_path):
    assert earmark("archive", "report", songs, "--by", "kind", "--out", "songs.html")[0] == 0
    page = (tmp_path / "songs.html").read_text(encoding="utf-8")
    style_map = re.search("<svg .*</svg>", page)[0]
    for text in (page, style_map):
        assert ("$a^$ &lt;b&gt;" in text, "歌" in text, "<b>" in text) == (True, True, False)
