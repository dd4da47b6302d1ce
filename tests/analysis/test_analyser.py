import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from numpy.testing import assert_array_equal

import earmark
from earmark import Analyser, EarmarkError, Flag, Levels, Provisional, Segment, Trace, Window
from earmark.analysis.events import TRACE_BINS, Features
from earmark.training.augment import synthesis
from testbed.support import cut_points

DEMO, RATE = soundfile.read(Path(earmark.__file__).with_name("demo.opus"), dtype="float32")
SHORT = DEMO[22 * RATE : 40 * RATE + 123]


def run(blocks, rate=RATE, channels=1, **options):
    analyser = Analyser(rate, channels, **options)
    return [event for block in blocks for event in analyser.push(block)] + analyser.flush()


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def trace(kind, events):
    return np.concatenate([each.values for each in only(Trace, events) if each.kind == kind])


@pytest.fixture(scope="module")
def demo():
    return run([DEMO])


def test_the_demo_is_cut_and_named(demo):
    labels = [segment.label for segment in only(Segment, demo)]
    assert labels == ["speech", "solo", "speech", "choir", "instrumental", "bells"]


def test_only_music_has_a_style(demo):
    for segment in only(Segment, demo):
        inside = [w for w in only(Window, demo) if segment.start + 10 < w.time < segment.end - 4]
        assert all((window.style is None) == (segment.label == "speech") for window in inside)


@settings(max_examples=5)
@given(cuts=cut_points(len(SHORT)))
def test_block_size_changes_no_event(cuts):
    cuts = sorted([*cuts, *range(RATE, RATE + 4000, 37)])
    whole, pieces = run([SHORT]), run(np.split(SHORT, cuts))
    for kind in Levels, Window, Segment, Provisional, Flag:
        assert only(kind, pieces) == only(kind, whole)
    for kind in TRACE_BINS:
        assert_array_equal(trace(kind, pieces), trace(kind, whole))


@pytest.mark.parametrize("model", ["default", "marolt"])
@pytest.mark.parametrize("frames", [1, 4800, 24000, 24001, 100_000, 240_000])
def test_rows_cover_a_take_of_any_length(model, frames):
    events, seconds = run([SHORT[:frames]], model=model), frames / RATE
    assert [window.time for window in only(Window, events)] == list(np.arange(0, seconds, 0.5))
    assert all(sum(w.probabilities.values()) == pytest.approx(1) for w in only(Window, events))
    assert [(each.start, each.end) for each in only(Segment, events)] == [(0, seconds)]
    for kind, bins in TRACE_BINS.items():
        assert trace(kind, events).shape == (-(-frames // 2400), bins)


def test_no_samples_give_no_rows():
    assert not only(Window | Segment, run([SHORT[:0]]))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_tape_off_speed_is_heard_true_and_timed_as_recorded(demo, factor):
    events = run([DEMO[: 60 * RATE]], rate=int(RATE * factor), speed_factor=factor)
    assert [w.time for w in only(Window, events)] == list(np.arange(0, 60 / factor, 0.5))
    segments, true = only(Segment, events), only(Segment, demo)
    assert (segments[0].label, segments[0].end) == (true[0].label, true[0].end / factor)
    assert all(before.end == after.start for before, after in pairwise(segments))
    assert segments[-1].end == 60 / factor
    assert len(trace("mel", events)) == 60 / factor * 20


@pytest.mark.parametrize(
    ("rate", "convert"),
    [
        (44100, lambda x: (x * 2**15).astype(np.int16)),
        (96000, lambda x: (x * 2**31).astype(np.int32)),
        (16000, lambda x: x.astype(np.float64) / 32),
    ],
)
def test_rate_format_and_level_do_not_change_the_labels(rate, convert):
    expected = [window.label for window in only(Window, run([SHORT]))]
    windows = only(Window, run([convert(soxr.resample(SHORT, RATE, rate))], rate))
    assert np.mean([w.label == label for w, label in zip(windows, expected, strict=True)]) > 0.9


@pytest.mark.parametrize("noise", [synthesis.hiss, synthesis.wind, synthesis.crackle])
@pytest.mark.parametrize(("level", "label"), [(0.05, "other"), (0.0003, "silence"), (0, "silence")])
def test_noise_is_not_music(noise, level, label):
    sound = noise(np.random.default_rng(0), 20 * 16000)
    events = run([sound * (level / sound.std())], 16000)
    assert [segment.label for segment in only(Segment, events)] == [label]


def test_features_come_only_when_asked_for():
    assert not only(Features, run([SHORT]))
    features = only(Features, run([SHORT], features=True))
    assert [each.time for each in features] == list(np.arange(0, len(SHORT) / RATE, 0.5))
    assert features[-1].style.shape == (840,)


def test_the_callers_samples_are_left_alone():
    samples = np.column_stack((SHORT[:RATE], SHORT[:RATE]))
    samples[100] = np.nan, np.inf
    kept = samples.copy()
    windows = only(Window, run([samples], channels=2))
    assert_array_equal(samples, kept)
    assert np.isfinite([list(window.probabilities.values()) for window in windows]).all()


def test_misuse_is_named():
    with pytest.raises(ValueError, match=r"\(frames, 2\), not \(2, 100\)"):
        Analyser(RATE, 2).push(np.zeros((2, 100)))
    with pytest.raises(ValueError, match="not uint8"):
        Analyser(RATE, 1).push(np.zeros(100, np.uint8))
    with pytest.raises(EarmarkError, match="rate must be from 4000"):
        Analyser(48, 1)
    with pytest.raises(EarmarkError, match=r"no model marlot.*default, marolt"):
        Analyser(RATE, 1, model="marlot")
    analyser = Analyser(RATE, 1)
    analyser.flush()
    with pytest.raises(ValueError, match="flushed"):
        analyser.push(SHORT)


def test_live_analysis_imports_no_training_library():
    script = (
        "import sys, earmark; assert 'numba' not in sys.modules; "
        "earmark.Analyser(16000, 1).push([0.1] * 80000); "
        "assert not {'sklearn', 'torch', 'sounddevice'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
