"""What the shipped model makes of sounds that are no performance, and of brief ones that are."""

from importlib.resources import files

import numpy as np
import pytest
import soundfile
import soxr

import earmark
from earmark.dsp.hop import RATE
from earmark.training.augment import signals

RNG = np.random.default_rng(7)
DEMO = soxr.resample(*soundfile.read(files("earmark") / "demo.opus", dtype="float32"), RATE)
TALK, SONG, CHOIR = (DEMO[start * RATE : (start + 16) * RATE] for start in (2, 28, 82))


def tone(hz, seconds):
    return 0.125 * np.sin(2 * np.pi * hz * np.arange(seconds * RATE) / RATE)


def segments(*sounds, **options):
    """Of these sounds in turn, over hiss. A number is a pause of so many seconds."""
    audio = np.concatenate(
        [np.zeros(each * RATE) if np.isscalar(each) else each for each in sounds]
    )
    audio += np.random.default_rng(0).normal(0, 3e-4, len(audio))
    analyser = earmark.Analyser(RATE, 1, **options)
    events = analyser.push(audio) + analyser.flush()
    return [event for event in events if isinstance(event, earmark.Segment)]


def labels(*sounds, **options):
    return " ".join(each.label for each in segments(*sounds, **options))


@pytest.mark.parametrize(
    "sound",
    [
        tone(100, 6),
        tone(440, 6),
        tone(1000, 6),
        0.3 * signals.timecode(RNG, 6 * RATE),
        RNG.normal(0, 0.05, 6 * RATE),
    ],
    ids=["100 Hz", "440 Hz", "1 kHz", "timecode", "noise"],
)
def test_a_tone_timecode_or_loud_noise_is_other(sound):
    assert labels(SONG, 14, sound, 14) == "solo silence other silence"


@pytest.mark.parametrize("hz", [31.5, 6300, 10_000, 15_000])
@pytest.mark.parametrize("hiss", [0, 1e-3])
def test_a_tone_that_the_classifier_cannot_hear_is_no_silence(hz, hiss):
    rate = 48000
    audio = np.pad(0.05 * np.sin(2 * np.pi * hz * np.arange(8 * rate) / rate), (0, 14 * rate))
    analyser = earmark.Analyser(rate, 1)
    events = analyser.push(audio + RNG.normal(0, hiss, len(audio))) + analyser.flush()
    heard, rest = (event for event in events if isinstance(event, earmark.Segment))
    assert (heard.label, rest.label) == ("other", "silence")
    assert heard.end == pytest.approx(8, abs=1.5)


@pytest.mark.parametrize(("sound", "label"), [(TALK, "speech"), (SONG, "solo")])
def test_three_seconds_between_long_pauses_have_a_segment(sound, label):
    _, heard, _ = segments(14, sound[: 3 * RATE], 14)
    assert heard.label == label
    assert (heard.start, heard.end) == pytest.approx((14, 17), abs=1)


def test_a_spoken_title_is_a_segment_unless_it_is_shorter_than_asked():
    assert labels(TALK[: 4 * RATE], 1, CHOIR) == "speech choir"
    assert labels(TALK[: 4 * RATE], 1, CHOIR, min_segment=8) == "choir"


def test_verses_are_one_song():
    assert labels(SONG, 4, SONG, 5, SONG) == "solo"
