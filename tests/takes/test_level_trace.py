"""The level trace keeps time at rates where 50 ms is not a whole number of frames."""

import struct

import pytest

from earmark.analysis.events import Levels
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter
from tests.takes.making import ANALYSER

STEP_OFFSET_BYTES = 16


@pytest.mark.parametrize("rate", [11025, 22050, 48000])
@pytest.mark.parametrize("rounded_header", [False, True])
def test_a_peak_after_ten_minutes_is_stored_at_its_time(tmp_path, rate, rounded_header):
    step, rows = rate // QUANTA_PER_SECOND / rate, 12000
    writer = TakeWriter(tmp_path / "take", TakeInfo("deck", "device", rate, 1, "s16"))
    writer.analysed_by(ANALYSER)
    readings = [
        Levels(row * step, (-6 if row == rows else -40,), (-6,), (-50,), -50, -50, -50, None)
        for row in range(1, rows + 1)
    ]
    for first in range(0, rows, 1000):
        writer.write(readings[first : first + 1000])
    writer.finish(round(rows * step * rate))
    if rounded_header:
        with (tmp_path / "take/traces/levels.trace").open("r+b") as file:
            file.seek(STEP_OFFSET_BYTES)
            file.write(struct.pack("<d", 0.05))

    stored = writer.take.levels()
    end_of_peak = stored.time + (stored.values[:, 0].argmax() + 1) * stored.step
    assert (len(stored.values), end_of_peak) == (rows, pytest.approx(readings[-1].time, abs=0.001))
