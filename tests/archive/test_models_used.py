"""Archives of an earlier model, of the large one, and of several."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from earmark.archive import outliers
from earmark.archive.catalogue import CATALOGUE, Catalogue
from earmark.archive.collection import load_collection
from earmark.archive.feature_sets import FEATURE_SETS, FINGERPRINTS, SKETCHES, STYLE
from earmark.archive.models_used import outdated_note
from earmark.archive.queries import pieces_of
from earmark.archive.search import Search
from earmark.archive.tagging import tagged, tagger_inputs
from earmark.dsp.hop import RATE
from earmark.models.model import load_model
from earmark.models.outliers.reference import learned_space, load_reference
from earmark.models.similarity.tagger import load_tagger
from testbed.support import need_large_model
from testbed.tunes import lullaby
from tests.archive.test_ingest import add

RELEASED = Path(__file__).with_name("samples") / "version-1"


@pytest.fixture
def released(tmp_path):
    with Catalogue(shutil.copytree(RELEASED, tmp_path / "archive")) as catalogue:
        yield catalogue


def test_a_released_archive_says_so_until_it_is_brought_up_to_date(released):
    before = [(piece.id, piece.metadata) for piece in released.pieces()]
    assert "6 of the 6 recordings in archive had an earlier model" in outdated_note(released)
    absent = released.pieces()[0].file
    absent.rename(aside := absent.with_suffix(".aside"))
    tally = add(released)
    assert (tally.updated, tally.added, tally.failures) == (5, 0, [])
    assert absent.name in tally.warnings[0]
    assert "1 of the 6" in outdated_note(released)
    notes = []
    assert load_collection(released, notes.append).embeddings is None
    assert "different models" in notes[0]

    aside.rename(absent)
    assert [add(released).updated, add(released).updated] == [1, 0]
    assert outdated_note(released) is None
    assert [(piece.id, piece.metadata) for piece in released.pieces()] == before
    assert load_collection(released, pytest.fail).embedding_id == load_model().embedding_id


def test_pieces_that_were_stored_wrongly_at_double_speed_are_measured_again(tmp_path):
    soundfile.write(tmp_path / "fast.wav", lullaby(0, 12), 2 * RATE)
    with Catalogue(tmp_path / "archive", create=True) as catalogue:
        add(catalogue, tmp_path / "fast.wav", speed_factor=2)
        [right] = catalogue.features(STYLE)
        assert len(right) == 9
        with closing(sqlite3.connect(catalogue.folder / CATALOGUE)) as database, database:
            [(recipe,)] = database.execute("SELECT recipe FROM recordings")
            as_released = {name: v for name, v in json.loads(recipe).items() if name != "model_id"}
            database.execute("UPDATE recordings SET recipe = ?", [json.dumps(as_released)])
            database.execute("UPDATE features SET rows = 1")
        assert "1 played off speed had wrong features" in outdated_note(catalogue)
        add(catalogue)
        assert np.array_equal(catalogue.features(STYLE)[0], right)


def test_an_archive_of_the_large_model_uses_it_with_no_further_option(released, tmp_path):
    need_large_model()
    encoder = load_model("large").embedding_id
    assert add(released, sets=FEATURE_SETS, model="large").updated == 6
    soundfile.write(tmp_path / "new.wav", lullaby(7, 6), RATE)
    add(released, tmp_path / "new.wav", sets=FEATURE_SETS)
    assert (
        outliers.fit(load_collection(released, pytest.fail)).learned.space.embedding_id == encoder
    )

    sketches = load_collection(released, pytest.fail, "kind", features=SKETCHES)
    searched = sketches, released.features(FINGERPRINTS), "combined", load_reference()
    [query] = pieces_of(shutil.copy(tmp_path / "new.wav", tmp_path / "b.wav"), released, {}, print)
    learned, plain = (
        Search(*searched, space).nearest(query.features, 7)
        for space in (learned_space(encoder), None)
    )
    assert (learned[0].piece.file.name, learned[0].distance) == (
        "new.wav",
        pytest.approx(0, abs=1e-3),
    )
    assert learned[-1].piece.file.name == "dance-5.ogg"
    assert learned[-1].distance != plain[-1].distance

    known = tagged(sketches, print)
    known.learn("sketch").save(tmp_path / "tagger.npz")
    tagger = load_tagger(tmp_path / "tagger.npz")
    assert (tagger.mismatch(encoder), tagger.suited_to("other").embedding_id) == (None, None)
    for each in (tagger, tagger.suited_to("other")):
        found = np.array([each.probabilities(*piece) for piece in tagger_inputs(known.collection)])
        assert found[known.truth].min() > found[~known.truth].max()
