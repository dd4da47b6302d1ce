"""How soon the page shows what was captured, alone and among 50 clients of which one never reads.

48 kHz stereo goes into `earmark listen --stdin` at its own pace, so a sound card's buffer is not
counted. A delay runs from the last sample of a 50 ms reading or column to its arrival in the
page, and to the animation frame that draws it. "On disk" runs from any sample to `audio.wav`.
"""

import multiprocessing
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.synchronize import Event
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import soundfile
from websockets.sync.client import connect

from benchmarks import rig
from earmark.takes.recovery import open_take
from testbed.rig import Earmark, frames_on_disk, pipe_arguments, recorded, until

RATE = 48000
BLOCK_FRAMES = 480
WARM_UP_SECONDS = 6
CLIENTS = 50

# Notes [kind, seconds into the take, when it arrived, when it was drawn] beside the page's code.
PROBE = """
window.timings = [];
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    this.addEventListener("message", ({ data }) => {
      const arrived = Date.now();
      const afterPaint = (act) => requestAnimationFrame(() => setTimeout(act));
      const note = (...what) => afterPaint(() => timings.push([...what, arrived, Date.now()]));
      if (typeof data === "string") {
        const { type, time } = JSON.parse(data);
        if (type === "levels") note("meters", time);
        return;
      }
      const header = new DataView(data);
      const [start, step] = [header.getFloat64(8, true), header.getFloat64(16, true)];
      const columns = header.getUint8(0) === 0 ? header.getUint32(4, true) : 0;
      for (let column = 1; column <= columns; column++) note("mel", start + column * step);
    });
  }
};
"""


def attend(url: str, count: int, ready: Event, done: Event) -> None:
    """Hold `count` clients open. All but the first read everything."""
    address = urlsplit(url)
    deaf = socket.create_connection((address.hostname, address.port))
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    url = url.replace("http", "ws", 1)
    with ExitStack() as clients:
        clients.enter_context(connect(url, sock=deaf, max_queue=0, close_timeout=0))
        for _ in range(count - 1):
            client = clients.enter_context(connect(url, proxy=None))
            threading.Thread(target=all, args=[client], daemon=True).start()
        ready.set()
        done.wait()


@contextmanager
def crowd(url: str, count: int) -> Iterator[None]:
    """In a process of their own, so that they do not delay the samples."""
    context = multiprocessing.get_context("spawn")
    ready, done = context.Event(), context.Event()
    process = context.Process(target=attend, args=(url, count, ready, done))
    if count:
        process.start()
        until(ready.is_set)
    try:
        yield
    finally:
        done.set()
        if count:
            process.join()


def feed(run: Earmark, samples: np.ndarray, take: Path) -> tuple[np.ndarray, np.ndarray]:
    """When each block was sent, and the seconds of audio that were then not yet on disk."""
    sent, unwritten = [], []
    start = time.monotonic()
    for first in range(0, len(samples), BLOCK_FRAMES):
        time.sleep(max(0, start + first / RATE - time.monotonic()))
        sent.append(time.time())
        run.send(samples[first : first + BLOCK_FRAMES])
        if first >= WARM_UP_SECONDS * RATE and len(sent) % 7 == 0:
            unwritten.append((first + BLOCK_FRAMES - frames_on_disk(take)) / RATE)
    return np.array(sent), np.array(unwritten)


def show(name: str, seconds: np.ndarray) -> None:
    median, high, worst = 1000 * np.percentile(seconds, [50, 99, 100])
    print(f"  {name:<18}{median:>8.0f}{high:>8.0f}{worst:>8.0f}")


def measure(samples: np.ndarray, take: Path, clients: int) -> None:
    with Earmark(*pipe_arguments(take, RATE)) as run:
        with rig.browser_on(run.url) as page, crowd(run.url, clients - 1):
            page.add_init_script(PROBE)
            page.reload()
            page.locator("#state", has_text="Recording").wait_for()
            page.get_by_text("Preparing the analysis").wait_for(state="detached")
            sent, unwritten = feed(run, samples, take)
            last = len(samples) / RATE - 1
            until(lambda: page.evaluate("(last) => timings.some(([, time]) => time > last)", last))
            timings = page.evaluate("timings")
        run.finish()
    print(f"{f'{clients} connected, ms':<20}{'median':>8}{'99%':>8}{'worst':>8}")
    for kind in ("meters", "mel"):
        rows = np.array([row for name, *row in timings if name == kind])
        times, arrived, drawn = rows[rows[:, 0] > WARM_UP_SECONDS].T
        captured = sent[np.round(times * RATE / BLOCK_FRAMES).astype(int) - 1]
        show(f"{kind} arrived", arrived / 1000 - captured)
        show(f"{kind} drawn", drawn / 1000 - captured)
    show("on disk", unwritten)
    overruns = sum(flag.kind == "overrun" for flag in open_take(take).flags())
    print(f"  recording exact: {np.array_equal(recorded(take), samples)}, overruns: {overruns}")


def main() -> None:
    parser = rig.parser(__doc__)
    parser.add_argument("--seconds", type=int, default=20, help="to measure each case for")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds = WARM_UP_SECONDS + arguments.seconds
        audio = rig.write_take(arguments.corpus, folder / "a.wav", RATE, seconds)
        rig.finish("analyse", audio, "--out", folder / "kernels")
        samples, _ = soundfile.read(audio, dtype="int16")
        for clients in (1, CLIENTS):
            measure(samples, folder / f"take-{clients}", clients)


if __name__ == "__main__":
    main()
