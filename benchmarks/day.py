"""Memory, cost and numerical drift over a simulated day of 48 kHz 24-bit stereo.

Ten minutes of a real take go round and round through one deck into one take, with no audio kept.
The take's tables are rewritten by the stream's clock, as often as they would be live.
"""

import statistics
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import psutil
from rich.progress import track

from benchmarks import rig
from earmark.analysis.events import TRACE_BINS
from earmark.io.audio.reader import AudioFile
from earmark.stream.capture.messages import TakeEnded
from earmark.stream.deck import Deck
from earmark.stream.settings import Settings
from earmark.stream.source import Blocks, Source
from earmark.takes.info import TakeInfo
from earmark.takes.reanalysis import block_frames
from earmark.takes.take import Take
from earmark.takes.writer import TakeWriter

RATE = 48000
LAP_SECONDS = 600
LAPS_AN_HOUR = 3600 // LAP_SECONDS


class Loop(Source):
    """Plays a file again and again, and notes what each lap cost."""

    def __init__(self, path: Path, laps: int) -> None:
        super().__init__("loop", RATE, 2)
        self._path, self._laps = path, laps
        self.cpu_seconds: list[float] = []
        self.megabytes: list[float] = []

    def describe(self) -> TakeInfo:
        return TakeInfo(self.name, "pipe", self.rate, self.channels, "s24")

    def begin(self, writer: TakeWriter) -> None:
        pass

    def stop(self) -> None:
        pass

    def blocks(self, writer: TakeWriter) -> Blocks:
        for _ in track(range(self._laps), "Streaming", transient=True):
            start = time.thread_time()
            with AudioFile(self._path) as audio:
                for samples in audio.blocks(block_frames(audio)):
                    self.frames += len(samples)
                    yield samples
            self.cpu_seconds.append(time.thread_time() - start)
            self.megabytes.append(psutil.Process().memory_info().rss / 1e6)
        self.ending = TakeEnded(self.frames)


def compare(name: str, laps: list[float]) -> None:
    first, last = statistics.median(laps[:LAPS_AN_HOUR]), statistics.median(laps[-LAPS_AN_HOUR:])
    print(f"{name:<28}{first:>12.2f}{last:>12.2f}{last / first - 1:>+9.1%}")


def values_of(take: Take, lap: int) -> dict[str, np.ndarray]:
    span = lap * LAP_SECONDS, (lap + 1) * LAP_SECONDS
    windows, levels = take.windows(*span), take.levels(*span).values
    return {
        "label number": windows.label,
        "class probability": windows.probabilities,
        "map and outlier scores": windows.style,
        # Integrated loudness is that of the whole take so far.
        "meters, dB": np.delete(levels, -2, axis=1),
        **{f"{kind}, of 255": take.trace(kind, *span).values for kind in TRACE_BINS},
    }


def rows_of(take: Take, lap: int) -> set[tuple[float, str]]:
    rows = [(piece.start, piece.label) for piece in take.segments()]
    rows += [(flag.start, flag.kind) for flag in take.flags()]
    within = ((start - lap * LAP_SECONDS, name) for start, name in rows)
    return {(round(start, 3), name) for start, name in within if 0 <= start < LAP_SECONDS}


def show_drift(take: Take, early: int, late: int) -> None:
    print(f"Greatest difference between laps {early + 1} and {late + 1}:")
    later = values_of(take, late)
    for name, values in values_of(take, early).items():
        # A value that is missing from one lap alone counts as a huge difference.
        one, other = (np.nan_to_num(each.astype(float), nan=1e9) for each in (values, later[name]))
        print(f"  {name:<26}{np.abs(one - other).max():>12.2g}")
    rows = rows_of(take, early), rows_of(take, late)
    print(f"  segments and flags: {len(rows[0] & rows[1])} of {len(rows[0] | rows[1])} the same")


def main() -> None:
    parser = rig.parser(__doc__)
    parser.add_argument("--hours", type=int, default=24, choices=range(2, 1000), metavar="N")
    arguments = parser.parse_args()
    laps = arguments.hours * LAPS_AN_HOUR
    with tempfile.TemporaryDirectory() as name:
        audio = rig.write_take(arguments.corpus, Path(name, "a.wav"), RATE, LAP_SECONDS)
        # A process that has compiled the kernels is larger than one that has loaded them.
        rig.finish("analyse", audio, "--out", Path(name, "kernels"))
        loop = Loop(audio, laps)
        with patch("earmark.takes.writer.time", SimpleNamespace(monotonic=lambda: loop.elapsed)):
            deck = Deck(loop, Path(name, "day"), Settings(), {})
            deck.run()
        if error := deck.status().error:
            raise SystemExit(error)
        print(f"{'Median lap':<28}{'hour 1':>12}{f'hour {arguments.hours}':>12}")
        compare("Resident memory, MB", loop.megabytes)
        compare("CPU, ms a second of audio", [1000 * lap / LAP_SECONDS for lap in loop.cpu_seconds])
        # The very last lap ends the take, and so is unlike the others.
        show_drift(deck.take, LAPS_AN_HOUR - 1, laps - 2)


if __name__ == "__main__":
    main()
