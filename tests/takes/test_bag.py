import shutil
import zipfile
from types import SimpleNamespace

import bagit
import numpy as np
import pytest
import soundfile
from lxml import etree

from earmark.errors import EarmarkError
from earmark.takes.edits import Marker, Move, Note, Relabel, Restrict, Title
from earmark.takes.exports import bagit_format
from earmark.takes.exports.formats import export
from earmark.takes.exports.pbcore import NAMESPACE
from earmark.takes.fixity import relink
from testbed.probes import ffprobe, mediainfo
from testbed.support import CORPUS
from tests.takes.making import RATE, SEGMENTS, begin, ffmpeg, finished, listed, rows, source_file

SCHEMA = CORPUS.with_name("schemas") / "pbcore-2.1.xsd"
TITLE = '"Čez" <b>tri</b> ../gore & 100%25 歌 أغنية'
NOTES = {
    "tape": "04/13",
    "side": "A",
    "Performer": "Ana <Ž> & Ivo",
    "place": "Žirovnica",
    "consent": "songs\nonly\x01",
    "Payload-Oxum": "1.1",
    "a: b": "c",
}


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    """Restricted talk from 0 to 3.25 s, a titled solo, and a segment that a person relabelled."""
    folder = tmp_path_factory.mktemp("delivered")
    take = finished(folder / "trak 50%", source_file(folder / "stran à.WAV", "PCM_24"), notes=NOTES)
    take.edit_all([Title(1, "SECRET"), Restrict(1), Marker(2, "SECRET name"), Title(5, TITLE)])
    take.edit_all([Relabel(8, "yodel"), Marker(3.25, "first note")])
    export(take, "bag", folder / "bag", pieces=True, pattern="{tape}_{side}_{number}_{title}")
    return take, folder / "bag"


@pytest.fixture
def take(tmp_path):
    return finished(tmp_path / "take", source_file(tmp_path / "a.wav"))


def record(bag):
    return etree.parse(bag / "data" / "metadata" / "pbcore.xml")


def texts(element, path):
    return [str(each) for each in element.xpath(path, namespaces={"p": NAMESPACE})]


def access_copy(bag):
    """Decoded by FFmpeg's own program, as (frames, channels) at 44.1 kHz."""
    (path,) = (bag / "data" / "access").iterdir()
    samples = np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-"), "<f4")
    return samples.reshape(-1, ffprobe(path)["streams"][0]["channels"])


def test_the_bag_is_valid_and_holds_the_source_byte_for_byte(delivered):
    take, path = delivered
    bag = bagit.Bag(str(path))
    bag.validate()
    assert (bag.version_info, sorted(bag.algorithms)) == ((1, 0), ["md5", "sha256"])
    assert sorted(bag.payload_files()) == [
        "data/access/trak 50_.mp3",
        "data/master/stran à.WAV",
        *(f"data/metadata/{n}" for n in ("flags.csv", "pbcore.xml", "report.html", "segments.csv")),
        "data/metadata/windows.csv",
        "data/pieces/04 13_A_002_ Čez b tri b .. gore & 100_25 歌 أغنية.wav",
        "data/pieces/04 13_A_003_.wav",
    ]
    assert (path / "data/master/stran à.WAV").read_bytes() == take.audio_path.read_bytes()
    assert rows(path / "data/metadata/segments.csv") == rows(take.folder / "segments.csv")
    assert (bag.info["External-Identifier"], bag.info["Performer"]) == ("04/13", "Ana <Ž> & Ivo")
    assert (bag.info["consent"], bag.info["Note-Payload-Oxum"]) == ("songs only", "1.1")
    assert mediainfo(sorted(path.glob("data/pieces/*"))[0])["Track"] == TITLE


@pytest.mark.skipif(not SCHEMA.is_file(), reason="the PBCore schema in ../shared is absent")
def test_the_record_is_valid_pbcore(delivered):
    etree.XMLSchema(etree.parse(SCHEMA)).assertValid(record(delivered[1]))


def test_the_record_says_what_each_part_is_and_who_said_so(delivered):
    found = record(delivered[1])
    assert texts(found, "p:pbcorePart/@endTime") == ["00:00:03.250", "00:00:07.000", "00:00:10.000"]
    assert texts(found, "p:pbcorePart/p:pbcoreTitle/text()") == ["SECRET", TITLE, "Segment 3"]
    assert texts(found, "p:pbcorePart/p:pbcoreDescription/text()") == ["speech", "solo", "yodel"]
    assert texts(found, "p:pbcorePart/*[@annotationType='label source']/text()") == [
        "Earmark model model-1",
        "Earmark model model-1",
        "corrected by a person",
    ]
    assert texts(found, "p:pbcorePart[p:pbcoreRightsSummary]/@startTime") == ["00:00:00.000"]
    assert texts(found, "//p:contributor/text()") == ["Ana <Ž> & Ivo"]
    assert texts(found, "p:pbcoreAssetDate") == []
    places = texts(found, "//p:instantiationLocation/text()")
    sums = texts(found, "//p:instantiationIdentifier[@source='MD5']/text()")
    entries = bagit.Bag(str(delivered[1])).entries
    assert len(places) == 4 and sums == [entries[place]["md5"] for place in places]


def test_nothing_restricted_is_in_what_may_be_published(delivered):
    bag = delivered[1]
    public = [*bag.glob("data/access/*"), *bag.glob("data/pieces/*"), bag / "bag-info.txt"]
    for path in (*public, bag / "data/metadata/report.html"):
        assert b"SECRET" not in path.read_bytes() and "SECRET" not in path.name
    assert b"first note" in sorted(bag.glob("data/pieces/*"))[0].read_bytes()
    heard = access_copy(bag)
    assert heard.shape == (441000, 2)
    # Just before the cut, the filters spread a little of the song that follows it.
    assert not heard[: 3 * 44100].any() and np.abs(heard[: round(3.2 * 44100)]).max() < 1e-3
    assert heard[round(3.25 * 44100) :].std() > 0.3


def test_the_access_copy_is_the_same_whatever_was_said(tmp_path, take):
    sound = soundfile.read(take.audio_path, dtype="int16")[0]
    sound[26000:56001] = 12345
    soundfile.write(tmp_path / "b.wav", sound, RATE)
    other = finished(tmp_path / "other" / "take", tmp_path / "b.wav")
    copies = []
    for each in (take, other):
        each.edit(Restrict(5))
        (bag,) = export(each, "bag", each.folder.with_name("bag"))
        copies.append((bag / "data/access/take.mp3").read_bytes())
    assert copies[0] == copies[1]


def test_a_take_that_is_all_restricted_has_only_its_master(take, tmp_path):
    take.edit_all([Restrict(1), Restrict(5), Restrict(8)])
    export(take, "bag", tmp_path / "bag", pieces=True)
    assert listed(tmp_path / "bag" / "data") == ["master", "metadata"]


def test_the_access_copy_has_only_the_channel_that_was_analysed(tmp_path):
    sound = np.column_stack([np.full(10 * RATE, np.nan), np.sin(np.arange(10 * RATE) / 4) * 0.5])
    soundfile.write(tmp_path / "a.wav", sound[:, ::-1] * [1, 0], RATE, "FLOAT")
    for channel, level in ((1, 0.35), (2, 0)):
        take = finished(tmp_path / f"{channel}", tmp_path / "a.wav", options={"channel": channel})
        heard = access_copy(export(take, "bag", tmp_path / f"bag-{channel}")[0])
        assert heard.shape[1] == 1 and heard.std() == pytest.approx(level, abs=0.03)


def test_a_zipped_bag_is_valid_and_can_be_made_again(take, tmp_path):
    take.edit(Move(3.25, 3))
    for _ in range(2):
        export(take, "bag", tmp_path / "side a.zip", force=True)
    with zipfile.ZipFile(tmp_path / "side a.zip") as archive:
        archive.extractall(tmp_path / "unzipped")
    bagit.Bag(str(bag := tmp_path / "unzipped" / "side a")).validate()
    assert len(texts(record(bag), "//*[@annotationType='times']")) == 2
    assert len(texts(record(bag), "//p:pbcoreDescription[contains(@source, 'model-1')]")) == 3


def test_a_changed_master_is_not_packed(take, tmp_path):
    take.audio_path.write_bytes(take.audio_path.read_bytes()[:-1] + b"!")
    with pytest.raises(EarmarkError, match="does not match the checksum"):
        export(take, "bag", tmp_path / "out" / "bag")
    assert listed(tmp_path / "out") == []


@pytest.mark.parametrize("position", [7, 5000], ids=["header", "samples"])
def test_a_bad_copy_is_noticed(take, tmp_path, monkeypatch, position):
    def copy_badly(source, copy, progress, copy_file=bagit_format.copy_file):
        digest = copy_file(source, copy, progress)
        with copy.open("r+b") as file:
            file.seek(position)
            file.write(b"!")
        return digest

    monkeypatch.setattr(bagit_format, "copy_file", copy_badly)
    with pytest.raises(EarmarkError, match="the copy of the master"):
        export(take, "bag", tmp_path / "out" / "bag")
    assert listed(tmp_path / "out") == []


def test_at_no_moment_does_an_unfinished_export_look_like_a_bag(take, tmp_path):
    out, seen = tmp_path / "out", []
    export(take, "bag", out / "bag", progress=lambda _: seen.append(list(out.rglob("bagit.txt"))))
    assert len(seen) > 5 and not any(seen)

    def interrupt(_):
        if list(out.glob(".*/bag/data/access/*")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export(take, "bag", out / "bag", force=True, progress=interrupt)
    assert listed(out) == ["bag"]
    bagit.Bag(str(out / "bag")).validate()


@pytest.mark.parametrize("name", ["bag", "split"])
def test_too_little_room_is_refused_before_any_work(take, tmp_path, monkeypatch, name):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=20_100_000))
    with pytest.raises(EarmarkError, match="too little disk space"):
        export(take, name, tmp_path / "out", progress=pytest.fail)
    assert not (tmp_path / "out").exists()


def test_force_replaces_only_an_untouched_bag_of_the_same_take(take, tmp_path):
    out, other = tmp_path / "bag", finished(tmp_path / "other", take.audio_path)
    export(take, "bag", out)
    with pytest.raises(EarmarkError, match="--force"):
        export(take, "bag", out)
    for place in (out, tmp_path, take.folder):
        with pytest.raises(EarmarkError, match=r"never replaced|holds the audio"):
            export(other, "bag", place, force=True)
    take.edit(Note("tape", "9"))
    export(take, "bag", out, force=True)
    assert bagit.Bag(str(out)).info["tape"] == "9"
    (out / "data" / "sleeve.jpg").write_bytes(b"the only scan")
    with pytest.raises(EarmarkError, match="never replaced"):
        export(take, "bag", out, force=True)
    (out / "data" / "sleeve.jpg").unlink()
    relink(take, out / "data" / "master" / "a.wav")
    with pytest.raises(EarmarkError, match="holds the audio"):
        export(take, "bag", out, force=True)


@pytest.mark.parametrize("name", ["bag/data/sleeve.jpg", "bag/sleeve.jpg", "sleeve.jpg"])
def test_force_keeps_a_zipped_bag_that_was_added_to(take, tmp_path, name):
    [out] = export(take, "bag", tmp_path / "bag.zip")
    with zipfile.ZipFile(out, "a") as archive:
        archive.writestr(name, b"the only scan")
    with pytest.raises(EarmarkError, match="never replaced"):
        export(take, "bag", out, force=True)


def test_a_take_without_finished_audio_is_refused(tmp_path):
    with pytest.raises(EarmarkError, match="no audio"):
        export(finished(tmp_path / "monitored"), "bag", tmp_path / "bag")
    writer = begin(tmp_path / "live", recorded=True)
    writer.write(SEGMENTS)
    with pytest.raises(EarmarkError, match="still being recorded"):
        export(writer.take, "bag", tmp_path / "bag")
    writer.abandon()
