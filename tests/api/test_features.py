import subprocess
import sys

import librosa
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

import earmark
from earmark.analysis.events import Features
from earmark.analysis.feature_layout import FRAME_FEATURES, SIGNAL_ROWS
from earmark.takes.edits import Title
from earmark.takes.exports.formats import export
from testbed.support import cut_points
from tests.takes.making import finished, noise, source_file

RATE = 16000
NOTES_HZ = (220, 330, 262, 392)


def tune(rate=RATE, seconds=2):
    """Notes of 0.4 s, every 0.5 s from 0.1 s."""
    times = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.take(NOTES_HZ, (times * 2).astype(int), mode="wrap") * times
    notes = sum(np.sin(k * phase) / k for k in range(1, 9)) * (times % 0.5 >= 0.1)
    return (0.2 * notes + noise(len(times), 1)[:, 0] / 300).astype(np.float32)


@pytest.mark.parametrize(
    "options", [{}, {"speed_factor": 2}, {"channel": 2}, {"layout": "ms"}], ids=str
)
def test_the_arrays_are_those_that_the_analyser_works_on(options):
    sound = tune(22050, 8.7)[:, None] * np.float32([1, -0.5])
    analyser = earmark.Analyser(22050, 2, features=True, **options)
    events = [*analyser.push(sound), *analyser.flush()]
    hops = [each for each in events if isinstance(each, Features)]
    arrays, speed = earmark.features(sound, 22050, **options), options.get("speed_factor", 1)

    assert_allclose(arrays["frame_time"], np.arange(1740 * speed) / 200 / speed)
    for name in FRAME_FEATURES:
        expected = np.concatenate([getattr(each.hop, name) for each in hops])
        assert_array_equal(arrays[name], expected[: 1740 * speed])
    for name in ("content", "style"):
        whole = [each for each in hops if getattr(each, name) is not None]
        assert_array_equal(arrays[name], [getattr(each, name) for each in whole])
        assert_allclose(arrays[f"{name}_end"], [each.time + 0.5 / speed for each in whole])
    windows = [each for each in events if isinstance(each, earmark.Window)]
    assert list(arrays["label"]) == [each.label for each in windows]
    assert_allclose(arrays["probabilities"][3], [*windows[3].probabilities.values()], rtol=1e-6)
    assert list(arrays["classes"]) == list(windows[3].probabilities)
    assert arrays["segment_end"][-1] == 8.7


def test_an_array_alone_is_the_same_as_among_the_rest():
    sound = tune(seconds=8.2)
    everything = earmark.features(sound, RATE)
    for name in [*SIGNAL_ROWS, "classes", "segment_end"]:
        alone = earmark.features(sound, RATE, only=name)
        assert list(alone) == [name]
        assert_array_equal(alone[name], everything[name], strict=True)


def test_only_what_is_asked_is_computed(monkeypatch):
    for stage in ("Chroma", "FineSpectrum", "OnsetStrength", "StyleFeatures"):
        monkeypatch.setattr(f"earmark.analysis.feature_extractor.{stage}", None)
    monkeypatch.setattr("earmark.analysis.analyser.Analyser", None)
    assert earmark.features(tune(), RATE, only=["mel"])["mel"].shape == (400, 40)


@settings(max_examples=10)
@given(cuts=cut_points(44100))
def test_a_stream_gives_the_same_rows_however_it_is_cut(cuts):
    sound, names = tune(22050), ["frame_time", *FRAME_FEATURES, "content", "time", "segment_end"]
    stream = earmark.FeatureStream(22050, 1, only=names)
    blocks = [*map(stream.push, np.split(sound, cuts)), stream.flush()]
    assert all(len(block["frame_time"]) == len(block["chroma"]) for block in blocks)
    for name, whole in earmark.features(sound, 22050, only=names).items():
        assert_array_equal(np.concatenate([block[name] for block in blocks]), whole)
    with pytest.raises(ValueError, match="flushed"):
        stream.push(sound)


def test_a_take_its_export_its_file_and_its_samples_agree(tmp_path):
    source = source_file(tmp_path / "a.wav")
    take = finished(tmp_path / "take", source)
    take.edit(Title(5, "歌"))
    exported = np.load(export(take, "features", tmp_path / "a.npz")[0])
    of_take, of_file = earmark.features(take.folder), earmark.features(str(source))
    assert set(exported) == set(of_take) == set(of_file)
    for name in exported:
        assert_array_equal(of_take[name], exported[name], strict=True)
    assert list(of_take["segment_title"]) == ["", "歌", ""]
    of_samples = earmark.features(soundfile.read(source, dtype="int16"))
    for name in SIGNAL_ROWS:
        assert_array_equal(of_file[name], exported[name], strict=True)
        assert_array_equal(of_samples[name], exported[name], strict=True)


def test_a_take_without_audio_gives_what_it_stores(tmp_path):
    folder = finished(tmp_path / "take").folder
    assert "mel" not in earmark.features(folder) and len(earmark.features(folder)["time"]) == 20
    with pytest.raises(earmark.EarmarkError, match="no audio"):
        earmark.features(folder, only=["mel"])


@pytest.mark.parametrize(("frames", "rows"), [(0, 0), (1, 1), (80, 1), (81, 2)])
def test_next_to_no_audio(frames, rows):
    arrays = earmark.features(np.full(frames, np.nan), RATE, only=["mel", "style"])
    assert (arrays["mel"].shape, arrays["style"].shape) == ((rows, 40), (0, 840))
    assert np.isfinite(arrays["mel"]).all()


@pytest.mark.parametrize(
    ("arguments", "options", "error", "cause"),
    [
        ([np.zeros(9)], {}, ValueError, "need their rate"),
        ([np.zeros((2, 9000)), RATE], {}, ValueError, "Transpose"),
        (["a.wav", ["mel"]], {}, ValueError, "only="),
        (["a.wav"], {"only": ["mels"]}, earmark.EarmarkError, "Arrays: .*mel,"),
        (["lost.wav"], {}, earmark.EarmarkError, "does not exist"),
        ([np.zeros(9), RATE], {"chanel": 1}, TypeError, "chanel"),
        ([np.zeros(9), RATE], {"channel": 2}, earmark.EarmarkError, "no channel 2"),
    ],
)
def test_a_mistake_is_explained(arguments, options, error, cause):
    with pytest.raises(error, match=cause):
        earmark.features(*arguments, **options)


def test_the_comparison_with_librosa_in_the_manual():
    y, frames = tune(), {"sr": RATE, "hop_length": 80}
    ours = earmark.features(y, RATE, only=FRAME_FEATURES)
    power = librosa.feature.melspectrogram(y=y / 160, n_fft=640, n_mels=40, norm=None, **frames)
    mel = librosa.power_to_db(power, amin=1e-14, top_db=None)[:, :-1]
    assert_allclose(ours["mel"], mel.T, atol=0.01)
    assert_allclose(ours["mfcc"], librosa.feature.mfcc(S=mel, n_mfcc=21)[1:].T, atol=0.02)
    shares = (power / power.sum(axis=0))[:, :-1]
    assert_allclose(ours["entropy"], -(shares * np.log2(shares)).sum(axis=0), atol=1e-3)

    spectrum = librosa.vqt(y, fmin=55, n_bins=420, bins_per_octave=60, **frames)
    chroma = np.abs(spectrum).reshape(7, 60, -1).sum(axis=0).T[:-1]
    pitch = librosa.yin(y, fmin=100, fmax=800, frame_length=1024, **frames)
    rises = librosa.onset.onset_strength_multi(S=mel, center=False, channels=range(41))
    for start in range(0, 400, 100):
        onset, held = slice(start + 10, start + 60), slice(start + 45, start + 75)
        assert abs(ours["onsets"][onset].sum(1).argmax() - rises.T[onset].sum(1).argmax()) <= 3
        assert_allclose(ours["pitch"][held], pitch[held], rtol=0.01)
        error = np.linalg.norm(ours["chroma"][held] - chroma[held])
        assert error < 0.05 * np.linalg.norm(chroma[held])


def test_importing_earmark_or_opening_a_take_loads_nothing_heavy(tmp_path):
    script = (
        "import sys, earmark; assert 'numpy' not in sys.modules; "
        "earmark.open_take(sys.argv[1])._repr_html_(); "
        "assert not {'numba', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, finished(tmp_path / "take").folder], check=True)
