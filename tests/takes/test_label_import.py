import pytest

from earmark.errors import EarmarkError
from earmark.takes.edits import Marker, Relabel, Restrict, Split, Title, Undo
from earmark.takes.exports.formats import export
from earmark.takes.label_import import import_labels
from tests.takes.making import contents, finished, shown


@pytest.fixture
def take(tmp_path):
    take = finished(tmp_path / "take")
    take.edit_all([Title(5, "Lullaby"), Restrict(1)])
    return take


def imported(take, text):
    path = take.folder.parent / "labels.txt"
    path.write_text(text.replace("|", "\t"), encoding="utf-8")
    return import_labels(take, path, None, pytest.fail)


@pytest.mark.parametrize("name", ["audacity", "textgrid", "eaf"])
@pytest.mark.parametrize("only", [(), ("solo",)])
def test_exporting_and_importing_changes_nothing(take, tmp_path, name, only):
    take.edit_all([Split(8.1234567), Relabel(9, "Žalostinka"), Marker(2, "a: b"), Marker(2.5)])
    take.edit_all([Title(1, '"A":  <b>; c\u030c, d'), Title(9, "=1: \u00a0x")])
    before = contents(take.folder)
    export(take, name, tmp_path / "labels", only)
    assert import_labels(take, tmp_path / "labels", None, lambda _: None) == 0
    assert contents(take.folder) == before


def test_labels_titles_and_points_are_one_step(take):
    before = take.segments(), take.flags()
    imported(take, "0|3|Speech\n3|6|yodel: First\n6|10.4|choir\n4|4|cough\n")
    assert shown(take) == [(3, "speech", ""), (6, "yodel", "First"), (10, "choir", "")]
    assert [each.relabelled for each in take.segments()] == [False, True, False]
    assert [each.restricted for each in take.segments()] == [True, False, False]
    assert [flag.detail for flag in take.flags() if flag.kind == "marker"] == ["cough"]
    take.edit(Undo())
    assert (take.segments(), take.flags()) == before


def test_gaps_keep_the_takes_labels_and_no_title_is_lost(take):
    imported(take, "3.28|6.5|choir\n")
    assert shown(take) == [
        (3.28, "speech", ""),
        (6.5, "choir", "Lullaby"),
        (7.0001, "solo", ""),
        (10, "choir", ""),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("5|10|chior", 'Did you mean "choir"'), ("5|60|solo", "another recording")],
)
def test_one_bad_label_refuses_them_all(take, line, cause):
    before = contents(take.folder)
    with pytest.raises(EarmarkError, match=f"line 2: .*{cause}"):
        imported(take, f"0|5|solo\n{line}\n")
    assert contents(take.folder) == before
