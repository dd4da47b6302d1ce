"""Classes and segments on `dev`, by the method of the corpus's README.

    python -m benchmarks.accuracy [CORPUS] [--only SECTION...]

The models are those in `benchmarks/held-out/`, which never saw `dev`. The `folds` section needs
the models that `scripts.model.fit` leaves in its cache.
"""

import argparse
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.delays import report_delays
from benchmarks.timing import CORPUS
from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.io.annotations.reading import read_annotations
from earmark.models.model import Model, load_model
from earmark.models.segmentation.segmenter import Segmenter
from earmark.training.augment import effects
from earmark.training.observed import Observed, Part, classify, cut, observe
from earmark.training.scores import (
    Judged,
    SegmentScore,
    boundaries,
    class_score,
    confusion,
    matches,
    speech_or_music,
)
from testbed.corpus import CLASSES, DEV, FIELD_COLLECTIONS, FOLDS, MUSIC, Clip, read_clips
from testbed.sessions import Session

HELD_OUT = Path(__file__).with_name("held-out")
UNSCORED = ("emotify", "gtzan-genres")
Harm = Callable[[Floats, np.random.Generator], Floats]
HARMS: dict[str, Harm] = {
    "as they are": lambda audio, rng: audio,
    "hiss at 15 dB SNR": lambda audio, rng: effects.mix(audio, effects.white(rng, len(audio)), -15),
    "300-3400 Hz": lambda audio, rng: effects.band_limited(audio, 300, 3400),
    "1.5 s room": lambda audio, rng: effects.in_room(audio, rng, 1.5, direct_db=0),
    "64 kbit/s MP3": lambda audio, rng: effects.through_mp3(audio, 64),
    "30 dB quieter": lambda audio, rng: audio * effects.gain(-30),
}


class Bench:
    def __init__(self, corpus: Path, cache_folder: Path) -> None:
        self._corpus, self._cache = corpus, cache_folder
        self._clips = [c for c in read_clips(corpus, cache_folder) if c.source not in UNSCORED]
        self._default = load_model(HELD_OUT / "default.npz")
        self._marolt = load_model(HELD_OUT / "marolt.npz")
        self._judged, self._takes = cache(self._judge), cache(self._hear_takes)

    def dev(self) -> None:
        for model in self._default, self._marolt:
            print(
                model.name, _classes(self._judged(model, DEV)), _segments(model, self._takes(model))
            )
        clips = [judged for _, judged in self._judged(self._default, DEV)]
        for name, row in zip(CLASSES, confusion(clips, CLASSES, CLASSES), strict=True):
            print(f"  {name:<13}", *(f"{share:5.2f}" for share in row))
        for source in sorted({clip.source for clip in self._clips if clip.fold == DEV}):
            own = [each for clip, each in self._judged(self._default, DEV) if clip.source == source]
            right = zip(CLASSES, np.diag(confusion(own, CLASSES, CLASSES)), strict=True)
            print(
                f"  {source:<20}", *(f"{name} {share:.2f}" for name, share in right if share >= 0)
            )

    def folds(self) -> None:
        for name in "default", "marolt":
            models = [load_model(self._cache / f"{name}-{fold}.npz") for fold in range(FOLDS)]
            print(name, _classes([c for k in range(FOLDS) for c in self._judged(models[k], k)]))

    def robustness(self) -> None:
        model = self._default
        for harm in list(HARMS)[1:]:
            judged, takes = self._judged(model, DEV, harm), self._takes(model, harm)
            print(f"{harm:<18}", _classes(judged), _segments(model, takes), flush=True)

    def long_pauses(self) -> None:
        """Takes assembled from `dev` in which a quarter of the segments are silence or ambience."""
        session = Session([c for c in self._clips if c.fold == DEV], np.random.default_rng(0))
        made = (session.take(600, long_pauses=0.3) for _ in range(10))
        takes = [observe(self._default, [audio], parts) for audio, parts in made]
        print(_segments(self._default, takes))
        heard = [
            span.label in MUSIC
            for take in takes
            for span in cut(self._default, classify(self._default, take), take.seconds)
            for time in np.arange(span.start, span.end, 0.5)
            if any(p.start <= time < p.end for p in take.parts if p.label in ("silence", "other"))
        ]
        print(f"silence and ambience that lies in a music segment: {np.mean(heard):.3f}")

    def thresholding(self) -> None:
        """The paper's baselines: every candidate that is likelier than not is a boundary."""
        for kinds in ["energy"], ["divergence"], ["energy", "divergence"]:
            true = found = matched = 0
            for take in self._takes(self._marolt):
                times = _likely_candidates(self._marolt, take, kinds)
                true, found = true + len(take.parts) - 1, found + len(times)
                matched += len(matches(boundaries(take.parts), times))
            score = SegmentScore(true, found, matched)
            print(kinds, f"P {score.precision:.3f} R {score.recall:.3f} F {score.f_measure:.3f}")

    def calibration(self) -> None:
        model, segments = self._default, []
        clips = [each for _, each in self._judged(model, DEV) if each.label in CLASSES]
        windows = [(p.max(), CLASSES[p.argmax()] == label) for label, each in clips for p in each]
        for take in self._takes(model):
            labels = take.labels()
            for span in cut(model, classify(model, take), take.seconds):
                inside = labels[int(2 * span.start) : int(2 * span.end)]
                segments.append((span.confidence, np.mean(inside == span.label) > 0.5))
        for name, pairs in ("windows", np.array(windows)), ("segments", np.array(segments)):
            bins = np.digitize(pairs[:, 0], [0.6, 0.75, 0.9])
            for group in (pairs[bins == k] for k in np.unique(bins)):
                said, right = group.mean(axis=0)
                print(f"{name}: {len(group):5} said {said:.2f}, right {right:.2f}")

    def delays(self) -> None:
        report_delays(self._default, self._takes(self._default))

    def _judge(
        self, model: Model, fold: int, harm: str = "as they are"
    ) -> list[tuple[Clip, Judged]]:
        rng, judged = np.random.default_rng(0), []
        for clip in (clip for clip in self._clips if clip.fold == fold):
            part = Part(0, len(clip.audio) / RATE, clip.label)
            heard = observe(model, [HARMS[harm](clip.audio, rng)], [part])
            predictions = classify(model, heard)
            rows = np.array([predictions[k].probabilities for k in heard.inside(part)])
            judged.append((clip, Judged(clip.label, rows.reshape(-1, len(CLASSES)))))
        return judged

    def _hear_takes(self, model: Model, harm: str = "as they are") -> list[Observed]:
        rng, takes = np.random.default_rng(0), []
        for path in sorted(self._corpus.glob("takes/*.opus")):
            spans = read_annotations(path.with_suffix(".txt")).spans
            parts = [Part(span.start, span.end, span.label) for span in spans]
            audio = HARMS[harm](soundfile.read(path, dtype="float32")[0], rng)
            takes.append(observe(model, [audio], parts))
        return takes


def _classes(judged: Sequence[tuple[Clip, Judged]]) -> str:
    clips = [each for _, each in judged]
    field = [each for clip, each in judged if clip.source in FIELD_COLLECTIONS]
    four, five = (class_score(clips, CLASSES, CLASSES[:count]) for count in (4, 5))
    return (
        f"four {four:.3f} five {five:.3f} speech/music {speech_or_music(clips, CLASSES, MUSIC):.3f}"
        f" field {class_score(field, CLASSES, CLASSES[:4]):.3f}"
    )


def _segments(model: Model, takes: Sequence[Observed]) -> str:
    score = SegmentScore()
    for take in takes:
        score.add(take.parts, cut(model, classify(model, take), take.seconds))
    return (
        f"P {score.precision:.3f} R {score.recall:.3f} F {score.f_measure:.3f} same-class "
        f"{score.same_class_matched}/{score.same_class} time right {score.time_right:.3f}"
    )


def _likely_candidates(model: Model, take: Observed, kinds: Sequence[str]) -> list[float]:
    segmenter, candidates = Segmenter(model), set()
    for prediction in classify(model, take):
        segmenter.push(prediction)
        candidates.update(segmenter.judged)
    return sorted(each.seconds for each in candidates if each.kind in kinds and each.log_odds > 0)


def main() -> None:
    sections = "dev", "calibration", "delays", "thresholding", "long_pauses", "robustness", "folds"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=CORPUS)
    parser.add_argument("--cache", type=Path, default=Path("build/model"))
    parser.add_argument("--only", nargs="+", choices=sections, default=sections[:-1])
    arguments = parser.parse_args()
    bench = Bench(arguments.corpus, arguments.cache)
    for section in arguments.only:
        print(f"\n{section}", flush=True)
        getattr(bench, section)()


if __name__ == "__main__":
    main()
