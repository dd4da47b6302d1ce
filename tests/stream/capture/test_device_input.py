"""What is passed to PortAudio on each system, and what is made of its callbacks."""

import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from earmark.errors import EarmarkError
from earmark.io.audio.pcm import PcmFormat
from earmark.runtime import clock
from earmark.stream.capture.device_input import DeviceInput, from_float
from earmark.stream.capture.devices import list_inputs
from earmark.stream.capture.gap_estimator import MAX_FILL_SECONDS
from earmark.stream.capture.intake import Intake
from earmark.stream.capture.ring import Ring

RATE, BLOCK = 48000, 2400


class PortAudio:
    """Stands for sounddevice with one input, and keeps the arguments of each attempt to open it."""

    class PortAudioError(Exception):
        pass

    WasapiSettings = CoreAudioSettings = dict
    default = SimpleNamespace(device=(0, 0))

    def __init__(self, host, refusals):
        self.host, self.refusals, self.attempts = host, refusals, []

    def query_hostapis(self):
        return [{"name": self.host, "default_input_device": 0}]

    def query_devices(self):
        found = {"index": 0, "name": "Deck", "hostapi": 0}
        return [found | {"max_input_channels": 2, "default_samplerate": RATE}]

    def RawInputStream(self, **arguments):  # noqa: N802
        self.attempts.append(arguments)
        if len(self.attempts) <= self.refusals:
            raise self.PortAudioError("Error opening RawInputStream: Invalid sample rate")
        return SimpleNamespace(start=lambda: None)


@pytest.fixture
def opened(monkeypatch):
    def open_on(host, rate=RATE, refusals=0):
        monkeypatch.setitem(sys.modules, "sounddevice", library := PortAudio(host, refusals))
        intake = Intake(Ring(PcmFormat(rate, 2, "s24le"), rate, readers=1), report=None)
        DeviceInput(list_inputs()[0], list_inputs(), wait_seconds=1).open(intake)
        return library.attempts, intake

    return open_on


def test_macos_sets_the_devices_rate_or_refuses(opened):
    [attempt], _ = opened("Core Audio", rate=96000)
    assert attempt["extra_settings"] == {
        "change_device_parameters": True,
        "fail_if_conversion_required": True,
    }
    assert (attempt["samplerate"], attempt["dtype"]) == (96000, "float32")
    with pytest.raises(EarmarkError, match=r"cannot record 96 kHz.*invalid sample rate"):
        opened("Core Audio", rate=96000, refusals=1)


@pytest.mark.parametrize(
    ("rate", "refusals", "exclusive"),
    [(RATE, 0, [False]), (RATE, 1, [False, True]), (96000, 0, [True])],
)
def test_wasapi_is_exclusive_where_shared_mode_would_convert(opened, rate, refusals, exclusive):
    attempts, _ = opened("Windows WASAPI", rate, refusals)
    assert [one["extra_settings"] for one in attempts] == [{"exclusive": one} for one in exclusive]


def test_wasapi_refuses_rather_than_converts(opened):
    with pytest.raises(EarmarkError, match="allow exclusive control"):
        opened("Windows WASAPI", 96000, refusals=1)


def deliver(monkeypatch, attempt, arrivals, asleep):
    frame_bytes = {"int24": 6, "float32": 8}[attempt["dtype"]]
    for now, slept in zip(arrivals, asleep, strict=True):
        monkeypatch.setattr(clock, "now", lambda now=now: now)
        monkeypatch.setattr(clock, "time_asleep", lambda slept=slept: slept)
        attempt["callback"](
            bytes(frame_bytes * BLOCK), BLOCK, None, SimpleNamespace(input_overflow=False)
        )


@pytest.mark.parametrize(("host", "gaps"), [("Windows WASAPI", 1), ("ALSA", 0)])
def test_a_short_step_is_a_loss_only_where_no_overflow_is_reported(opened, monkeypatch, host, gaps):
    [attempt], intake = opened(host)
    arrivals = np.arange(100) * BLOCK / RATE + np.repeat([0, 0.06], 50)
    deliver(monkeypatch, attempt, arrivals, np.zeros(100))
    assert [(at, gap.frames) for at, gap in intake.gaps] == [(50 * BLOCK, 0.06 * RATE)] * gaps


def test_a_nights_sleep_is_one_short_gap_and_later_takes_keep_the_time_of_day(opened, monkeypatch):
    [attempt], intake = opened("Core Audio")
    asleep = np.repeat([0, 8 * 3600.0], 50)
    deliver(monkeypatch, attempt, np.arange(100) * BLOCK / RATE + asleep, asleep)
    [(at, gap)] = intake.gaps
    assert gap.frames == MAX_FILL_SECONDS * RATE
    assert gap.cause == "the computer slept for 8:00:00, of which 5:00 is filled with zeros"
    passed = intake.time_of(at + gap.frames) - intake.time_of(at)
    assert passed.total_seconds() == pytest.approx(8 * 3600)


@pytest.mark.parametrize(
    ("system", "called"), [("linux", "BOOTTIME"), ("darwin", "MONOTONIC_RAW"), ("win32", "counter")]
)
def test_each_system_gets_a_clock_that_counts_sleep(monkeypatch, system, called):
    clocks = {"CLOCK_BOOTTIME": "BOOTTIME", "CLOCK_MONOTONIC_RAW": "MONOTONIC_RAW"}
    monkeypatch.setattr(clock, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(
        clock, "time", SimpleNamespace(clock_gettime=str, perf_counter=lambda: "counter", **clocks)
    )
    assert clock.now() == called


def test_the_clock_of_this_system_does_not_take_waiting_for_sleep():
    start, asleep = clock.now(), clock.time_asleep()
    time.sleep(1.2)
    assert clock.now() - start > 1.1
    assert clock.time_asleep() - asleep < 1


@pytest.mark.parametrize("bits", [16, 24])
def test_every_sample_of_a_converter_survives_the_trip_through_float(bits):
    pcm, top = PcmFormat(RATE, 1, f"s{bits}le"), 2 ** (bits - 1)
    words = np.r_[np.arange(-top, top, 1 if bits == 16 else 97), top - 1]
    beyond = np.array([1, 7, -7, np.inf], np.float32)
    data = from_float(np.r_[(words / top).astype(np.float32), beyond].tobytes(), pcm)
    stored = pcm.decode(data)[:, 0] >> (8 if bits == 24 else 0)
    assert_array_equal(stored, np.r_[words, top - 1, top - 1, -top, top - 1])
