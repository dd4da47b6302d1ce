from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from numpy.testing import assert_array_equal

from earmark import analyse
from earmark.analysis.events import Segment, Window
from earmark.dsp.hop import RATE
from earmark.errors import EarmarkError
from earmark.models.model import load_model
from earmark.training import extraction
from earmark.training.head import examples_of
from earmark.training.labels import Label, LabelledRecording
from earmark.training.observed import classify, cut
from testbed.support import cut_points
from tests.training.making import BLANK, heard, sound, write_clips


def labelled(folder, audio, labels, rate=RATE):
    soundfile.write(folder / "a.wav", audio, rate)
    (folder / "a.txt").write_text(labels, encoding="utf-8")
    return folder / "a.wav"


@pytest.mark.parametrize("options", [{}, {"channel": 2}, {"speed_factor": 2.0}], ids=str)
def test_it_hears_exactly_what_the_analyser_does(tmp_path, options):
    audio = np.concatenate((sound("tune", 12), np.zeros(3 * RATE), sound("drums", 11.3)))
    left = soxr.resample(audio, RATE, 44100)
    path = labelled(tmp_path, np.column_stack((left, 0.3 * left[::-1] - left)), "", 44100)
    model, factor = load_model(), options.get("speed_factor", 1)
    label = Label(path, "solo", "row", "group", "collection", 1, 9, **options)
    observed = extraction.extract(model, LabelledRecording((label,), 26.3)).observed
    predictions = classify(model, observed)

    events = analyse(path, **options)
    windows = [list(each.probabilities.values()) for each in events if isinstance(each, Window)]
    assert_array_equal([each.probabilities for each in predictions][:: int(factor)], windows)
    segments = [(each.start * factor, each.label) for each in events if isinstance(each, Segment)]
    assert [
        (span.start, span.label) for span in cut(model, predictions, observed.seconds)
    ] == segments
    assert observed.parts == [(factor, 9 * factor, "solo")]


@given(cut_points(100))
def test_excerpts_do_not_depend_on_the_blocks(cuts):
    signal, found = np.arange(100, dtype=np.float32), []
    excerpts = [
        extraction._TrainingExcerpt(0, *span) for span in ((0, 7), (7, 30), (55, 56), (90, 120))
    ]
    blocks = extraction._tapped(np.split(signal, cuts), excerpts, lambda _, own: found.append(own))
    assert_array_equal(np.concatenate(list(blocks)), signal)
    assert list(map(list, found)) == [list(signal[start:end]) for _, start, end in excerpts]


def test_pauses_are_examples_of_nothing(tmp_path):
    pause = np.random.default_rng(0).normal(0, 1e-4, 24 * RATE)
    path = labelled(tmp_path, np.concatenate((pause, sound("tune", 12))), "0\t36\ttune")
    (example,) = examples_of(heard(path, copies=1))
    assert 19 <= len(example.heard) <= 24
    assert 5 <= len(example.augmented) <= 19


def test_a_clip_shorter_than_a_window_is_one_example(tmp_path):
    (example,) = examples_of(heard(write_clips(tmp_path, ["tune"], 1, seconds=2), copies=2))
    assert (len(example.heard), len(example.augmented)) == (1, 2)


def test_labels_past_the_end_are_named(tmp_path):
    path = labelled(tmp_path, sound("tune", 5), "0\t3\ttune\n3\t9\ttune")
    (result,) = heard(path)
    assert result.warnings == ["a.txt line 2: the label runs to 0:09.0, but a.wav ends at 0:05.0."]
    assert result.observed.parts[-1].end == 5
    with pytest.raises(EarmarkError, match=r"a\.txt line 2: .* times are in seconds"):
        heard(labelled(tmp_path, sound("tune", 5), "0\t3000\ttune\n3000\t5000\ttune"))


def test_other_processes_hear_the_same_and_pass_faults_on(tmp_path, monkeypatch):
    sheet = write_clips(tmp_path, ["tune", "drums"], 1)
    alone = heard(sheet, copies=1, jobs=1)
    monkeypatch.setattr(extraction, "WORTH_WORKERS_SECONDS", 0)
    for one, other in zip(
        examples_of(alone), examples_of(heard(sheet, copies=1, jobs=2)), strict=True
    ):
        assert_array_equal(one.heard, other.heard)
        assert_array_equal(one.augmented, other.augmented)
    faulty = [
        LabelledRecording((replace(each.recording.labels[0], channel=2),), 6) for each in alone
    ]
    with pytest.raises(EarmarkError, match=r"\.wav: there is no channel 2"):
        extraction.extract_all(BLANK, faulty, print, jobs=2)
