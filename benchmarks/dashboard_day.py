"""The page through a long take: its memory as the take grows, and how soon it opens afterwards.

Ten minutes from the corpus are analysed once. Their events then go round and round through a real
deck, take and server, as fast as they can be written, with the page open throughout. Last,
a folder of a thousand takes is listed.
"""

import math
import os
import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from playwright.sync_api import Page

from benchmarks import rig
from earmark import Analyser
from earmark.analysis.events import Event, Flag, Provisional, Segment
from earmark.dashboard.server import Dashboard
from earmark.stream.deck import Deck
from earmark.stream.file_source import FileSource
from earmark.stream.settings import Settings
from testbed.rig import SERVING, Earmark, until
from testbed.support import StandInAnalyser

SILENCE_RATE = 8000
LAP_SECONDS = 600
READINGS = 8
OPENINGS = 3
LISTED_TAKES = 1000

ANALYSED = "import('./store.js').then(({ edge }) => edge())"
COUNTS = """import("./store.js").then(({ store }) =>
  [document.querySelectorAll("*").length, store.segments.length + store.flags.length])"""
# Milliseconds from the start of navigation until the spectrum and the overview have been drawn.
OPENED = """import("./store.js").then(async ({ store }) => {
  const isLoaded = () => store.series.mel.view && store.series.waveform.whole;
  while (!isLoaded()) await new Promise(requestAnimationFrame);
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now();
})"""
LISTED = """(async () => {
  while (!document.querySelector("#take-rows .row")) await new Promise(requestAnimationFrame);
  return performance.now();
})()"""
# [seconds in view, seconds to fetch] for views that end with the take.
WAVEFORMS = """import("./store.js").then(async (store) => {
  const link = await import("./link.js");
  const [end, times] = [store.edge(), []];
  for (const span of [end, 600, 30, 0.01]) {
    const began = performance.now();
    const query = { kinds: "waveform", start: end - span, end, columns: 2000 };
    await (await link.request("series", query)).arrayBuffer();
    times.push([span, (performance.now() - began) / 1000]);
  }
  return times;
})"""


def later(event: Event, seconds: float) -> Event:
    if isinstance(event, Provisional):
        return Provisional(tuple(later(each, seconds) for each in event.segments))
    if isinstance(event, Segment | Flag):
        return replace(event, start=event.start + seconds, end=event.end + seconds)
    return replace(event, time=event.time + seconds)


class Laps(StandInAnalyser):
    """Stands in for an Analyser, with what a real one found in each second of one lap."""

    warnings = ()

    def __init__(self, path: Path) -> None:
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        analyser = Analyser(rate, 1)
        self.model, self.reference = analyser.model, analyser.reference
        self.warnings = analyser.warnings
        self._found = defaultdict(list)
        for second, block in enumerate(np.split(samples[: LAP_SECONDS * rate], LAP_SECONDS)):
            self._found[second] += analyser.push(block)
        self._found[LAP_SECONDS - 1] += analyser.flush()
        self.rewind()

    def rewind(self) -> None:
        self._frames = 0

    def push(self, samples: np.ndarray) -> list[Event]:
        first = self._frames // SILENCE_RATE
        self._frames += len(samples)
        places = (divmod(each, LAP_SECONDS) for each in range(first, self._frames // SILENCE_RATE))
        return [later(event, lap * LAP_SECONDS) for lap, at in places for event in self._found[at]]

    def flush(self) -> list[Event]:
        return []


def write_silence(path: Path, seconds: int) -> Path:
    with soundfile.SoundFile(path, "w", SILENCE_RATE, 1, "PCM_U8") as file:
        for _ in range(seconds // LAP_SECONDS):
            file.write(np.zeros(LAP_SECONDS * SILENCE_RATE, np.int16))
    return path


def pause_at(deck: Deck, seconds: float) -> None:
    def listener(*_: object) -> None:
        if deck.status().analysed >= seconds:
            deck.pause(True)
            unsubscribe()

    unsubscribe = deck.subscribe(listener)
    deck.pause(False)
    until(lambda: deck.status().state == "paused")


def show_memory(page: Page, hours: float) -> None:
    tools = page.context.new_cdp_session(page)
    tools.send("HeapProfiler.collectGarbage")
    usage = tools.send("Runtime.getHeapUsage")
    tools.detach()
    scripts, arrays = usage["usedSize"] / 1e6, usage.get("backingStorageSize", 0) / 1e6
    elements, rows = page.evaluate(COUNTS)
    print(f"{hours:>6.1f}{scripts:>10.1f}{arrays:>10.1f}{elements:>10}{rows:>20}", flush=True)


def show_opening(name: str, page: Page, url: str) -> None:
    seconds = []
    for _ in range(OPENINGS):
        page.goto(url)
        seconds.append(page.evaluate(OPENED) / 1000)
    print(f"{name}: drawn after {statistics.median(seconds):.2f} s, at worst {max(seconds):.2f} s")


def deck_of(laps: Laps, take: Path, seconds: int) -> Deck:
    audio = write_silence(take.with_suffix(".wav"), seconds)

    class WithLaps(Settings):
        def analyser(self, rate: int, channels: int) -> Laps:
            laps.rewind()
            return laps

    return Deck(FileSource(audio, math.inf), take, WithLaps(), {})


def record(laps: Laps, take: Path, seconds: int) -> None:
    deck = deck_of(laps, take, seconds)
    with Dashboard(port=0) as dashboard, rig.browser_on(dashboard.url) as page:
        dashboard.show(deck)
        deck.pause(True)
        deck.start()
        print(" hours   heap MB  array MB  elements  segments and flags")
        for stop in np.linspace(0, seconds - 60, READINGS + 1)[1:]:
            pause_at(deck, stop)
            until(lambda stop=stop: page.evaluate(ANALYSED) >= stop)
            show_memory(page, stop / 3600)
        show_opening("Opened during the take", page, dashboard.url)
        deck.pause(False)
        deck.wait()


def review(take: Path) -> None:
    start = time.perf_counter()
    with Earmark("open", take, *SERVING) as run:
        url = run.url
        print(f"`earmark open` serves after {time.perf_counter() - start:.2f} s")
        with rig.browser_on(url) as page:
            show_opening("Opened for review, whole take in view", page, url)
            for span, seconds in page.evaluate(WAVEFORMS):
                print(f"A waveform of {span:g} s is fetched in {seconds:.3f} s")


def list_folder(take: Path, copies: int) -> None:
    """A listing reads each take's tables alone, so the copies have no traces or audio."""
    folder = take.with_name("folder")
    for number in range(copies):
        ignored = shutil.ignore_patterns("traces", "windows.csv")
        shutil.copytree(take, folder / f"tape-{number}", ignore=ignored, copy_function=os.link)
    with Earmark("open", folder, *SERVING) as run, rig.browser_on(run.url) as page:
        print(f"{copies} ten-minute takes are listed after {page.evaluate(LISTED) / 1000:.2f} s")


def main() -> None:
    parser = rig.parser(__doc__)
    parser.add_argument("--hours", type=float, default=8, help="of audio to simulate")
    arguments = parser.parse_args()
    seconds = LAP_SECONDS * max(1, round(arguments.hours * 3600 / LAP_SECONDS))
    laps = Laps(arguments.corpus / "takes" / "take-3.opus")
    with tempfile.TemporaryDirectory() as name:
        record(laps, Path(name, "take"), seconds)
        review(Path(name, "take"))
        lap = deck_of(laps, Path(name, "lap"), LAP_SECONDS)
        lap.run()
        list_folder(lap.take.folder, LISTED_TAKES)


if __name__ == "__main__":
    main()
