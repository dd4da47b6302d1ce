import pytest

from earmark.models.pauses import PauseDetector

HISS, SONG = (-70, True), (-22, False)


def last_of(*script):
    """From ((dBFS, unperformed), seconds) pairs."""
    detector = PauseDetector()
    steps = [sound for sound, seconds in script for _ in range(int(2 * seconds))]
    return [detector.push(level, level, unperformed) for level, unperformed in steps][-1]


@pytest.mark.parametrize("gain", [0, -25])
@pytest.mark.parametrize("seconds", [3, 90])
def test_noise_that_stands_clear_of_the_floor_is_ambience_at_any_level(gain, seconds):
    song, hiss, noise = ((level + gain, heard) for level, heard in (SONG, HISS, (-40, True)))
    assert last_of((song, 20), (hiss, 5)).silent
    activity = last_of((song, 20), (hiss, 5), (noise, seconds))
    assert activity.ambient
    assert not activity.silent


def test_hiss_after_digital_silence_is_silence():
    assert last_of(((-120, True), 10), ((-55, True), 10)).silent


def test_a_quiet_voice_after_a_loud_song_and_a_rest_is_no_pause():
    assert not last_of((SONG, 30), (HISS, 12), ((-48, False), 1)).paused


def test_a_voice_that_the_classifier_imagines_in_the_hiss_is_a_pause():
    assert last_of((SONG, 30), (HISS, 12), ((-69, False), 3)).paused
