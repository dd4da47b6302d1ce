"""How long the command takes to start: for help, with kernels cached, and on a first run."""

import signal
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks import rig
from earmark.takes.recovery import open_take
from testbed.rig import SERVING, Earmark, SoundServer, frames_on_disk, until

RATE = 48000
REPEATS = 5


def has_window(take: Path) -> bool:
    journal = take / "journal.jsonl"
    return journal.exists() and b'"window"' in journal.read_bytes()


def first_result(audio: Path, take: Path) -> float:
    start = time.perf_counter()
    with Earmark("analyse", audio, "--out", take):
        until(lambda: has_window(take))
        return time.perf_counter() - start


def first_run(audio: Path, folder: Path) -> None:
    """A live input with an empty cache, which must be recorded while the kernels compile."""
    take = folder / "first"
    arguments = ["--device", "pulse", "--rate", RATE, "--out", take, *SERVING]
    with SoundServer(folder) as server, server.playing(audio):
        start = time.perf_counter()
        env = server.env | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        with Earmark("listen", *arguments, env=env) as run:
            until(lambda: frames_on_disk(take))
            print(f"Start to recording:          {time.perf_counter() - start:5.2f} s")
            until(lambda: has_window(take))
            seconds = time.perf_counter() - start
            run.signal_all(signal.SIGINT)
            run.wait()
    overruns = sum(flag.kind == "overrun" for flag in open_take(take).flags())
    told = "announced" if "compiling" in run.err else "NOT announced"
    print(f"First run, live, to a label: {seconds:5.2f} s, {told}, {overruns} overruns")


def main() -> None:
    corpus = rig.parser(__doc__).parse_args().corpus
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        audio = rig.write_take(corpus, folder / "a.wav", RATE, 120)
        empty = {"NUMBA_CACHE_DIR": str(folder / "empty")}
        seconds = rig.finish("analyse", audio, "--out", folder / "cold", env=empty)
        print(f"First run, a whole file:     {seconds:5.2f} s")
        first_run(audio, folder)
        rig.finish("analyse", audio, "--out", folder / "kernels")
        times = [first_result(audio, folder / str(number)) for number in range(REPEATS)]
        print(f"Start to first result:       {statistics.median(times):5.2f} s")
        times = [rig.finish("--help") for _ in range(REPEATS)]
        print(f"--help:                      {statistics.median(times):5.2f} s")


if __name__ == "__main__":
    main()
