"""Archives and references that earlier versions wrote must open for ever. Never change a sample."""

import shutil
from dataclasses import astuple
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from earmark.analysis.outliers import OutlierScorer
from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import load_collection
from earmark.archive.outliers import rank
from earmark.models.outliers.reference import load_reference

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture
def collection(tmp_path):
    """A synthetic dance and five lullabies, with their audio and with style features only."""
    with Catalogue(shutil.copytree(SAMPLES / "version-1", tmp_path / "archive")) as catalogue:
        return load_collection(catalogue, pytest.fail, "country")


def test_an_archive_of_version_1_reads_as_it_was_written(collection, tmp_path):
    piece = collection.pieces[0]
    assert (piece.id, piece.span) == ("8fd697adac17be44-0", (0, 8.5, "instrumental", ""))
    assert piece.file.samefile(tmp_path / "archive" / "audio" / "dance-5.ogg")
    assert piece.metadata == {"country": "Slovenia", "kind": "dance", "title": "Pesem č. 5"}
    assert collection.by_label() == {"Peru": [1, 3, 5], "Slovenia": [0, 2, 4]}
    assert_allclose(collection.table[0][1, [0, 640, 839]], [-3.2634385, -1.4234875, 0.52251923])


def test_a_reference_of_version_1_gives_the_scores_that_it_did(collection):
    reference = load_reference(SAMPLES / "reference-1.npz")
    assert (reference.id, reference.members) == ("4f9681e92468", collection.ids)
    scores = rank(collection, reference).scores
    assert_allclose(scores[0], [4.256, 8.513, 0.920, 1.158, 0.096], atol=1e-3)
    [style] = OutlierScorer(reference).push(collection.table[0][:1])
    assert_allclose(astuple(style), [2.028, 0.020, 0.571, 1.143, 0.118, 0.152, 0.031], atol=1e-3)
