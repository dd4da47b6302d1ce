"""Time and peak memory of `earmark archive fit` on generated features, at the paper's size.

python -m benchmarks.archive_scale [--times 1 10] [--folder SCRATCH]

The paper's size is 8,200 recordings of 66 windows: 1.8 GB of scratch space, times each factor.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from earmark.archive.catalogue import Catalogue
from earmark.archive.feature_sets import STYLE
from earmark.archive.records import Measured, PieceSpan, Recipe, Recording
from earmark.cli.terminal import print_table
from earmark.dsp.style.layout import STYLE_SIZE

RECORDINGS, WINDOWS, COUNTRIES = 8200, 66, 137
# The child reports its own peak, because Linux lets `getrusage` inherit that of the parent.
MEASURED_FIT = """
import atexit, pathlib, re
from earmark.cli.main import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
main()
"""


def grow(catalogue, total):
    """Each recording lies about its country's mean, and each window about its recording's."""
    random = np.random.default_rng(0)
    countries = random.standard_normal((COUNTRIES, STYLE_SIZE), np.float32)
    scatter = random.standard_normal((100 * WINDOWS, STYLE_SIZE), np.float32)
    metadata = {}
    for number in range(catalogue.count(), total):
        random = np.random.default_rng(number + 1)
        mean = countries[number % COUNTRIES] + 3 * random.standard_normal(STYLE_SIZE, np.float32)
        windows = mean + scatter[random.integers(len(scatter), size=WINDOWS)]
        recording = Recording(f"{number:016}", catalogue.folder / f"{number}.wav", "", Recipe())
        catalogue.store(recording, [Measured(PieceSpan(0, 40.5, "solo"), {STYLE.key: windows})])
        metadata[recording.digest] = {"country": f"country {number % COUNTRIES}"}
    catalogue.describe(metadata)


def fit(folder, method):
    """Seconds, and the peak of resident memory in MB."""
    words = ["archive", "fit", folder, "--by", "country", "--method", method]
    command = [sys.executable, "-c", MEASURED_FIT, *words, "--out", folder / "reference.npz"]
    start = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return f"{time.perf_counter() - start:.1f}", int(output.split()[-1]) // 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=float, nargs="+", default=[1], help="of the paper's size")
    parser.add_argument("--folder", help="where to put the scratch archive")
    asked, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory(dir=asked.folder) as scratch:
        for factor in sorted(asked.times):
            total = round(factor * RECORDINGS)
            with Catalogue(Path(scratch), create=True) as catalogue:
                grow(catalogue, total)
            rows += [(total, total * WINDOWS, m, *fit(Path(scratch), m)) for m in ("pca", "lda")]
    print_table(["recordings", "windows", "method", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
