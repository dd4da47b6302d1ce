"""Eight 96 kHz 24-bit stereo decks, each a PortAudio input, recorded and analysed at once."""

import signal
import tempfile
import threading
import time
from pathlib import Path

from benchmarks import rig
from earmark.io.audio.checksum import checksum_of
from earmark.takes.recovery import open_take
from testbed.rig import SERVING, Earmark, SoundServer, frames_on_disk, until

RATE = 96000


def play_in_a_loop(server: SoundServer, audio: Path) -> None:
    while server.process.poll() is None:
        with server.playing(audio) as player:
            player.wait()


def record(audio: Path, folder: Path, decks: int, seconds: float) -> list[Path]:
    takes = [folder / "takes" / f"deck-{deck + 1}" for deck in range(decks)]
    options = ["--rate", RATE, "--out", folder / "takes", *SERVING]
    with (
        SoundServer(folder, RATE) as server,
        Earmark("listen", *["--device", "pulse"] * decks, *options, env=server.env) as run,
    ):
        threading.Thread(target=play_in_a_loop, args=(server, audio), daemon=True).start()
        with rig.browser_on(run.url):
            time.sleep(seconds / 4)
            main, capture = rig.load(run, seconds / 2)
            print(f"Cores used: {main + capture:.2f} (analysis {main:.2f}, capture {capture:.2f})")
            print(f"Memory: {rig.megabytes(run):.0f} MB")
            time.sleep(max(0.0, seconds - frames_on_disk(takes[0]) / RATE - 1))
            until(lambda: all(frames_on_disk(take) >= seconds * RATE for take in takes))
            recorded = time.perf_counter()
            run.signal_all(signal.SIGINT)
            status = run.wait()
            print(f"Exit status {status}, {time.perf_counter() - recorded:.1f} s after the audio")
    return takes


def main() -> None:
    parser = rig.parser(__doc__)
    parser.add_argument("--minutes", type=float, default=0.75, help="each needs 280 MB of disk")
    parser.add_argument("--decks", type=int, default=8)
    arguments = parser.parse_args()
    seconds = round(60 * arguments.minutes)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        audio = rig.write_take(arguments.corpus, folder / "a.wav", RATE, seconds)
        rig.finish("analyse", audio, "--out", folder / "kernels")
        takes = [open_take(take) for take in record(audio, folder, arguments.decks, seconds)]
        overruns = sum(flag.kind == "overrun" for take in takes for flag in take.flags())
        whole = sum(
            take.info.ended_properly and take.info.checksum == checksum_of(take.find_audio())
            for take in takes
        )
        print(f"{whole} of {len(takes)} takes of over {seconds} s are whole: {overruns} overruns")


if __name__ == "__main__":
    main()
