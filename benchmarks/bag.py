"""The time and memory of a bag, for a small master and one past 4 GiB. Needs 10 GB of disk."""

import argparse
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil

from earmark.analysis.events import Segment
from earmark.io.audio.bwf_chunks import Bext
from earmark.io.audio.bwf_writer import BwfWriter
from earmark.io.audio.pcm import PcmFormat
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter
from testbed.rig import Earmark


def write_take(folder: Path, pcm: PcmFormat, gigabytes: float) -> int:
    """A recording of noise, with made-up findings. Returns its length in seconds."""
    info = TakeInfo("deck", "device", pcm.rate, pcm.channels, pcm.sample_format, recorded=True)
    writer, second = (
        TakeWriter(folder, info),
        np.random.default_rng(0).bytes(pcm.rate * pcm.frame_bytes),
    )
    seconds = round(gigabytes * 1e9 / len(second))
    with closing(BwfWriter(writer.audio_path, pcm, Bext("", None))) as master:
        for _ in range(seconds):
            master.write(second)
    writer.write([Segment(0, seconds, "other", 1)])
    writer.finish(master.frames, checksum=master.checksum)
    return seconds


def peak_megabytes(*arguments: object) -> float:
    """Run the command to its end."""
    peak = 0
    with Earmark(*arguments) as run:
        while run.process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(run.process.pid).memory_info().rss)
            time.sleep(0.05)
        if run.finish():
            raise SystemExit(run.err)
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=96000)
    parser.add_argument("--channels", type=int, default=2)
    arguments = parser.parse_args()
    for gigabytes in (0.1, 4.4):
        with tempfile.TemporaryDirectory() as scratch:
            take, bag = Path(scratch, "take"), Path(scratch, "bag")
            pcm = PcmFormat(arguments.rate, arguments.channels, "s24")
            seconds, start = write_take(take, pcm, gigabytes), time.perf_counter()
            peak = peak_megabytes("export", take, "--format", "bag", "--out", bag)
            speed = seconds / (time.perf_counter() - start)
            print(f"{gigabytes} GB of {pcm}: {peak:.0f} MB at most, {speed:.0f} times real time")


if __name__ == "__main__":
    main()
