"""What a take costs to write and to open, and a WAV file to read beside soundfile.

python -m benchmarks.takes [--hours 8]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from earmark.analysis.events import (
    TRACE_BINS,
    Event,
    Flag,
    Levels,
    Provisional,
    Segment,
    Style,
    Trace,
    Window,
)
from earmark.io.audio.checksum import checksum_of
from earmark.io.audio.reader import AudioFile
from earmark.takes.edits import Title
from earmark.takes.info import TakeInfo
from earmark.takes.recovery import open_take
from earmark.takes.writer import TakeWriter

RATE = 48000
BLOCK_SECONDS = 4
SEGMENT_SECONDS = 120
FILE_SECONDS = 300
PAGE_COLUMNS = 2000
CLASSES = ("speech", "solo", "choir", "instrumental", "bells", "other")


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def block_of_events(start: int, random: np.random.Generator) -> Iterator[Event]:
    """As many events of each kind as the Analyser gives for music."""
    for kind, bins in TRACE_BINS.items():
        yield Trace(kind, start, random.random((20 * BLOCK_SECONDS, bins), np.float32))
    for step in range(1, 20 * BLOCK_SECONDS + 1):
        yield Levels(start + step / 20, (-9, -8), (-9, -8), (-20, -21), -23.0, -23.0, -23.0, 0.5)
    committed = start - start % SEGMENT_SECONDS
    for step in range(2 * BLOCK_SECONDS):
        values, now = random.random(13).tolist(), start + step / 2
        yield Window(
            now, "solo", dict(zip(CLASSES, values[7:], strict=True)), -20, Style(*values[:7])
        )
        yield Provisional((Segment(committed, now, "solo", 0.9),))
    if (end := start + BLOCK_SECONDS) % SEGMENT_SECONDS == 0:
        yield Segment(committed, end, "solo", 0.9)
        yield Flag(start, start + 1, "clipping", 1)


def write_take(folder: Path, seconds: int) -> float:
    writer = TakeWriter(folder, TakeInfo("deck", "device", RATE, 2, "s24", classes=CLASSES))
    random, spent = np.random.default_rng(0), 0.0
    for start in range(0, seconds, BLOCK_SECONDS):
        spent += timed(partial(writer.write, list(block_of_events(start, random))))
    return spent + timed(partial(writer.finish, seconds * RATE))


def open_as_a_page_does(folder: Path) -> None:
    take = open_take(folder)
    take.segments(), take.flags(), take.windows(), take.levels(max_columns=PAGE_COLUMNS)
    for kind in TRACE_BINS:
        take.trace(kind, max_columns=PAGE_COLUMNS)


def compare_readers(path: Path) -> None:
    noise = np.random.default_rng(0).random((FILE_SECONDS * RATE, 2), np.float32)
    soundfile.write(path, noise, RATE, "PCM_24")
    frames = BLOCK_SECONDS * RATE
    ours = timed(lambda: sum(map(len, AudioFile(path).blocks(frames))))
    theirs = timed(lambda: sum(map(len, soundfile.blocks(path, frames, dtype="int32"))))
    print(f"Reading 24-bit stereo: {theirs / ours:.1f} times as fast as soundfile")
    print(f"Checksum: {FILE_SECONDS / timed(lambda: checksum_of(path)):,.0f} times real time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as scratch:
        compare_readers(Path(scratch, "noise.wav"))
        folder, seconds = Path(scratch, "take"), round(hours * 3600)
        print(f"Writing a take: {seconds / write_take(folder, seconds):,.0f} times real time")
        size = sum(path.stat().st_size for path in folder.rglob("*"))
        print(f"Size without audio: {size / hours / 1e6:.1f} MB an hour")
        print(f"Opening {hours:g} hours: {timed(lambda: open_as_a_page_does(folder)):.2f} s")
        edit = partial(open_take(folder).edit, Title(1, "Lullaby"))
        print(f"One edit: {timed(edit) * 1000:.0f} ms")


if __name__ == "__main__":
    main()
