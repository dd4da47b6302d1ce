import numpy as np
import pytest

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.device_input import from_float
from earmark.stream.capture.input_checks import BitDepthCheck

RATE = 8000


def signal(bits, seconds=2):
    words = np.random.default_rng(0).integers(-100, 100, (seconds * RATE, 2))
    return (words / 2 ** (bits - 1)).astype(np.float32)


def judged(encoding, *stretches):
    pcm, alarms = PcmFormat(RATE, 2, encoding), []
    check = BitDepthCheck(pcm, alarms.append)
    for block in np.array_split(np.concatenate(stretches), 50):
        check.push(bytes(from_float(block.tobytes(), pcm)))
    return check.warning, [alarm.text for alarm in alarms if alarm.text]


@pytest.mark.parametrize(
    ("encoding", "bits"), [("s24le", 16), ("s24le", 20), ("f32le", 16), ("s16le", 8)]
)
def test_an_input_with_fewer_bits_raises_one_alarm(encoding, bits):
    warning, alarms = judged(encoding, signal(bits))
    assert f"only {bits} bits" in warning
    assert alarms == [warning]


@pytest.mark.parametrize(("encoding", "bits"), [("s24le", 24), ("f32le", 24), ("s16le", 16)])
def test_an_input_that_is_whole_raises_none_however_quiet(encoding, bits):
    assert judged(encoding, signal(bits)) == (None, [])


@pytest.mark.parametrize("level", [0, 0.25])
def test_silence_is_no_evidence(level):
    still = np.full((9 * RATE, 2), level, np.float32)
    assert judged("s24le", still, signal(16)[:100], still) == (None, [])


def test_later_samples_that_use_every_bit_withdraw_the_warning():
    assert judged("s24le", signal(16), signal(24))[0] is None
