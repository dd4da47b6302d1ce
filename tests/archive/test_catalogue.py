import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from earmark.archive.catalogue import Catalogue
from earmark.archive.records import FeatureSet, Measured, PieceSpan, Recipe, Recording
from earmark.errors import EarmarkError

SET = FeatureSet("thing", 1, len)


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(tmp_path / "archive", create=True) as opened:
        yield opened


def enter(catalogue, name, *values, digest=None):
    entry = Recording(digest or name, catalogue.folder / f"{name}.wav", "", Recipe())
    pieces = [
        Measured(PieceSpan(60 * at, 60 * at + 50, "solo"), {SET.key: np.float32(rows)})
        for at, rows in enumerate(values)
    ]
    catalogue.store(entry, pieces)


def rows(catalogue):
    return [each.tolist() for each in catalogue.features(SET)]


def test_pieces_come_back_in_order_of_file_and_time_with_their_rows(catalogue):
    enter(catalogue, "b", [], [[1, 2], [3, 4]])
    enter(catalogue, "a", [[5, 6]])
    assert [piece.id for piece in catalogue.pieces()] == ["a-0", "b-0", "b-60000"]
    assert rows(catalogue) == [[[5, 6]], [[1, 2], [3, 4]]]
    assert_array_equal(catalogue.features(SET).first_rows(), [[5, 6], [1, 2]])
    assert catalogue.lacking(SET) == set()
    assert catalogue.lacking(FeatureSet("thing", 2, len)) == {"a", "b"}


def test_new_audio_in_an_old_file_replaces_its_pieces_and_keeps_its_metadata(catalogue):
    enter(catalogue, "a", [[1]], [[2]])
    catalogue.describe({"a": {"place": "Lima", "year": "1961"}})
    catalogue.describe({"a": {"year": "", 'odd "name".': "=1"}})
    enter(catalogue, "a", [[3]], digest="new")
    [piece] = catalogue.pieces()
    assert (piece.id, piece.metadata) == ("new-0", {"place": "Lima", 'odd "name".': "=1"})
    assert rows(catalogue) == [[[3]]]


def test_a_write_that_fails_half_way_leaves_nothing_in_the_way(catalogue):
    enter(catalogue, "a", [[1, 2]])
    with pytest.raises(ValueError, match="width"):
        enter(catalogue, "b", [[7, 7]], [[7, 7, 7]])
    enter(catalogue, "c", [[3, 4]])
    assert rows(catalogue) == [[[1, 2]], [[3, 4]]]


def test_an_archive_that_holds_its_audio_can_be_moved(tmp_path):
    with Catalogue(tmp_path / "here", create=True) as catalogue:
        enter(catalogue, "a", [[1]])
    with Catalogue((tmp_path / "here").rename(tmp_path / "there")) as moved:
        assert moved.pieces()[0].file == tmp_path / "there" / "a.wav"


def test_a_short_feature_file_is_told_not_misread(catalogue):
    enter(catalogue, "a", [[1, 2]])
    (catalogue.folder / "features" / "thing.v1.f32").write_bytes(b"1234")
    with pytest.raises(EarmarkError, match="cut short"):
        catalogue.features(SET)


def test_what_is_not_an_archive_of_this_version_is_refused(catalogue, tmp_path):
    with closing(sqlite3.connect(catalogue.folder / "catalogue.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(EarmarkError, match="version 3"):
        Catalogue(catalogue.folder, create=True)
    with pytest.raises(EarmarkError, match="not an archive"):
        Catalogue(tmp_path)
    (tmp_path / "catalogue.sqlite").write_bytes(b"some other file" * 100)
    with pytest.raises(EarmarkError, match="cannot use the archive"):
        Catalogue(tmp_path)
