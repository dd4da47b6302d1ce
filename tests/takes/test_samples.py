"""Takes that earlier versions wrote must open for ever. Never change a sample: add another."""

import shutil
from pathlib import Path

import pytest

from earmark.analysis.events import Flag
from earmark.takes.edits import Undo
from earmark.takes.exports.formats import FORMATS, export
from earmark.takes.fixity import verify
from earmark.takes.recovery import open_take
from tests.takes.making import contents

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture
def take(tmp_path):
    """Four seconds of the demo's synthetic singing, with an edit of every kind."""
    return open_take(shutil.copytree(SAMPLES / "version-1", tmp_path / "take"))


def test_a_take_of_version_1_reads_as_it_was_written(take):
    assert verify(take) == take.folder / "audio.wav"
    assert take.info.notes == {"origin": "synthetic", "tape": "7"}
    assert [(each.end, each.label, each.title) for each in take.segments()] == [
        (1.5, "speech", ""),
        (4, "solo", "Uspavanka č. 1"),
    ]
    assert [(each.start, each.end) for each in take.original_segments()] == [(0, 4)]
    assert take.flags() == [Flag(2, 2, "marker", None, "cough")]
    assert take.windows().probabilities[3, 1] == pytest.approx(0.983812)
    assert take.trace("mel").values[40, :3].tolist() == [105, 118, 115]
    assert take.levels().values[40, 2] == -22.625


def test_a_take_of_version_1_can_be_edited_and_exported(take, tmp_path):
    take.edit(Undo())
    assert take.segments()[1].label == take.original_segments()[0].label
    for name in FORMATS:
        assert all(path.stat().st_size for path in export(take, name, tmp_path / name))


def test_a_take_of_version_1_is_not_changed_by_opening_it(take):
    assert contents(take.folder) == contents(SAMPLES / "version-1")


def test_a_take_of_version_2_reads_as_it_was_written(tmp_path):
    take = open_take(shutil.copytree(SAMPLES / "version-2", tmp_path / "take"))
    assert contents(take.folder) == contents(SAMPLES / "version-2")
    assert [(each.end, each.label, each.restricted, each.columns) for each in take.segments()] == [
        (1.5, "speech", True, {"lyrics": ""}),
        (3, "solo", False, {"lyrics": "Aja, tutaja"}),
        (4, "yodel", False, {"lyrics": ""}),
    ]
    assert [take.verdict(flag) for flag in take.flags()] == ["", "false"]
    assert (take.info.format_version, take.info.reviewed) == (2, True)
    assert verify(take) == take.folder / "audio.wav"
