import math
import shutil

import pytest
import soundfile

from earmark.errors import EarmarkError
from earmark.takes.edits import Relabel
from earmark.takes.exports.formats import export
from earmark.training.discovery import LabelFinder
from earmark.training.label_sheets import Condition
from testbed.support import CORPUS, needs_corpus
from tests.takes.making import finished, source_file

WHOLE = (0, math.inf)


@pytest.fixture
def folder(tmp_path):
    for name in ("a.wav", "b.wav"):
        source_file(tmp_path / name)
    return tmp_path


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def gather(*paths, **options):
    """The labels, and the warnings as one text."""
    warnings = []
    recordings = LabelFinder(warnings.append, **options).gather(paths)
    return [label for each in recordings for label in each.labels], "\n".join(warnings)


def brief(labels):
    return [
        (each.file.name, each.text, round(each.start, 2), round(each.end, 2)) for each in labels
    ]


def test_a_sheet_gives_labels_groups_and_collections_in_any_order(folder):
    sheet = write(folder / "s.csv", "File;Singer;Source;Label\nb.wav;Ana;Tapes;solo\na.wav;;;choir")
    (first, second), warnings = gather(sheet)
    assert brief([first, second]) == [("a.wav", "choir", *WHOLE), ("b.wav", "solo", *WHOLE)]
    assert (first.group, first.collection) == (str((folder / "a.wav").resolve()), "s")
    assert (second.group, second.collection, second.place) == ("ana", "tapes", "s.csv, row 2")
    assert not warnings


def test_rows_may_be_stretches_or_folders(folder):
    (folder / "songs").mkdir()
    source_file(folder / "songs" / "c.wav")
    rows = "file,label,start,end\na.wav,solo,0:04,9\na.wav,speech,0,4\nsongs,choir\nb.wav,"
    labels, warnings = gather(write(folder / "s.csv", rows))
    expected = [("a.wav", "speech", 0, 4), ("a.wav", "solo", 4, 9), ("c.wav", "choir", *WHOLE)]
    assert brief(labels) == expected
    assert warnings == "s.csv, row 5: no label, so left out."


def test_conditions_pick_rows_and_a_misspelt_one_is_noticed(folder):
    sheet = write(folder / "s.csv", "file,label,Split\na.wav,solo,Train\nb.wav,choir,dev")
    assert gather(sheet, where=[Condition("split", ["train"])])[0][0].text == "solo"
    assert gather(sheet, where=[Condition("split", ["train"], False)])[0][0].text == "choir"
    assert 'has "dve" as its split' in gather(sheet, where=[Condition("split", ["dve"], False)])[1]
    with pytest.raises(EarmarkError, match='no column "part" for --where'):
        gather(sheet, where=[Condition("part", ["dev"])])
    with pytest.raises(EarmarkError, match=r"no row of s\.csv passes --where"):
        gather(sheet, where=[Condition("split", ["test"])])


def test_a_row_that_a_condition_only_just_misses_is_named(folder):
    rows = "file,label,split\na.wav,solo,\uff44\uff45\uff56\nb.wav,choir,dev."
    labels, warnings = gather(write(folder / "s.csv", rows), where=[Condition("split", ["dev"])])
    assert brief(labels) == [("a.wav", "solo", *WHOLE)]
    assert warnings == 's.csv, row 3: the split "dev." does not count as "dev".'


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a.wav,solo\nlost.wav,solo", r"s.csv, row 3: .*lost.wav does not exist"),
        ("s.csv,solo", r"s.csv, row 2: .*s.csv"),
        ("x" * 300 + ",solo", r"s.csv, row 2: cannot read"),
        (",solo", r's.csv, row 2: "solo" has no file'),
        ("a.wav,solo\na.wav,choir", r'row 3: "choir" overlaps "solo" of s.csv, row 2'),
        ("a.wav,solo,0,5\na.wav,solo,4,8", r'row 3: "solo" overlaps "solo" of s.csv, row 2'),
        ("a.wav,solo,5,2", r"row 2: the end, 2 s, is not after the start"),
        ("a.wav,solo,5,", r'row 2: end is ""'),
        ("", "found nothing labelled"),
    ],
)
def test_a_faulty_row_is_named(folder, rows, message):
    with pytest.raises(EarmarkError, match=message):
        gather(write(folder / "s.csv", f"file,label,start,end\n{rows}"))


@pytest.mark.parametrize(
    ("form", "name"), [("audacity", "a.wav.txt"), ("textgrid", "A.TextGrid"), ("eaf", "x.eaf")]
)
def test_annotations_give_what_their_corrected_take_does(folder, tmp_path_factory, form, name):
    take = finished(tmp_path_factory.mktemp("takes") / "take", folder / "a.wav")
    take.edit(Relabel(5, "choir"))
    export(take, form, folder / name)
    expected = [
        ("a.wav", "speech", 0, 3.25),
        ("a.wav", "choir", 3.25, 7),
        ("a.wav", "choir", 7, 10),
    ]
    for path in (take.folder, take.folder.parent, folder / name, folder):
        assert brief(gather(path)[0]) == expected
    labels, warnings = gather(folder, take.folder)
    assert brief(labels) == expected
    assert "counted once" in warnings


def test_a_take_brings_its_channel_speed_and_performer(folder):
    fields = {"options": {"channel": 2, "speed_factor": 2.0}, "notes": {"Performer": "Ana"}}
    take = finished(folder / "take", folder / "a.wav", **fields)
    (label, *_), warnings = gather(take.folder, channel=1)
    assert (label.channel, label.speed_factor, label.group) == (2, 2.0, "ana")
    assert "has no corrections" in warnings


def test_a_take_whose_audio_has_changed_is_refused(folder):
    take = finished(folder / "take", folder / "a.wav")
    audio, rate = soundfile.read(folder / "a.wav")
    soundfile.write(folder / "a.wav", audio[::-1], rate)
    with pytest.raises(EarmarkError, match="does not match the checksum"):
        gather(take.folder)


def test_a_folder_says_what_it_left_out(folder):
    write(folder / "a.txt", "0\t5\tsolo\n")
    write(folder / "notes.txt", "Recorded in the hall.\n")
    write(folder / "._a.txt", "\0")
    labels, warnings = gather(folder)
    assert brief(labels) == brief(gather(folder / "a.wav")[0]) == [("a.wav", "solo", 0, 5)]
    assert "notes.txt" in warnings
    assert "b.wav: no labels" in warnings


def test_a_recording_or_its_labels_alone_are_refused(folder):
    with pytest.raises(EarmarkError, match=r"a\.wav has no labels"):
        gather(folder / "a.wav")
    labels = write(folder / "c.txt", "0\t5\tsolo\n")
    for path in (labels, folder):
        with pytest.raises(EarmarkError, match=r"c\.txt has no recording"):
            gather(path)
    shutil.copy(folder / "a.wav", folder / "C.WAV")
    assert brief(gather(labels)[0]) == [("C.WAV", "solo", 0, 5)]


@needs_corpus
def test_the_corpus_is_read_as_it_is():
    where = [Condition("source", ["nhs-discography"])]
    assert len(gather(CORPUS / "clips.csv", where=where)[0]) == 58
    labels, warnings = gather(CORPUS / "takes")
    assert (len(labels), warnings) == (106, "")
