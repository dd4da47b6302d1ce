import numpy as np
import pytest

from earmark.dsp.content.pulse import Pulse
from earmark.dsp.frontend.partials import FineSpectrum
from earmark.dsp.hop import RATE

TIMES = np.arange(8 * RATE) / RATE
VOICE = sum(np.sin(2 * np.pi * 440 * harmonic * TIMES) / harmonic for harmonic in range(1, 8))


def drum(strokes):
    since = TIMES - strokes[np.searchsorted(strokes, TIMES, "right") - 1]
    return 0.3 * np.sin(2 * np.pi * 90 * since) * np.exp(-since / 0.04)


def regularity(audio):
    """Of each group of bands, over the last second."""
    pulse = Pulse()
    hops = [pulse.push(each.bands) for each in FineSpectrum().push(audio.astype(np.float32))]
    return np.hstack(hops[-2:]).mean(axis=1)


@pytest.mark.parametrize("period", [0.2, 0.5, 1.0])
def test_a_steady_drum_under_a_voice_stands_out_from_random_strokes(period):
    steady = np.arange(0, 8, period)
    random = np.sort([0, *np.random.default_rng(0).uniform(0, 8, len(steady))])
    assert regularity(VOICE + drum(steady))[0] > regularity(VOICE + drum(random))[0] + 0.5


def test_silence_has_no_pulse():
    assert np.all(np.abs(regularity(np.zeros(30 * RATE)) + 1) < 0.1)
