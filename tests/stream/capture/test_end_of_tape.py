import numpy as np
from hypothesis import given

from earmark.stream.capture.end_of_tape import EndOfTapeDetector
from testbed.support import cut_points

RATE = 4000


def tape(*stretches):
    """Noise from (seconds, dBFS) pairs, on the second of two channels."""
    random = np.random.default_rng(0)
    parts = [random.normal(0, 10 ** (db / 20), round(seconds * RATE)) for seconds, db in stretches]
    right = np.concatenate(parts)
    return np.stack([np.zeros_like(right), right], axis=1).astype(np.float32)


SIDE = tape((5, -65), (3, -20), (1.5, -65), (3, -20), (5, -65))


@given(cut_points(len(SIDE)))
def test_neither_the_leader_nor_a_pause_ends_a_take(cuts):
    detector, passed = EndOfTapeDetector(RATE, seconds=2), 0
    for block in np.split(SIDE, cuts):
        if (left := detector.push(block)) is not None:
            break
        passed += len(block)
    assert passed + left == 14.5 * RATE


def test_a_very_quiet_transfer_is_not_silence():
    assert EndOfTapeDetector(RATE, 2).push(tape((3, -52), (5, -62), (3, -90))) == 10 * RATE


def test_the_thump_of_the_play_key_does_not_start_the_count():
    assert EndOfTapeDetector(RATE, 2).push(tape((0.3, -10), (10, -65))) is None


def test_a_dc_offset_is_silence():
    assert EndOfTapeDetector(RATE, 2).push(tape((3, -20), (3, -70)) + np.float32(0.05)) == 5 * RATE
