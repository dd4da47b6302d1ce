"""Time and peak memory of a search among many recordings.

python -m benchmarks.search [--recordings 10000] [--folder SCRATCH]

The archive repeats a few synthetic tunes of 30 s, at 85 kB each. No cost depends on their values.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path
from unittest.mock import patch

import soundfile

from benchmarks.archive_scale import MEASURED_FIT
from earmark.cli.terminal import print_table
from earmark.dsp.hop import RATE
from earmark.models.similarity.methods import METHODS
from testbed.sketching import archive_of, measured, search_of
from testbed.tunes import dance, lullaby

SECONDS = 30


def timed(job, *arguments):
    start = time.perf_counter()
    return job(*arguments), f"{time.perf_counter() - start:.2f}"


def peak_of_command(folder, method):
    words = ["archive", "similar", folder, folder / "query.wav", "--method", method, "--json"]
    command = [sys.executable, "-c", MEASURED_FIT, *words]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return int(output.split()[-1]) // 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=10_000)
    parser.add_argument("--folder", help="where to put the scratch archive")
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=list(METHODS))
    asked, rows = parser.parse_args(), []
    tunes = [measured(make(seed, SECONDS)) for make in (lullaby, dance) for seed in range(4)]
    with tempfile.TemporaryDirectory(dir=asked.folder) as scratch:
        with patch("os.fsync"):  # a scratch archive need not survive a power cut
            folder = archive_of(Path(scratch), islice(cycle(tunes), asked.recordings))
        soundfile.write(folder / "query.wav", dance(9, SECONDS), RATE)
        query = measured(dance(9, SECONDS))
        for method in asked.methods:
            search, opening = timed(search_of, folder, method)
            search.nearest(query, 10)  # loads the kernels
            _, querying = timed(search.nearest, query, 10)
            peak, whole = timed(peak_of_command, folder, method)
            rows.append((method, opening, querying, whole, peak))
    print_table(["method", "open, s", "query, s", "whole command, s", "its peak MB"], rows)


if __name__ == "__main__":
    main()
