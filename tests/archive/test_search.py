from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from earmark.archive import search as searching
from earmark.archive.feature_sets import SKETCHES
from earmark.dsp.hop import RATE
from earmark.dsp.similarity.layout import SKETCH, as_sketches
from earmark.models.similarity.methods import METHODS
from testbed.metres import INSTRUMENTS, METRES, played
from testbed.sketching import archive_of, measured, search_of, worn
from testbed.tunes import dance, lullaby

TUNES = [make(seed, 12) for make in (lullaby, dance) for seed in range(6)]
TIME = np.arange(6 * RATE) / RATE


@pytest.fixture(scope="module")
def pieces():
    return list(map(measured, TUNES))


@pytest.fixture(scope="module")
def tunes(tmp_path_factory, pieces):
    return archive_of(tmp_path_factory.mktemp("tunes"), pieces)


def number(found):
    return int(found.piece.file.stem)


@pytest.mark.parametrize("method", METHODS)
def test_the_matrix_is_symmetric_and_a_query_gives_its_row(tunes, pieces, method):
    search = search_of(tunes, method)
    matrix = np.array(list(search.rows(range(len(pieces)))))
    assert_allclose(matrix, matrix.T, atol=1e-4)
    assert matrix.min() == 0 < matrix.max()
    found = search.nearest(pieces[3], len(pieces))
    assert_allclose([each.distance for each in found], np.sort(matrix[3]), atol=1e-3)
    assert_allclose([matrix[3, number(each)] for each in found], np.sort(matrix[3]), atol=1e-3)


@pytest.mark.parametrize(
    "method", ["combined", "gaussian", "double-gaussian", "fluctuation", "style"]
)
def test_a_new_tune_finds_its_own_kind(tunes, method):
    search = search_of(tunes, method)
    for kind, make in enumerate((lullaby, dance)):
        found = search.nearest(measured(make(50, 12)), 3)
        assert [(number(each) // 6, each.is_duplicate) for each in found] == [(kind, False)] * 3


@pytest.mark.parametrize("speed", [0.98, 1.02])
def test_a_worn_copy_finds_its_original(tunes, speed):
    search = search_of(tunes, "combined")
    for original in (1, 4, 8):
        found = search.nearest(measured(worn(TUNES[original][RATE:], speed)), 3)
        assert number(found[0]) == original
        assert [each.is_duplicate for each in found] == [True, False, False]


def test_rhythm_finds_the_metre_on_another_instrument_at_another_tempo(tmp_path):
    metres, instruments = list(METRES), list(INSTRUMENTS)
    for known, asked, tempo in zip(
        instruments, np.roll(instruments, 1), (0.9, 1.1) * 2, strict=True
    ):
        folder = archive_of(tmp_path / known, [measured(played(metre, known)) for metre in metres])
        queries = [measured(played(metre, asked, tempo, seed=1)) for metre in metres]
        search = search_of(folder, "rhythm")
        assert [metres[number(search.nearest(query, 1)[0])] for query in queries] == metres


def test_a_shortlist_read_in_chunks_gives_the_same_nearest(tunes, pieces, monkeypatch):
    whole = search_of(tunes, "combined").nearest(pieces[8], 2)
    for name, value in {"CHUNK_PIECES": 5, "SHORTLIST": 6, "DUPLICATE_CANDIDATES": 1}.items():
        monkeypatch.setattr(searching, name, value)
    assert list(map(number, search_of(tunes, "combined").nearest(pieces[8], 2))) == list(
        map(number, whole)
    )


def test_silence_and_a_steady_tone_are_at_finite_distances(tmp_path, pieces):
    sounds = (0 * TIME, 0.5 * np.sin(2 * np.pi * 1000 * TIME), 0 * TIME + 0.5, TUNES[0][: 4 * RATE])
    odd = list(map(measured, sounds))
    assert all(np.isfinite(rows).all() for each in odd for rows in each.values())
    folders = archive_of(tmp_path / "many", odd + pieces[:2]), archive_of(tmp_path / "1", odd[:1])
    for search in (search_of(folder, method) for folder in folders for method in METHODS):
        assert np.isfinite(list(search.rows(range(len(search.pieces))))).all()
        assert np.isfinite(
            [found.distance for each in odd for found in search.nearest(each, 6)]
        ).all()


@pytest.mark.parametrize("seconds", [0, 0.1, 3.5])
def test_too_little_music_has_no_sketch(seconds):
    assert len(measured(TUNES[0][: round(seconds * RATE)])[SKETCHES.key]) == 0


def test_a_stored_sketch_of_version_1_is_what_would_be_measured_now(pieces):
    stored = np.fromfile(Path(__file__).parent / "samples" / "similarity.v1.f32", SKETCH)
    fresh = as_sketches(pieces[6][SKETCHES.key])
    # The others are choices among near ties, which rounding may tip.
    for name in set(SKETCH.names) - {"excerpt", "thumbnail", "motifs"}:
        old, new = (np.frombuffer(each[name].tobytes(), "<f4") for each in (stored, fresh))
        assert np.linalg.norm(new - old) < 0.05 * np.linalg.norm(old), name
