import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from earmark.errors import EarmarkError
from earmark.io.audio.joining import arrange, find_sets
from earmark.io.audio.metadata import Mark
from earmark.io.audio.reader import AudioFile, ReadOptions
from earmark.io.audio.samples import as_float
from tests.io.audio.making import SAMPLES, bext, cues, read, saved, wav
from tests.takes.making import RATE

NOON = 12 * 3600 * RATE + 1


def mono(folder, name, samples=SAMPLES[:, 0], **chunks):
    return saved(folder, wav(channels=1, data=samples.tobytes(), **chunks), f"{name}.wav")


def names(found):
    return [[path.stem for path in row] for row in found.rows]


@pytest.mark.parametrize(
    "rows",
    [
        [["ZOOM0001_LR", "ZOOM0001_Tr1", "ZOOM0001_Tr2"]],
        [["TASCAM_0007S12", "TASCAM_0007S34"]],
        [["song.L", "song.R"]],
        [["a_ch2", "a_ch10"]],
        [["ZOOM0001"], ["ZOOM0001-0001"], ["ZOOM0001-0002"]],
        [["talk part 9"], ["talk part 10"]],
        [["GOPR0123"], ["GP010123"], ["GP020123"]],
        [["Z01_Tr1", "Z01_Tr2"], ["Z01_Tr1-0001", "Z01_Tr2-0001"]],
        [["190621_001_0001"], ["190621_001_0002"]],
    ],
    ids=lambda rows: rows[0][0],
)
def test_names_show_how_files_fit_in_whatever_order_they_come(tmp_path, rows):
    paths = [mono(tmp_path, name) for row in rows for name in row][::-1]
    other = mono(tmp_path, "interview")
    assert list(map(names, find_sets([*paths, other]))) == [rows, [["interview"]]]
    assert names(arrange(paths)) == rows and arrange(paths).warnings == ()


@pytest.mark.parametrize(
    "stems", [("ZOOM0001", "ZOOM0002"), ("190621_001", "190621_002"), ("tape-1", "tape-2")]
)
def test_takes_that_are_only_numbered_in_turn_are_no_set(tmp_path, stems):
    assert len(find_sets([mono(tmp_path, stem) for stem in stems])) == 2


def test_time_stamps_show_how_files_fit(tmp_path):
    stamps = {"b": 0, "a": len(SAMPLES), "c": 9 * len(SAMPLES), "T1_1": -(10**6), "T1_2": -(10**6)}
    paths = [mono(tmp_path, name, before=bext(reference=NOON + at)) for name, at in stamps.items()]
    assert list(map(names, find_sets(paths))) == [[["b"], ["a"]], [["c"]], [["T1_1", "T1_2"]]]
    [warning] = arrange(sorted(paths[:3])).warnings
    assert "c.wav starts 0:21.0 after the end of a.wav" in warning


def test_a_recording_goes_on_past_midnight(tmp_path):
    first = mono(tmp_path, "a", before=bext(reference=86_399 * RATE))
    second = mono(tmp_path, "b", before=bext(reference=2 * RATE))
    assert list(map(names, find_sets([first, second]))) == [[["a"], ["b"]]]


def test_a_file_of_2_gib_is_continued_by_the_next(tmp_path):
    first, second = mono(tmp_path, "STE-000", size=2**31 - 5000), mono(tmp_path, "STE-001")
    with first.open("r+b") as file:
        file.truncate(44 + 2**31 - 5000)  # a hole, which takes no room
    assert len(find_sets([first, second])) == 1
    first.unlink()


def test_files_that_say_nothing_are_judged_by_their_seam(tmp_path):
    tone = (9000 * np.sin(np.arange(2 * RATE) / 7) + np.arange(2 * RATE) % 3).astype("<i2")
    first, second = mono(tmp_path, "a", tone[:RATE]), mono(tmp_path, "b", tone[RATE:])
    assert names(arrange([first, second])) == [["a"], ["b"]]
    guessed = arrange([first, mono(tmp_path, "b", tone[::2])])
    assert names(guessed) == [["a", "b"]] and "--join-by time" in guessed.warnings[0]
    assert names(arrange([second, first], "time")) == [["b"], ["a"]]


def test_files_that_do_not_fit_are_refused(tmp_path):
    paths = [mono(tmp_path, "a_Tr1"), mono(tmp_path, "a_Tr2", SAMPLES[:100, 0])]
    with pytest.raises(EarmarkError, match="--join-by"):
        arrange(paths)
    assert "a_Tr2.wav is shorter" in arrange(paths, "channel").warnings[0]
    found = arrange([paths[0], mono(tmp_path, "b", rate=44100)], "time")
    with pytest.raises(EarmarkError, match=r"b\.wav has a sample rate of 44100"):
        AudioFile(found.first, ReadOptions(parts=found.parts))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(cut=st.integers(1, 999), start=st.integers(0, 1100), frames=st.integers(1, 700))
def test_joined_files_read_as_the_one_recording(tmp_path_factory, cut, start, frames):
    folder, whole = tmp_path_factory.mktemp("joined"), SAMPLES[:1000]
    for name, samples in (("a", whole[:cut]), ("b", whole[cut:])):
        for channel in (0, 1):
            mono(folder, f"{name}{channel}", samples[:, channel])
    parts = ("a0.wav", "a1.wav"), ("b0.wav", "b1.wav")
    assert_array_equal(read(folder / "a0.wav", frames, parts=parts)[0], whole)
    audio = AudioFile(folder / "a0.wav", ReadOptions(parts=parts))
    assert_array_equal(audio.read(start, frames), whole[start : start + frames])


@pytest.mark.parametrize("coding", ["PCM_24", "FLOAT"])
def test_parts_of_different_depths_keep_their_level(tmp_path, coding):
    soundfile.write(tmp_path / "b.wav", as_float(SAMPLES[:, 1]), RATE, coding)
    samples, _ = read(mono(tmp_path, "a"), parts=(("a.wav", "b.wav"),))
    assert_array_equal(as_float(samples), as_float(SAMPLES))


def test_marks_of_later_parts_are_moved_along(tmp_path):
    first = mono(tmp_path, "a", before=bext(reference=NOON), after=cues((5, "one")))
    mono(tmp_path, "b", after=cues((7, "two")))
    found = AudioFile(first, ReadOptions(parts=(("a.wav",), ("b.wav",)))).metadata
    assert found.marks == (Mark(5, "one"), Mark(len(SAMPLES) + 7, "two"))
    assert found.time_reference == NOON
