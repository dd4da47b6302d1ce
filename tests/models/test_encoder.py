"""The large model's encoder, against the reference implementation, and its weights."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from earmark import Analyser, EarmarkError, Segment, Window
from earmark.models.encoder import weights
from earmark.models.encoder.log_mel import log_mel
from earmark.models.encoder.transformer import Encoder
from testbed.support import need_large_model
from testbed.tunes import drums, melody

SOUND = (melody([0, 2, 4, 7], 6) + drums("x.x.x..", 6)).astype(np.float32)
EXCERPT = SOUND[:48000] / np.abs(SOUND[:48000]).max()
# Every 97th value of the embedding of `EXCERPT`, from `python -m scripts.check_encoder`.
REFERENCE = [
    *(0.6078, 0.6175, 0.5634, 0.5208, 0.1342, 0.1135, 0.1365, 0.1294),
    *(0.664, 0.5542, 0.5751, 0.5062, 0.2245, 0.1529, 0.2184, 0.1235),
]


@pytest.fixture
def installed():
    need_large_model()
    return weights.weights_path()


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    def move():
        monkeypatch.setenv(weights.FOLDER_VARIABLE, str(tmp_path / "models"))
        return weights.weights_path()

    return move


def test_the_input_agrees_with_librosa():
    import librosa

    power = librosa.feature.melspectrogram(
        y=EXCERPT, sr=16000, n_fft=400, hop_length=160, n_mels=80, pad_mode="reflect"
    )
    expected = librosa.power_to_db(power[:, :-1], top_db=80).T / 40 + 1
    assert_allclose(log_mel(EXCERPT), expected, atol=1e-3)


@pytest.mark.parametrize("gain", [1, 0.001])
def test_the_embedding_is_the_reference_implementation_s(installed, gain):
    embedding = Encoder(weights.load_weights()).embed(EXCERPT * np.float32(gain))
    assert_allclose(embedding[::97], REFERENCE, atol=2e-3)


def test_block_size_changes_no_row(installed):
    def rows(blocks):
        analyser = Analyser(16000, 1, model="large")
        events = [event for block in blocks for event in analyser.push(block)] + analyser.flush()
        return [event for event in events if isinstance(event, Window | Segment)]

    assert rows(np.split(SOUND, [1, 999, 8000, 30001, 70000])) == rows([SOUND])


@pytest.mark.parametrize("frames", [1, 8001, 40000])
def test_digital_silence_of_any_length_is_silence(installed, frames):
    analyser = Analyser(16000, 1, model="large")
    events = analyser.push(np.zeros(frames, np.float32)) + analyser.flush()
    assert {event.label for event in events if isinstance(event, Window | Segment)} == {"silence"}


def test_missing_weights_name_the_remedy_and_nothing_is_fetched(elsewhere):
    path = elsewhere()
    with pytest.raises(EarmarkError, match=r"not installed.*earmark models get large"):
        Analyser(16000, 1, model="large")
    assert not path.parent.exists()


def test_weights_are_copied_from_a_folder_and_refused_once_damaged(installed, elsewhere):
    original = weights.load_weights()
    path = elsewhere()
    assert weights.install(installed.parent) == path
    assert_array_equal(weights.load_weights()["conv1.weight"], original["conv1.weight"])
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(EarmarkError, match=r"damaged.*earmark models get large"):
        Analyser(16000, 1, model="large")


def test_another_file_is_not_installed(elsewhere, tmp_path):
    path = elsewhere()
    with pytest.raises(EarmarkError, match=r"holds neither model\.safetensors"):
        weights.install(tmp_path)
    shutil.copy(__file__, tmp_path / "model.safetensors")
    with pytest.raises(EarmarkError, match="checksum differs"):
        weights.install(tmp_path)
    assert not path.exists()
