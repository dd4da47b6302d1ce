"""The cost of recording and analysing 48 kHz stereo as it arrives, with a browser attached.

Every process of `earmark listen` is counted, with its meters in the terminal. The browser and the
sound server are not.
"""

import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import rig
from earmark.io.audio.pcm import PcmFormat
from testbed.rig import AS_A_TERMINAL, SERVING, Earmark, SoundServer, pipe_arguments

PCM = PcmFormat(48000, 2, "s24le")
BLOCK_SECONDS = 0.02
WARM_UP_SECONDS = 10
IDLE_SECONDS = 5


def feed(run: Earmark, path: Path, stop: threading.Event) -> None:
    start = time.monotonic()
    blocks = soundfile.blocks(path, round(BLOCK_SECONDS * PCM.rate), dtype="int32")
    for number, block in enumerate(blocks):
        if stop.wait(start + number * BLOCK_SECONDS - time.monotonic()):
            return
        run.send(np.frombuffer(PCM.encode(block), np.uint8))


def show(name: str, run: Earmark, seconds: float) -> None:
    main, capture = rig.load(run, seconds)
    memory = f"{rig.megabytes(run):>8.0f}{rig.family(run)[0].memory_info().rss / 1e6:>10.0f}"
    print(f"{name:<24}{main + capture:>8.1%}{main:>8.1%}{capture:>9.1%}{memory}")


def from_pipe(audio: Path, folder: Path, seconds: float) -> None:
    arguments = pipe_arguments(folder / "pipe", PCM.rate, PCM.channels)
    with (
        Earmark(*arguments, "--format", PCM.encoding, env=AS_A_TERMINAL) as run,
        rig.browser_on(run.url),
    ):
        stop = threading.Event()
        feeder = threading.Thread(target=feed, args=(run, audio, stop))
        feeder.start()
        time.sleep(WARM_UP_SECONDS)
        show("pipe, 20 ms blocks", run, seconds)
        stop.set()
        feeder.join()
        show("pipe, nothing arriving", run, IDLE_SECONDS)


def from_device(audio: Path, folder: Path, seconds: float) -> None:
    arguments = ["--device", "pulse", "--rate", PCM.rate, "--out", folder / "device", *SERVING]
    with (
        SoundServer(folder) as server,
        server.playing(audio),
        Earmark("listen", *arguments, env=server.env | AS_A_TERMINAL) as run,
        rig.browser_on(run.url),
    ):
        time.sleep(WARM_UP_SECONDS)
        show("PortAudio", run, seconds)


def main() -> None:
    parser = rig.parser(__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="to measure each input for")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        audio = rig.write_take(arguments.corpus, folder / "a.wav", PCM.rate, 600)
        rig.finish("analyse", audio, "--out", folder / "kernels")
        print(f"{'Share of one core':<24}{'all':>8}{'main':>8}{'capture':>9}{'MB':>8}  main RSS")
        from_pipe(audio, folder, arguments.seconds)
        from_device(audio, folder, arguments.seconds)


if __name__ == "__main__":
    main()
