import numpy as np
from hypothesis import given

from earmark.stream.capture.sound_detector import SoundDetector
from testbed.support import cut_points
from tests.stream.capture.test_end_of_tape import RATE, tape

CLAPS = tape((1, -65), (0.1, -10), (3, -65), *[(0.1, -20), (0.5, -65)] * 4)


@given(cut_points(len(CLAPS)))
def test_the_onset_is_the_first_clap_and_not_the_thump_before(cuts):
    detector, onsets = SoundDetector(RATE, -50, armed=True), []
    for start, block in zip([0, *cuts], np.split(CLAPS, cuts), strict=True):
        if (onset := detector.push(block)) is not None:
            onsets.append(start + onset)
    assert onsets == [round(4.1 * RATE)]
    assert not detector.sustained


def test_the_level_can_be_raised_above_a_noisy_hall():
    hall = tape((5, -40), (1, -20))
    assert [SoundDetector(RATE, dbfs, True).push(hall) for dbfs in (-50, -30)] == [0, 5 * RATE]
