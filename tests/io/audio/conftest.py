import numpy as np
import pytest
import soundfile


@pytest.fixture(scope="session")
def tones(tmp_path_factory):
    """Three seconds of two rising tones, in which no moment is like another."""
    path = tmp_path_factory.mktemp("tones") / "tones.wav"
    time = np.arange(3 * 48000)[:, None] / 48000
    soundfile.write(path, 0.4 * np.sin(2 * np.pi * time * [220, 330] * (1 + time)), 48000, "PCM_24")
    return path
