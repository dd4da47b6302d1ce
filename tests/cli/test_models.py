import json
from pathlib import Path

import pytest
import soundfile

from earmark.models.encoder import weights
from testbed.support import need_large_model
from testbed.tunes import melody


@pytest.fixture
def without_weights(tmp_path, monkeypatch):
    """The folder that has them, which Earmark no longer looks in."""
    need_large_model()
    folder = weights.weights_path().parent
    monkeypatch.setenv(weights.FOLDER_VARIABLE, str(tmp_path / "models"))
    return folder


def ready(earmark):
    return {row["name"]: row["ready"] for row in json.loads(earmark("models", "--json")[1])}


def test_the_large_model_is_ready_once_it_has_been_installed(earmark, without_weights):
    assert ready(earmark) == {"default": True, "marolt": True, "large": False}
    assert earmark("models", "get", "large", "--from", without_weights)[0] == 0
    assert ready(earmark)["large"]


@pytest.mark.parametrize(
    "command",
    [
        "analyse tune.wav --out take",
        "replay tune.wav --no-browser --out take",
        "listen --stdin --rate 16000 --channels 1 --no-browser --out take",
    ],
)
def test_missing_weights_are_refused_before_a_take_is_made(earmark, without_weights, command):
    soundfile.write("tune.wav", melody([0, 2], 2), 16000)
    status, _, err = earmark(*command.split(), "--model", "large")
    assert (status, err.count("\n")) == (1, 1)
    assert "earmark models get large" in err
    assert not Path("take").exists()
