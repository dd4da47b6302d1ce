"""Mangles a sound file of each format, and expects either a result or an EarmarkError.

The runs are seeded. For a longer one, set EARMARK_FUZZ_TRIALS to the trials for each format.
"""

import io
import os
import random
import struct
import tracemalloc
import zipfile
from itertools import islice

import openpyxl
import pytest
import soundfile

from earmark.errors import EarmarkError
from earmark.io.annotations.reading import read_each_recording
from earmark.io.audio.checksum import checksum_of, matches_embedded_md5
from earmark.io.audio.joining import find_sets
from earmark.io.audio.reader import AudioFile
from earmark.io.spreadsheet import read_sheet
from earmark.takes.source_info import describe, marker_flags
from tests.io.audio.making import DATA, ID3V1, ID3V2, SAMPLES, ape_tag, bext, chunk, cues, rf64, wav
from tests.io.audio.test_metadata import IXML
from tests.io.test_annotations import CHRONOLOGICAL, RAVEN, elan, praat
from tests.io.test_spreadsheet import CLEAN
from tests.takes.making import RATE, ffmpeg

TRIALS = int(os.environ.get("EARMARK_FUZZ_TRIALS", 60))
MAX_TRACED_BYTES = 64 * 2**20
MAX_BLOCKS = 20

NUMBERS = [struct.pack(f, n) for f in ("<I", ">I") for n in (0, 1, 7, 2**31 - 1, 2**32 - 1)]
NUMBERS += [b"\xff" * 8, b"\x7f\xf0" + bytes(6), b"\0", b"\x80", b"data", b"LIST", b"ID3\3"]
WORDS = [
    '"',
    "\n",
    "-",
    "9e99",
    "<",
    ">",
    "\t",
    ",",
    ";",
    "",
    "\0",
    "٣",
    "²",
    "9" * 5000,
    "nan",
    "&",
]
WORDS_AS_BYTES = [word.encode() for word in WORDS]


def mangled(content, chance, junk):
    """One to three changes, half of them near either end, where headers and tags lie."""
    for _ in range(chance.randint(1, 3)):
        reach = chance.choice([len(content), len(content), 120, -300]) or 1
        at = chance.randrange(abs(reach)) + max(0, len(content) + reach) * (reach < 0)
        new, length = chance.choice(junk), chance.randrange(40)
        before, after = content[:at], content[at:]
        content = before + chance.choice(
            [new + after[len(new) :]] * 5
            + [new + after, after[length:], after[:length] + after, b""]
        )
    return content


def survives(path, contents, use):
    """How many of the contents were read. Anything but an EarmarkError fails the test."""
    read = 0
    tracemalloc.start()
    try:
        for content in contents:
            path.write_bytes(content)
            try:
                use(path)
                read += 1
            except EarmarkError as error:
                assert path.name in str(error)
            assert tracemalloc.get_traced_memory()[1] < MAX_TRACED_BYTES
    finally:
        tracemalloc.stop()
    return read


def written(form, coding=None):
    file = io.BytesIO()
    soundfile.write(file, SAMPLES[:300], RATE, coding, format=form)
    return file.getvalue()


def coded(*options):
    return ffmpeg("-f", "lavfi", "-i", "sine=r=16000:d=1.5", *options, "-")


GUANO = b"GUANO|Version: 1.0\nTimestamp: 2021-05-03T22:10:07-04:00\n"
INFO = b"INFO" + chunk(b"ICMT", b"Recorded at 19:10:00 02/03/2020 (UTC+1) by AudioMoth")
AUDIO = {
    "bext and cues": lambda: wav(
        data=DATA[:80], before=bext("zTRK1=a", reference=9), after=cues((1, "a"), (5, "b", 3))
    ),
    "ixml": lambda: wav(data=DATA[:80], after=chunk(b"iXML", IXML.encode())),
    "guano and info": lambda: wav(
        data=DATA[:80],
        before=chunk(b"LIST", INFO) + chunk(b"MD5 ", DATA[:16]),
        after=chunk(b"guan", GUANO),
    ),
    "tagged": lambda: ID3V2 + wav(data=DATA[:80], size=0) + ape_tag() + ID3V1,
    "rf64": lambda: rf64(400)[:480] + chunk(b"r64m", b"\1" + bytes(319)),
    "adpcm": lambda: written("WAV", "IMA_ADPCM"),
    "w64": lambda: written("W64"),
    "aiff": lambda: written("AIFF") + struct.pack(">4sIHHI6p", b"MARK", 14, 1, 1, 90, b"verse"),
    "caf": lambda: written("CAF") + struct.pack(">4sQ4xI4xdI12x", b"mark", 36, 1, 90, 7),
    "au": lambda: written("AU"),
    "flac": lambda: written("FLAC"),
    "mp3": lambda: coded("-f", "mp3"),
    "adts": lambda: coded("-f", "adts"),
    "ogg": lambda: coded("-page_duration", 200_000, "-f", "ogg"),
    "matroska": lambda: coded("-f", "matroska"),
}


def use_audio(path):
    with AudioFile(path) as audio:
        describe(audio).as_json(), audio.channel_options()
        assert all(0 <= flag.start <= flag.end for flag in marker_flags(audio))
        for block in (*islice(audio.blocks(4096), MAX_BLOCKS), audio.read(audio.frames // 2, 64)):
            assert block.shape[1] == audio.channels
    checksum_of(path), matches_embedded_md5(path)
    assert len(find_sets([path, path.with_name("whole.wav")])) in (1, 2)


@pytest.mark.parametrize("name", AUDIO)
def test_mangled_audio(tmp_path, name):
    chance, whole = random.Random(name), AUDIO[name]()
    (tmp_path / "whole.wav").write_bytes(whole)
    contents = (mangled(whole, chance, NUMBERS + WORDS_AS_BYTES) for _ in range(TRIALS))
    assert survives(tmp_path / "tape.wav", contents, use_audio) > TRIALS // 10


LABELS = {
    "audacity": lambda _: "0\t1.5\tspeech\n\\\t1\t2\n2\t3\tsolo\n" + "\n" * 20,
    "textgrid": praat,
    "short textgrid": lambda folder: praat(folder, "short_textgrid"),
    "chronological": lambda _: CHRONOLOGICAL,
    "eaf": elan,
    "raven": lambda _: RAVEN,
}


def use_labels(path):
    for found in read_each_recording(path):
        edges = [time for span in found.spans for time in (span.start, span.end)]
        assert edges == sorted(edges) and edges[0] >= 0


@pytest.mark.parametrize("name", LABELS)
def test_mangled_labels(tmp_path, name):
    chance, whole = random.Random(name), LABELS[name](tmp_path).encode()
    contents = (mangled(whole, chance, WORDS_AS_BYTES) for _ in range(4 * TRIALS))
    assert survives(tmp_path / "labels.txt", contents, use_labels) > TRIALS // 10


def use_sheet(path):
    sheet = read_sheet(path)
    for row in sheet.rows:
        assert set(row.cells) <= set(sheet.columns) and row.path()


def test_mangled_csv(tmp_path):
    chance = random.Random(0)
    contents = (mangled(CLEAN.encode() * 3, chance, WORDS_AS_BYTES) for _ in range(4 * TRIALS))
    assert survives(tmp_path / "sheet.csv", contents, use_sheet) > TRIALS // 10


def test_mangled_workbooks(tmp_path):
    book, whole, chance = openpyxl.Workbook(), io.BytesIO(), random.Random(0)
    for row in (["file", "tape"], ["a", 412], ["b", 0.25], ["c", "=B2"]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = '"T"00.0#', "[h]:mm"
    book.active.merge_cells("A2:A3")
    book.save(whole)
    with zipfile.ZipFile(whole) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}

    def trial():
        """Mostly one value of one part is changed, so that the XML stays well formed."""
        name, file = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 5]), io.BytesIO()
        pieces = parts[name].split(mark := chance.choice([b'"', b'"', b"v>"]))
        at = chance.randrange(len(pieces))
        pieces[at] = mangled(pieces[at], chance, WORDS_AS_BYTES)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as made:
            for each, content in (parts | {name: mark.join(pieces)}).items():
                made.writestr(zipfile.ZipInfo(each), content, zipfile.ZIP_DEFLATED)
        is_whole = chance.random() < 0.7
        return file.getvalue() if is_whole else mangled(file.getvalue(), chance, NUMBERS)

    contents = (trial() for _ in range(2 * TRIALS))
    assert survives(tmp_path / "sheet.xlsx", contents, use_sheet) > TRIALS // 10
