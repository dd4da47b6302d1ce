"""The recorder and the source that follows it, joined directly, with a writer that never waits."""

import numpy as np
from numpy.testing import assert_array_equal

from earmark.analysis.events import Flag
from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.capture.intake import Intake
from earmark.stream.capture.messages import AlarmMessage, Gap
from earmark.stream.capture.pipe_input import PipeInput
from earmark.stream.capture.recorder import Recorder
from earmark.stream.capture.ring import Ring
from earmark.stream.deck import Deck
from earmark.stream.live_source import WATCH_SECONDS, LiveSource
from earmark.stream.settings import Settings
from earmark.takes.writer import TakeWriter
from testbed.rig import noise, recorded

RATE = 16000
BOTH = DeckSpec(range(2))


class Line:
    def __init__(self, folder, ring_seconds, spec=BOTH, record=True):
        self.ring = Ring(PcmFormat(RATE, 2, "s16le"), ring_seconds * RATE, readers=1)
        self.intake = Intake(self.ring, report=None)
        self.recorder = Recorder(
            0, spec, "test", self.intake, lambda news: self.source.receive(news)
        )
        self.source = LiveSource(PipeInput(0), self.ring, 0, spec, record, self.recorder.submit)
        if folder:
            self.writer = TakeWriter(folder, self.source.describe())
            self.source.begin(self.writer)

    def arrive(self, samples):
        self.ring.write(samples.tobytes())
        self.intake.release()

    def record(self):
        self.intake.end()
        self.recorder.run()

    def analysed(self):
        blocks = list(self.source.blocks(self.writer))
        self.writer.abandon()
        flags = [(one.start, one.end, one.detail) for one in blocks if isinstance(one, Flag)]
        return np.concatenate([one for one in blocks if not isinstance(one, Flag)]), flags


def test_audio_that_the_device_lost_becomes_zeros_even_beyond_the_ring(tmp_path):
    line, samples = Line(tmp_path, ring_seconds=4), noise(3)
    line.arrive(samples[:RATE])
    line.intake.lose(Gap(10 * RATE, "unplugged"))
    line.arrive(samples[RATE:])
    line.record()
    heard, flags = line.analysed()
    assert_array_equal(heard, np.insert(samples, [RATE] * 10 * RATE, 0, axis=0))
    assert_array_equal(recorded(tmp_path), heard)
    assert flags == [(1, 11, "unplugged")]


def test_a_device_that_comes_back_has_time_to_start_before_it_counts_as_stalled(tmp_path):
    line = Line(tmp_path, ring_seconds=1, record=False)

    def stalls_within(seconds):
        for _ in range(round(seconds / WATCH_SECONDS)):
            line.source.watch(disk_bytes_per_second=1)
        return line.source.alarms.is_active("stalled")

    line.source.receive(AlarmMessage("device_lost", "unplugged"))
    assert not stalls_within(10)
    line.source.receive(AlarmMessage("device_lost"))
    assert not stalls_within(2)
    assert stalls_within(2)
    line.writer.abandon()


def test_a_duration_counts_gaps(tmp_path):
    line = Line(tmp_path, ring_seconds=4, spec=DeckSpec(range(2), duration=2.5))
    line.arrive(noise(1))
    line.intake.lose(Gap(10 * RATE, "unplugged"))
    line.arrive(noise(1))
    line.record()
    assert line.analysed()[1] == [(1, 2.5, "unplugged")]
    assert len(recorded(tmp_path)) == 2.5 * RATE


def test_a_disk_that_hangs_for_longer_than_the_ring_leaves_later_times_true(tmp_path):
    line, samples = Line(tmp_path, ring_seconds=2), noise(5.5)
    line.arrive(samples)
    line.record()
    samples[: int(3.5 * RATE)] = 0
    assert_array_equal(recorded(tmp_path), samples)
    assert line.analysed()[1] == [(0, 3.5, "the disk fell behind")]


def test_what_unrecorded_analysis_misses_is_skipped_and_flagged(tmp_path):
    line, samples = Line(tmp_path, ring_seconds=8, record=False), noise(8)
    line.arrive(samples)
    line.record()
    line.ring.write(noise(1).tobytes())
    heard, flags = line.analysed()
    assert flags == [(0, 5, "the analysis fell behind")]
    samples[: 5 * RATE] = 0
    assert_array_equal(heard, samples)


def test_one_gap_is_one_flag(tmp_path):
    line, seconds = Line(None, ring_seconds=20), np.arange(4 * RATE) / RATE
    tone = (8000 * np.sin(2 * np.pi * 440 * seconds)).astype(np.int16)[:, None] + noise(4) // 30
    deck = Deck(line.source, tmp_path / "take", Settings(), {})
    for lost in (0.04, 0.2, 3.33):
        line.arrive(tone)
        line.intake.lose(Gap(round(lost * RATE), "the input stalled"))
    line.arrive(tone)
    line.record()
    deck.run()
    assert [flag.kind for flag in deck.take.flags() if flag.kind != "outlier"] == ["overrun"] * 3
