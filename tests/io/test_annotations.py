import pympi
import pytest
from praatio import textgrid

from earmark.errors import EarmarkError
from earmark.io.annotations.reading import read_annotations, read_each_recording
from earmark.takes.edits import Marker, Title
from earmark.takes.exports.formats import export
from tests.takes.making import finished, source_file

SPANS = [(0, 1.5, "speech"), (2.25, 61, 'žalostna "pesem"')]


def spans_of(path, tier=None):
    return [(each.start, each.end, each.label) for each in read_annotations(path, tier).spans]


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "labels").write_bytes(text.encode(encoding))
    return tmp_path / "labels"


def praat(tmp_path, form="long_textgrid"):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.PointTier("beats", [(1, "x")], 0, 70))
    grid.addTier(textgrid.IntervalTier("kind", SPANS, 0, 70))
    grid.addTier(textgrid.IntervalTier("words [1]", [(1, 2, "5 ! hello")], 0, 70))
    grid.save(str(tmp_path / "a.TextGrid"), form, includeBlankSpaces=True)
    return (tmp_path / "a.TextGrid").read_text(encoding="utf-8")


def elan(tmp_path):
    eaf = pympi.Eaf()
    eaf.add_linked_file("file:///C:/Users/Ana/my%20tape.wav")
    eaf.add_tier("kind")
    eaf.add_linguistic_type("gloss", "Symbolic_Association", False)
    eaf.add_tier("english", "gloss", "kind")
    for start, end, label in SPANS:
        eaf.add_annotation("kind", round(start * 1000), round(end * 1000), label)
    eaf.add_ref_annotation("english", "kind", 3000, "lament")
    eaf.to_file(tmp_path / "a.eaf")
    return (tmp_path / "a.eaf").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    [
        '0.0\t1.5\tspeech\n2.25\t61\tžalostna "pesem"\n',
        '0,0\t1,5\tspeech\r\n\\\t100,0\t900,0\r\n2,25\t61,0\tžalostna "pesem"\r\n\r\n',
        '2.25\t61\t žalostna "pesem" \r1\t1\tcough\r0\t1.5\tspeech',
        'Tape 4\nstart;end;label\n0;1,5;speech\n;;\n2,25;61;"žalostna ""pesem"""\n',
        '0:00 0:01.5 speech\n0:02.25  0:01:01 žalostna "pesem"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_audacity_labels_as_people_save_them(tmp_path, text, encoding):
    assert spans_of(saved(tmp_path, text, encoding)) == SPANS


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "text",
    [
        'start|end|label|confidence|title\n0|1|speech|0.9|\n1|2|solo||"Come, all ye"\n',
        'Start|End|Confidence|Title|Label\n0|1|0.9||speech\n1|2||"Come, all ye"|solo\n',
        'from|to|class|title|confidence\n0|1|speech||0.9\n1|2|solo|"Come, all ye"\n',
    ],
)
def test_the_other_columns_of_a_table_are_no_part_of_its_labels(tmp_path, text, delimiter):
    found = read_annotations(saved(tmp_path, text.replace("|", delimiter)))
    read = [(span.label, span.title) for span in found.spans]
    assert read == [("speech", ""), ("solo", "Come, all ye")]
    assert found.warnings[-1] == "labels has columns that were left out: confidence."


def test_a_guessed_code_page_is_reported(tmp_path):
    found = read_annotations(saved(tmp_path, "0\t1\tchœur\n", "cp1252"))
    assert found.spans[0].label == "chœur" and '"chœur"' in found.warnings[0]


def test_mixed_encodings_are_not_guessed_at(tmp_path):
    (tmp_path / "labels").write_bytes("0\t1\tchœur\n".encode() + b"1\t2\tcaf\xe9\n")
    with pytest.raises(EarmarkError, match="line 2: this is not UTF-8"):
        read_annotations(tmp_path / "labels")


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_textgrids_from_praatio(tmp_path, form, encoding):
    text = praat(tmp_path, form)
    path = saved(tmp_path, text.replace("\n", "\r\n"), encoding)
    assert spans_of(path) == SPANS
    assert spans_of(path, "Words [1]") == [(1, 2, "5 ! hello")]
    assert "speech" in text.splitlines()[read_annotations(path).spans[0].line - 1]
    with pytest.raises(EarmarkError, match="Tiers: kind, words"):
        read_annotations(path, "phones")


def test_eaf_from_pympi(tmp_path):
    path = saved(tmp_path, elan(tmp_path))
    (tmp_path / "my tape.wav").touch()
    assert spans_of(path) == SPANS
    assert spans_of(path, "english") == [(2.25, 61, "lament")]
    assert read_annotations(path).media == tmp_path / "my tape.wav"


@pytest.mark.parametrize("name", ["audacity", "textgrid", "eaf"])
def test_our_own_exports_are_read_back(tmp_path, name):
    take = finished(tmp_path / "take", source_file(tmp_path / "a.wav"))
    take.edit(Title(5, 'A: "B"'))
    take.edit(Marker(1, "cough"))
    found = read_annotations(export(take, name, tmp_path / "labels")[0])
    assert [span.label for span in found.spans] == ["speech", "solo", "choir"]
    assert [span.end for span in found.spans] == pytest.approx([3.25, 7, 10], abs=1e-3)
    assert found.warnings == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\t5\ta\n\n4\t6\tb\n", 'line 3: "b" starts at 4.0 s, inside the span on line 1'),
        ("0\t5\ta\n6\tten\tb\n", "line 2: expected a start, an end and a label"),
        ("#VALUE!\t5\ta\n5\t6\tb\n", "line 1: expected"),
        ("0\tnan\ta\n", "line 1: expected"),
        ("5\t2\ta\n", "line 1: a span cannot run from 5.0 to 2.0"),
        ("1\t1\ta\n", "has no labelled stretch"),
        ("", "has no labelled stretch"),
        ("PK\3\4", "is a workbook"),
        ("ooBinaryFile\bTextGrid", "Save as text file"),
        ('"ooTextFile"\n"TextGrid"\n0\n1\n<exists>\n1\n"IntervalTier"', "line 7: the file ends"),
        ("<ANNOTATION_DOCUMENT>\n<TIER>", "line 2: the XML is broken"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "declare no entities"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(EarmarkError, match=cause):
        read_annotations(saved(tmp_path, text))


CHRONOLOGICAL = """\
"Praat chronological TextGrid text file"
0 70   ! Time domain.
2   ! Number of tiers.
"TextTier" "beats" 0 70
"IntervalTier" "kind" 0 70

! kind:
2 0 1.5
"speech"

! beats:
1 1
"x"

! kind:
2 2.25 61
"žalostna ""pesem\"\"\"
"""
RAVEN = """Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tAnnotation
1\tWaveform 1\t1\t0.0\t1.5\t0.0\tspeech
1\tSpectrogram 1\t1\t0.0\t1.5\t0.0\tspeech
2\tSpectrogram 1\t1\t30\t61\t900.0\tžalostna "pesem"
3\tSpectrogram 1\t1\t2,25\t40\t100.0\tžalostna "pesem"
4\tSpectrogram 1\t1\t50\t65\t100.0
"""


@pytest.mark.parametrize("text", [CHRONOLOGICAL, RAVEN], ids=["chronological", "raven"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_chronological_textgrids_and_raven_tables(tmp_path, text, encoding):
    assert spans_of(saved(tmp_path, text.replace("\n", "\r\n"), encoding)) == SPANS


def test_a_raven_table_of_several_files_gives_times_in_each(tmp_path):
    header = "Begin Time (s)\tEnd Time (s)\tBegin Path\tFile Offset (s)\tSpecies\n"
    path = saved(tmp_path, header + "1\t3\tD:\\a.wav\t1\towl\n65\t67\tD:\\b.wav\t5\twren\n")
    assert [(s.start, s.end) for s in read_annotations(path, media=tmp_path / "b.wav").spans] == [
        (5, 7)
    ]
    with pytest.raises(EarmarkError, match="cannot be found"):
        read_each_recording(path)
    (tmp_path / "a.wav").touch(), (tmp_path / "b.wav").touch()
    found = [(each.media.name, each.spans[0].label) for each in read_each_recording(path)]
    assert found == [("a.wav", "owl"), ("b.wav", "wren")]


def test_each_recording_of_an_eaf_has_its_own_time_origin(tmp_path):
    eaf = pympi.Eaf()
    eaf.add_linked_file("file:///camera/a.mp4", mimetype="video/mp4", time_origin="2000")
    eaf.add_linked_file("file:///card/a.wav", time_origin="8000")
    eaf.add_annotation("default", 0, 1000, "speech")
    eaf.to_file(path := tmp_path / "a.eaf")
    assert spans_of(path) == [(8, 9, "speech")]
    (tmp_path / "a.mp4").touch()
    assert spans_of(path) == [(2, 3, "speech")]
    (tmp_path / "a.wav").touch()
    assert spans_of(path) == [(8, 9, "speech")]
    assert read_annotations(path, media=tmp_path / "a.mp4").spans[0].start == 2


def test_small_overlaps_are_trimmed_with_one_warning(tmp_path):
    found = read_annotations(saved(tmp_path, "0\t4.015\ta\n4\t8.3\tb\n8\t9\tc\n"))
    assert [(span.start, span.end) for span in found.spans] == [(0, 4.015), (4.015, 8.3), (8.3, 9)]
    assert found.warnings == ["labels line 2, 3: overlaps of up to 0.5 s were trimmed."]
