"""Small takes and audio files for the tests of this package."""

import csv
import subprocess
from itertools import cycle, pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import soundfile

from earmark.analysis.events import Flag, Levels, Segment, Style, Trace, Window
from earmark.io.audio.reader import AudioFile
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter
from testbed.support import program

RATE = 8000
CLASSES = ("speech", "solo", "choir")
ANALYSER = SimpleNamespace(
    model=SimpleNamespace(id="model-1", classes=CLASSES, music=CLASSES[1:]),
    reference=SimpleNamespace(id="reference-1"),
    warnings=(),
)
SEGMENTS = [
    Segment(0.0, 3.25, "speech", 0.9),
    Segment(3.25, 7.0001, "solo", 0.6, tempo=96.0),
    Segment(7.0001, 10.0, "choir", 0.8),
]
CLICK = Flag(4.0, 4.001, "click", 2, "1 click")


def noise(frames, channels=2, seed=0):
    return np.random.default_rng(seed).uniform(-0.9, 0.9, (frames, channels))


def half_second(time):
    """The events of each half second."""
    style = Style(1.0, 2.0, 0.5, 0.1, 0.2, 0.3, 0.4) if time >= 4 else None
    level = -20 + time % 10
    return [
        *(
            Levels(time + step / 20, (level, -30), (level + 1, -29), (-40, -50), -23, -24, -25, 0.5)
            for step in range(1, 11)
        ),
        Trace("mel", time, np.full((10, 40), level, np.float32)),
        Window(time, "solo", {"speech": 0.25, "solo": 0.5, "choir": 0.25}, level, style),
    ]


def begin(folder, source=None, force=False, **fields):
    kind = "file" if source else "device"
    sample_format = AudioFile(source).sample_format if source else "s16"
    info = TakeInfo(str(source or "deck"), kind, RATE, 2, sample_format, **fields)
    writer = TakeWriter(folder, info, force)
    writer.analysed_by(ANALYSER)
    return writer


def finished(folder, source=None, **fields):
    """A take of ten seconds with known findings, whatever its source sounds like."""
    writer = begin(folder, source, **fields)
    for step in range(20):
        writer.write(half_second(step / 2))
    writer.write([*SEGMENTS, CLICK])
    writer.finish(10 * RATE)
    return writer.take


def source_file(path, subtype="PCM_16"):
    soundfile.write(path, noise(10 * RATE), RATE, subtype)
    return path


def listed(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def ffmpeg(*arguments):
    command = [program("ffmpeg", "ffmpeg"), "-v", "error", "-nostdin", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


class Cutter:
    """Stands in for an Analyser whose model cuts every recording at the same times."""

    def __init__(self, cuts=(3.25, 7.0001), labels=CLASSES, flags=()):
        self.model, self.reference = ANALYSER.model, ANALYSER.reference
        self._cuts, self._labels, self._flags, self._frames = cuts, labels, flags, 0

    def push(self, samples):
        self._frames += len(samples)
        return []

    def flush(self):
        end = self._frames / RATE
        edges = [0.0, *(cut for cut in self._cuts if cut < end), end]
        spans = zip(pairwise(edges), cycle(self._labels))
        return [*(Segment(*span, label, 0.7) for span, label in spans), *self._flags]


def type_in(folder, old, new, table="segments.csv"):
    """Change a table as a text editor would."""
    text = (folder / table).read_text(encoding="utf-8")
    assert old in text
    (folder / table).write_text(text.replace(old, new, 1), encoding="utf-8")


def shown(take):
    return [(each.end, each.label, each.title) for each in take.segments()]


def contents(folder):
    """Every file in a folder, apart from the empty ones that are locks."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}
