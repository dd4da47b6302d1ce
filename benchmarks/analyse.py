"""All of `earmark analyse` on 48 kHz 24-bit stereo, beside librosa's four features, and by stage.

librosa is handed the same sound already decoded, in mono at 16 kHz.
"""

import math
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import soundfile
import soxr

from benchmarks import rig
from benchmarks.features import librosa_four
from benchmarks.timing import race
from earmark.analysis.analyser import Analyser
from earmark.analysis.monitor import Monitor
from earmark.analysis.outliers import OutlierScorer
from earmark.analysis.resampling import Resampler, as_frames
from earmark.dsp.frontend.chroma import Chroma
from earmark.dsp.frontend.mel import MelSpectrum, OnsetStrength
from earmark.dsp.frontend.partials import FineSpectrum
from earmark.dsp.frontend.pitch import PitchTracker
from earmark.dsp.frontend.tempo import TempoMeter
from earmark.dsp.hop import RATE
from earmark.dsp.style.features import StyleFeatures
from earmark.io.audio.reader import AudioFile
from earmark.models.classifier import Classifier
from earmark.models.segmentation.segmenter import Segmenter
from earmark.models.window_features import WindowFeatureExtractor
from earmark.stream.deck import Deck
from earmark.stream.file_source import FileSource
from earmark.stream.settings import Settings
from earmark.takes.reanalysis import block_frames
from earmark.takes.writer import TakeWriter

FILE_RATE = 48000
LIVE_BLOCK = FILE_RATE // 50
STAGES = {
    "meters and faults": [(Monitor, "push")],
    "resampling": [(Resampler, "push")],
    "mel, MFCC, onsets": [(MelSpectrum, "push"), (OnsetStrength, "push")],
    "chroma": [(Chroma, "push")],
    "partials and pitch": [(FineSpectrum, "push"), (PitchTracker, "push")],
    "classes": [(WindowFeatureExtractor, "push"), (Classifier, "push")],
    "segments and tempo": [(Segmenter, "push"), (TempoMeter, "push")],
    "style": [(StyleFeatures, "push"), (StyleFeatures, "vectors")],
    "outliers": [(OutlierScorer, "push")],
    "writing": [(TakeWriter, "write")],
}


def analyse(path: Path, model: str | None = None, second_core: bool = False) -> None:
    """What the command does once it has started."""
    settings = Settings(model, second_core=second_core)
    deck = Deck(FileSource(path), path.with_suffix(""), settings, {}, force=True)
    deck.run()
    if error := deck.status().error:
        raise SystemExit(error)


def decode_and_resample(path: Path) -> None:
    resampler = Resampler(FILE_RATE)
    with AudioFile(path) as audio:
        for samples in audio.blocks(block_frames(audio)):
            resampler.push(as_frames(samples, audio.channels)[:, 0].astype(np.float32))


def stage_costs(path: Path) -> Counter[str]:
    costs: Counter[str] = Counter()

    def timed(stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **options: Any) -> Any:
            start = time.thread_time()
            result = method(*arguments, **options)
            costs[stage] += time.thread_time() - start
            return result

        return run

    with ExitStack() as patches:
        for stage, methods in STAGES.items():
            for owner, name in methods:
                patches.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        start = time.process_time()
        analyse(path)
        costs["decoding, checksum and the rest"] = time.process_time() - start - costs.total()
    return costs


def second_core_gain(path: Path) -> tuple[float, float]:
    """With a second core: the share of one thread's time that the clock shows, and that of CPU."""
    times = []
    for second_core in (False, True) * 5:
        start = time.perf_counter(), time.process_time()
        analyse(path, second_core=second_core)
        times.append(np.subtract((time.perf_counter(), time.process_time()), start))
    return tuple(np.median(times[1::2], axis=0) / np.median(times[::2], axis=0)[1])


def block_times(path: Path) -> list[float]:
    analyser, times = Analyser(FILE_RATE, 2), []
    with AudioFile(path) as audio:
        for block in audio.blocks(LIVE_BLOCK):
            start = time.perf_counter()
            analyser.push(block)
            times.append(time.perf_counter() - start)
    return times


def main() -> None:
    parser = rig.parser(__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--large", action="store_true", help="also time the large model")
    arguments = parser.parse_args()
    each_second = 1000 / arguments.seconds
    with tempfile.TemporaryDirectory() as folder:
        path = rig.write_take(arguments.corpus, Path(folder, "a.wav"), FILE_RATE, arguments.seconds)
        mono = soxr.resample(soundfile.read(path, dtype="float32")[0].mean(axis=1), FILE_RATE, RATE)
        # librosa is fastest on pieces that fit the cache, so it is given a minute at a time.
        minutes = np.array_split(mono, math.ceil(arguments.seconds / 60))
        jobs = {
            "earmark analyse": lambda: analyse(path),
            "decoding and resampling": lambda: decode_and_resample(path),
            "librosa's four features": lambda: list(map(librosa_four, minutes)),
        }
        costs = race(jobs, rounds=3)
        for name, cost in costs.items():
            ratio = cost / costs["earmark analyse"]
            print(f"{name:<34}{cost * each_second:6.2f} ms a second {ratio:6.2f} x analyse's")
        _, median_run, _ = sorted((stage_costs(path) for _ in range(3)), key=Counter.total)
        for stage, cost in median_run.items():
            print(f"  {stage:<32}{cost * each_second:6.2f} ms a second")
        clock, cpu = second_core_gain(path)
        print(f"With a second core: {clock:.2f} of the time, {cpu:.2f} of the CPU")
        if arguments.large:
            [cost] = race({"large": lambda: analyse(path, "large")}, rounds=1).values()
            print(f"--model large: {cost * each_second:.1f} ms a second")
        median, rare, worst = 1000 * np.percentile(block_times(path), [50, 99, 100])
        print(f"A 20 ms block: median {median:.2f} ms, 99% {rare:.2f} ms, worst {worst:.2f} ms")


if __name__ == "__main__":
    main()
