"""Each kind of fault is flagged where it is and in time, and what resembles it is not."""

import numpy as np
import pytest
import soundfile
import soxr
from pytest import approx
from scipy import signal

from earmark.dsp.faults import hum
from earmark.dsp.faults.narrowband import NarrowbandStage
from earmark.dsp.meters.quanta import QuantumSplitter
from testbed import injection
from testbed.support import CORPUS, needs_corpus
from tests.monitoring import RATE, flags, frames_of, gain, hiss, music, rounded, tone

RATES = [16000, 44100, 48000, 96000]
START = 2.013


def span(rate, seconds):
    return slice(round(START * rate), round(START * rate) + max(round(seconds * rate), 1))


def the_flag(sound, rate, kind, within, channel=1):
    """The only flag, which must have been raised `within` so many seconds of START."""
    found = flags(sound, rate)
    assert [(flag.kind, flag.channel) for flag in found] == [(kind, channel)]
    [(flag, raised)] = found.items()
    assert START < raised <= START + within
    return flag


def beside_clean(damaged, rate):
    return np.column_stack([music(len(damaged) // rate, rate), damaged])


def overloaded(rate):
    """Music that swells beyond full scale for 0.2 s."""
    sound, where = music(5, rate), span(rate, 0.2)
    sound[where] *= 1 + 7 * signal.windows.tukey(where.stop - where.start, 0.3)
    return sound.clip(-1, 1)


def mains(hz, level_db, seconds, rate):
    return sum(tone(n * hz, level_db, seconds, rate, phase=n) / n for n in (1, 2, 3, 5))


@pytest.mark.parametrize("rate", [8000, 22050, *RATES])
@pytest.mark.parametrize("bits", [8, 16, 24])
def test_clean_music_has_no_flag(rate, bits):
    assert not flags(rounded(beside_clean(0.7 * music(5, rate), rate), bits), rate)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("level", [-20, -30, -40])
def test_the_peaks_of_quiet_bass_are_not_gaps(rate, level):
    bass = signal.sosfilt(signal.butter(4, 150, fs=rate, output="sos"), hiss(0, 4, rate))
    assert not flags(rounded(gain(level - 20) * bass / bass.std(), 16), rate)


@pytest.mark.parametrize("hz", [100, 440, 1000, 10000])
@pytest.mark.parametrize("level", [-0.1, -18, -45])
def test_a_line_up_tone_has_no_flag(hz, level):
    assert not flags(rounded(tone(hz, level, 6), 16))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("level", "detail"), [(0, "at full scale"), (-9, "flat top at -9.0 dBFS")])
def test_clipping(rate, level, detail):
    sound = rounded(beside_clean(gain(level) * overloaded(rate), rate), 16)
    flag = the_flag(sound, rate, "clipping", within=0.3, channel=2)
    assert (flag.start, flag.end) == approx((START, START + 0.2), abs=0.04)
    assert flag.detail == detail


@pytest.mark.parametrize("seed", range(4))
def test_linear_audio_that_repeats_a_value_by_chance_is_not_taken_for_a_codec(seed):
    sound = music(5, 16000) + hiss(-50, 5, 16000, seed)
    injection.clip(sound, round(START * 16000), 2400, overload_db=3)
    the_flag(rounded(sound, 16), 16000, "clipping", within=0.5)


def test_clipping_under_later_hiss():
    the_flag(0.5 * overloaded(RATE) + hiss(-66, 5), RATE, "clipping", within=0.3)


def test_a_float_file_may_pass_full_scale_unclipped():
    assert not flags(10 * music(3))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("seconds", [0.003, 0.06, 0.8])
@pytest.mark.parametrize("filling", ["zeros", "held", "dither"])
def test_digital_dropout(rate, seconds, filling):
    sound, where = music(5, rate), span(rate, seconds)
    sound[where] = sound[where.start] if filling == "held" else 0
    noise = injection.dither(len(sound), np.random.default_rng(0)) * (filling == "dither")
    sound = beside_clean(injection.digitised(sound, 16, noise), rate)
    flag = the_flag(sound, rate, "dropout", within=seconds + 0.75, channel=2)
    assert (flag.start, flag.end) == approx((START, START + seconds), abs=0.005)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("seconds", "depth"), [(0.04, 30), (0.25, 18)])
def test_tape_dropout(rate, seconds, depth):
    sound, rng = music(5, rate), np.random.default_rng(0)
    injection.dip(sound, rate, round(START * rate), round(seconds * rate), depth, rng)
    flag = the_flag(sound, rate, "dropout", within=seconds + 0.75)
    assert (flag.start, flag.end) == approx((START, START + seconds), abs=0.01)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_samples_that_are_not_audio_are_a_dropout(value):
    sound = music(5)
    sound[span(RATE, 0.0001)] = value
    assert "NaN" in the_flag(sound, RATE, "dropout", within=0.75).detail


def test_rests_between_notes_are_not_dropouts():
    note = np.concatenate([signal.windows.tukey(RATE // 3, 0.4), np.zeros(RATE // 6)])
    assert not flags(rounded(music(5) * np.resize(note, 5 * RATE), 16))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("seconds", [0, 0.0005])
def test_click(rate, seconds):
    sound = music(5, rate)
    sound[span(rate, seconds)] += 0.4
    flag = the_flag(beside_clean(sound, rate), rate, "click", within=1.6, channel=2)
    assert (flag.start, flag.end) == approx((START, START), abs=0.004)
    assert flag.detail == "1 click"


@pytest.mark.parametrize("rate", RATES)
def test_drums_are_not_clicks(rate):
    times = np.arange(rate // 4) / rate
    noise = hiss(0, 0.25, rate)
    kick = np.sin(2 * np.pi * (55 * times + 2 * (1 - np.exp(-40 * times)))) * np.exp(-25 * times)
    snare = (0.3 * noise + 0.4 * np.sin(2 * np.pi * 190 * times)) * np.exp(-35 * times)
    hat = 0.15 * np.diff(noise, prepend=0) * np.exp(-90 * times)
    block = np.sin(2 * np.pi * 1900 * times) * np.exp(-120 * times)
    drums = 0.5 * np.resize(np.concatenate([kick, hat, snare, block]), 5 * rate)
    assert not flags(drums + hiss(-70, 5, rate, seed=2), rate)
    assert not flags(drums + 0.3 * music(5, rate), rate)


def test_a_crackling_disc_gives_a_few_stretches():
    rng = np.random.default_rng(0)
    sound = music(60, 16000)
    for at in rng.integers(len(sound) - 100, size=600):
        injection.click(sound, 16000, at, rng.uniform(0.2, 0.6), rng)
    found = list(flags(sound, 16000))
    assert {flag.kind for flag in found} == {"click"}
    assert len(found) <= 5
    assert sum(flag.end - flag.start for flag in found) > 55


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("hz", "detuning"), [(50, 0), (60, 0), (50, 0.3)])
def test_hum_under_music(rate, hz, detuning):
    sound, first = music(9, rate), round(START * rate)
    sound[first:] += mains(hz + detuning, -40, 9, rate)[first:]
    flag = the_flag(beside_clean(sound, rate), rate, "hum", within=5, channel=2)
    assert flag.detail.startswith(f"{hz} Hz")
    assert (flag.start, flag.end) == approx((START, 9), abs=2.1)


def test_hum_is_held_while_a_bass_covers_it():
    bass = signal.sosfilt(signal.butter(2, 300, fs=16000, output="sos"), hiss(0, 30, 16000))
    bass[: 6 * 16000] = 0
    sound = mains(50, -42, 30, 16000) + gain(-27) * bass / bass.std() + hiss(-70, 30, 16000, seed=1)
    [flag] = flags(sound, 16000)
    assert (flag.kind, flag.end) == ("hum", approx(30, abs=2.1))


@pytest.mark.parametrize("first_margin", [1.0, -1.0])
def test_doubtful_hum_is_reported_only_after_certain_hum(first_margin):
    margins = iter([first_margin])
    detector = hum.HumDetector(
        lambda rows: np.array([next(margins, -1.0) for _ in rows]), 16000, 1, 800
    )
    narrowband, sound = (
        NarrowbandStage(1, 800),
        frames_of(mains(50, -35, 8, 16000) + hiss(-60, 8, 16000)),
    )
    batches = (batch.new for batch in QuantumSplitter(16000, 1).push(sound))
    ends = [each.end for new in batches for each in detector.push(new, narrowband.push(new))]
    assert (len(sound) in ends) == (first_margin > 0)


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_with_no_harmonics(hz):
    sound = music(6, 16000) + tone(hz, -35, 6, 16000)
    assert [flag.detail[:5] for flag in flags(sound, 16000)] == [f"{hz} Hz"]


def test_hum_is_measured_in_a_quiet_room():
    sound = mains(60, -40, 6, RATE)
    [flag] = flags(sound + hiss(-70, 6))
    assert float(flag.detail.split()[-2]) == approx(20 * np.log10(sound.std()), abs=1)


@pytest.mark.parametrize("hz", [73.4, 100, 110, 116.5, 120, 150])
def test_a_drone_is_not_hum(hz):
    """A Highland pipe's bass drone is near 120 Hz, and has no partial at 60."""
    drone = sum(tone(n * hz, -22, 9, 16000, phase=n * n) / n for n in range(1, 12))
    assert not flags(drone + music(9, 16000), 16000)


@pytest.mark.parametrize("offset", [0.01, -0.2])
def test_dc_offset(offset):
    sound = music(8)
    sound[RATE:] += offset * np.clip((np.arange(7 * RATE) / RATE + 1 - START) * 10, 0, 1)
    flag = the_flag(beside_clean(sound, RATE), RATE, "dc_offset", within=5, channel=2)
    assert float(flag.detail.partition("%")[0]) == approx(100 * abs(offset), abs=0.1)
    assert flag.end == 8


@pytest.mark.parametrize("remains", [-200, -70])
def test_dead_channel(remains):
    sound = music(8)
    sound[span(RATE, 8)] = hiss(remains, 8)[span(RATE, 8)]
    flag = the_flag(beside_clean(sound, RATE), RATE, "dead_channel", within=3, channel=2)
    assert (flag.start, flag.end) == approx((START, 8), abs=0.06)


def test_a_quieter_channel_is_not_dead():
    assert not flags(beside_clean(gain(-25) * music(8), RATE))


def test_out_of_phase():
    turn = np.clip((START + 0.05 - np.arange(8 * RATE) / RATE) * 20, -1, 1)
    sound = beside_clean(turn * music(8), RATE)
    assert the_flag(sound, RATE, "out_of_phase", within=5, channel=2).end == 8


def test_unrelated_channels_are_not_out_of_phase():
    assert not flags(beside_clean(hiss(-25, 8), RATE))


@pytest.mark.parametrize(("remains", "within"), [(-300, 1.25), (-95, 4.3)])
def test_no_signal_concerns_all_channels(remains, within):
    sound = music(8)
    sound[span(RATE, 5)] = hiss(remains, 5)
    flag = the_flag(np.column_stack([sound, sound]), RATE, "no_signal", within, channel=None)
    assert (flag.start, flag.end) == approx((START, START + 5), abs=0.06)


def test_a_quiet_room_is_a_signal():
    assert not flags(np.column_stack([hiss(-75, 8), hiss(-75, 8, seed=1)]))


def test_a_picked_channel_is_judged_without_the_others():
    sound = beside_clean(np.zeros(5 * RATE), RATE)
    assert not flags(sound, channel=1)
    assert [(flag.kind, flag.channel) for flag in flags(sound, channel=2)] == [("no_signal", 2)]


def syllables(rate):
    """A voice that swells out of near silence and back, twice a second."""
    swells = np.sin(2 * np.pi * np.arange(5 * rate) / rate) ** 6
    return 2 * music(5, rate) * swells + hiss(-78, 5, rate, seed=3)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("coding", injection.CODINGS)
def test_a_codecs_steps_are_neither_gaps_nor_flat_tops(rate, coding):
    assert not flags(injection.coded(syllables(rate), rate, coding), rate)


@pytest.mark.parametrize("coding", ["ALAW", "ULAW"])
def test_true_faults_show_through_a_codec(coding):
    sound = music(5, 16000)
    sound[span(16000, 0.06)] = 0
    the_flag(injection.coded(sound, 16000, coding), 16000, "dropout", within=0.85)
    the_flag(injection.coded(overloaded(16000), 16000, coding), 16000, "clipping", within=0.3)


@needs_corpus
@pytest.mark.parametrize("disc", ["hatari", "tina"])
def test_a_real_disc_clicks_and_its_cleaned_twin_does_not(disc):
    assert {flag.kind for flag in flags(*soundfile.read(CORPUS / f"faults/{disc}.flac"))} == {
        "click"
    }
    assert not flags(*soundfile.read(CORPUS / f"faults/{disc}-proc-50-04.flac"))


def flagged_clips(source, kind, rate):
    paths = sorted((CORPUS / "clips" / source).glob("*.opus"))
    assert paths
    sounds = (soxr.resample(*soundfile.read(path, dtype="float32"), rate) for path in paths)
    return {
        path.stem
        for path, sound in zip(paths, sounds, strict=True)
        if any(flag.kind == kind for flag in flags(sound, rate))
    }


@needs_corpus
def test_real_drums_are_not_clicks():
    assert not flagged_clips("mdb-drums", "click", RATE)


@needs_corpus
def test_real_pipes_are_not_hum():
    # These two have a line at 120.0 Hz, which is no partial of their drones at 225 and 227 Hz.
    assert flagged_clips("pipe-tunes", "hum", 16000) <= {"009", "016"}
