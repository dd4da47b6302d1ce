"""What the benchmarks of whole commands share."""

import argparse
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import psutil
import soundfile
import soxr

from testbed.rig import Earmark

if TYPE_CHECKING:
    from playwright.sync_api import Page


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("corpus", nargs="?", type=Path, default=Path("../shared/corpus"))
    return arguments


def write_take(corpus: Path, path: Path, rate: int, seconds: float, number: int = 1) -> Path:
    """The start of one of the corpus's takes as 24-bit stereo, with a little room on the right."""
    mono, own_rate = soundfile.read(corpus / "takes" / f"take-{number}.opus", dtype="float32")
    left = 0.7 * soxr.resample(mono[: round(seconds * own_rate)], own_rate, rate)
    right = 0.8 * left + 0.2 * np.roll(left, rate // 100)
    soundfile.write(path, np.stack([left, right], axis=1), rate, "PCM_24")
    return path


def finish(*arguments: object, env: dict[str, str] | None = None) -> float:
    """Run the command to its end, and return the seconds that it took."""
    start = time.perf_counter()
    with Earmark(*arguments, env=env) as run:
        run.process.wait()  # with no time limit, which would make it poll
        seconds = time.perf_counter() - start
        if run.finish():
            raise SystemExit(run.err)
    return seconds


def family(run: Earmark) -> list[psutil.Process]:
    main = psutil.Process(run.process.pid)
    return [main, *main.children(recursive=True)]


def load(run: Earmark, seconds: float) -> tuple[float, float]:
    """The share of one core that the main process uses, and that all the others use."""
    processes = family(run)
    for process in processes:
        process.cpu_percent()
    time.sleep(seconds)
    main, *others = (process.cpu_percent() / 100 for process in processes)
    return main, sum(others)


def megabytes(run: Earmark) -> float:
    """Memory of all the processes, with pages that they share counted once where that is known."""
    usage = [process.memory_full_info() for process in family(run)]
    return sum(getattr(one, "pss", one.rss) for one in usage) / 1e6


@contextmanager
def browser_on(url: str) -> Iterator["Page"]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.goto(url)
        yield page
        browser.close()
