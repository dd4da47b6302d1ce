"""Takes whose contents are known, because a script stands in for the analysis."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import soundfile

from earmark.analysis.events import (
    Flag,
    Levels,
    Neighbour,
    Provisional,
    Resemblance,
    Segment,
    Style,
    Trace,
    Window,
)
from earmark.stream.deck import Deck
from earmark.stream.file_source import FileSource
from earmark.stream.settings import Settings
from testbed.support import StandInAnalyser

RATE = 8000
SECONDS = 60
CLASSES = ("speech", "solo", "choir", "instrumental", "bells", "other")
SEGMENTS = (
    Segment(0.0, 15.0, "speech", 0.9),
    Segment(15.0, 30.0, "solo", 0.5),
    Segment(30.0, 45.0, "choir", 0.7, tempo=96.0),
    Segment(45.0, 60.0, "instrumental", 0.95),
)
FLAGS = (Flag(20.0, 20.0, "click", 1), Flag(50.0, 55.0, "outlier", None, "unusual rhythm"))
COMMIT_DELAY = 5.0
COLUMNS = {"mel": [-30] * 40, "onset": [0.5], "chroma": [1] * 10 + [0] * 50, "pitch": [441]}


EARLIER = Neighbour("7c1f", "archive/tape-12.wav", 65.0, 95.0, 0.04)
RESEMBLANCE = Resemblance(30.0, 45.0, {"lament": 0.8}, (EARLIER,), EARLIER, final=True)


def label_at(time):
    return next(each.label for each in SEGMENTS if time % SECONDS < each.end)


def window_at(time):
    label = label_at(time)
    probabilities = {name: 0.75 if name == label else 0.05 for name in CLASSES}
    rhythm = 1.6 if 50 <= time < 55 else 0.5
    style = Style(time / 10, time % 15 / 10, rhythm, rhythm, 0.4, 0.3, 0.2)
    return Window(time, label, probabilities, -20.0, None if label == "speech" else style)


class ScriptedAnalyser(StandInAnalyser):
    """Reports the script above, whatever it hears, with the true peak of each block."""

    model = SimpleNamespace(id="scripted", classes=CLASSES, music=CLASSES[1:4])
    reference = None
    warnings = ()

    def __init__(self, rate, flags):
        self._rate, self._flags = rate, flags
        self._frames = self._steps = self._committed = 0

    def push(self, samples):
        self._frames += len(samples)
        peaks = tuple(20 * np.log10(np.abs(samples / 2**15).max(axis=0) + 1e-6))
        steps = range(self._steps, self._frames * 20 // self._rate)
        self._steps = steps.stop
        return [event for step in steps for event in self._events(step, peaks)]

    def flush(self):
        return [*SEGMENTS[self._committed :], Provisional(())]

    def _events(self, step, peaks):
        time, end = step / 20, (step + 1) / 20
        yield Levels(end, peaks, peaks, peaks, -23.0, -23.0, -23.0, None)
        for kind, column in COLUMNS.items():
            yield Trace(kind, time, np.array([column], np.float32))
        yield from (flag for flag in self._flags if time <= flag.end < end)
        if time == RESEMBLANCE.end:
            yield RESEMBLANCE
        if step % 10 == 0:
            yield window_at(time)
            if self._committed < 3 and time >= SEGMENTS[self._committed].end + COMMIT_DELAY:
                yield SEGMENTS[self._committed]
                self._committed += 1
            begun = [each for each in SEGMENTS[self._committed :] if each.start <= time]
            yield Provisional((*begun[:-1], replace(begun[-1], end=end)))


@dataclass(frozen=True)
class Scripted(Settings):
    flags = FLAGS

    def analyser(self, rate, channels):
        return ScriptedAnalyser(rate, self.flags)


class Clipping(Scripted):
    flags = (Flag(1.0, 2.0, "clipping", 1), Flag(1.0, 2.0, "clipping", 2))


def tone(seconds=SECONDS):
    return (2**14 * np.sin(np.arange(seconds * RATE) * 2 * np.pi * 441 / RATE)).astype(np.int16)


def replay_deck(
    folder, speed=float("inf"), name="side-a", settings=Scripted, channels=1, samples=None
):
    """A real deck, not yet started, that plays a minute of tone or of `samples`."""
    samples = np.column_stack([tone()] * channels) if samples is None else samples
    soundfile.write(folder / f"{name}.wav", samples, RATE)
    return Deck(FileSource(folder / f"{name}.wav", speed), folder / name, settings(), {})


def finished_take(folder, name="side-a", samples=None):
    deck = replay_deck(folder, name=name, samples=samples)
    deck.run()
    assert deck.status().error is None, deck.status().error
    return deck.take
