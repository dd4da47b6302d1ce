import numpy as np
import pytest

from earmark.dsp.frontend.beats import beat_times, onset_times
from earmark.dsp.frontend.pipeline import hops_of
from earmark.dsp.frontend.tempo import Attacks, TempoMeter
from earmark.dsp.hop import RATE
from testbed.tunes import drums, melody

TIME = np.arange(12 * RATE) / RATE


def envelope(audio):
    attacks = Attacks()
    return np.concatenate([attacks.push(hop.onsets) for hop in hops_of(audio)]).sum(axis=1)


def meter_of(audio):
    meter = TempoMeter()
    for hop in hops_of(audio):
        meter.push(hop.onsets)
    return meter


def test_onsets_are_where_the_notes_begin():
    found = onset_times(envelope(drums("..x.x..xx", 9, 0.25)))
    struck = [0.25 * pulse for pulse in range(36) if "..x.x..xx"[pulse % 9] == "x"]
    assert found[found > 0.2] == pytest.approx(struck, abs=0.025)


def test_beats_carry_on_through_rests():
    beats = beat_times(envelope(drums("xxx.xxxx", 12, 0.5)))
    assert beats[beats > 0.25][:20] == pytest.approx(0.5 * np.arange(1, 21), abs=0.035)


def test_silence_has_no_beats_or_onsets():
    assert (len(beat_times(np.zeros(500))), len(onset_times(np.zeros(500)))) == (0, 0)


@pytest.mark.parametrize("bpm", [84, 120, 150])
def test_tempo_of_a_tune(bpm):
    tune = melody([0, 4, 7, 2], 12, note_seconds=60 / bpm)
    assert meter_of(tune).until(12) == pytest.approx(bpm, abs=1)


def test_each_segment_has_its_own_tempo():
    meter = meter_of(np.concatenate([drums("x", 10, 60 / bpm) for bpm in (100, 135)]))
    assert [meter.until(10), meter.until(20)] == pytest.approx([100, 135], abs=1.5)


@pytest.mark.parametrize(
    "audio",
    [0 * TIME, np.random.default_rng(0).normal(0, 0.1, len(TIME)), drums("x", 3, 0.5)],
    ids=["silence", "noise", "too short"],
)
def test_no_tempo_without_a_pulse(audio):
    assert meter_of(audio).until(12) is None


@pytest.mark.parametrize("hz", [440, 233.08, 1003])
def test_a_held_note_has_no_tempo(hz):
    assert meter_of(0.3 * np.sin(2 * np.pi * hz * TIME)).until(12) is None
