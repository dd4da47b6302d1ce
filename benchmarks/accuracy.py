"""Classes and segments, by the method of the corpus's README.

    python -m benchmarks.accuracy [CORPUS] [--models NAME...] [--only SECTION...]

The models are those in `benchmarks/held-out/`, which never saw `dev`. The sections `folds` and
`whole` need the models that `scripts.model.fit` leaves in its cache.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.delays import report_delays
from benchmarks.material import Heard, Material
from benchmarks.timing import CORPUS
from earmark.models.model import Model
from earmark.models.segmentation.segmenter import DecodedSegment
from earmark.training.observed import Observed, classify, cut
from earmark.training.scores import (
    TOLERANCE_SECONDS,
    Judged,
    SegmentScore,
    class_score,
    confusion,
    speech_or_music,
)
from testbed.corpus import CLASSES, DEV, FIELD_COLLECTIONS, FOLDS, MUSIC, SEFIRE_DEV, Clip

FOUR = CLASSES[:4]


def dev(material: Material, name: str) -> None:
    judged = _judged(material.clips(name, DEV))
    print(_classes(judged), _segments(material.takes_of_clips(name)))
    _print_confusion(judged)


def sefire(material: Material, name: str) -> None:
    """Its `instrumental` includes bells."""
    merge = np.eye(len(CLASSES))
    merge[CLASSES.index("bells")] = merge[CLASSES.index("instrumental")]
    judged = _judged(material.clips(name, SEFIRE_DEV))
    clips = [Judged(label, rows @ merge) for _, (label, rows) in judged]
    right = np.diag(confusion(clips, CLASSES, FOUR))
    print(f"four {right.mean():.3f}", dict(zip(FOUR, right.round(3).tolist(), strict=True)))


def folds(material: Material, name: str) -> None:
    judged = [each for fold in range(FOLDS) for each in _judged(material.clips(name, fold))]
    print(_classes(judged))
    _print_confusion(judged)


def whole(material: Material, name: str) -> None:
    uncut, titled = [], []
    for piece, model, heard in material.whole_pieces(name):
        segments = _cut(model, heard)
        labels = [each.label for each in segments]
        if piece.speech_until:
            is_near = abs(segments[0].end - piece.speech_until) <= TOLERANCE_SECONDS
            titled.append(right := labels[0] == "speech" and is_near)
        else:
            uncut.append(right := labels == [piece.label])
        if not right:
            print(f"  {piece.file}:", *(f"{each.label} to {each.end:.0f}" for each in segments))
    print(f"one right segment {sum(uncut)} of {len(uncut)}, titles {sum(titled)} of {len(titled)}")
    print("joined:", _segments(material.takes_of_whole_pieces(name)))


def sentences(material: Material, name: str) -> None:
    found = [
        [each.label for each in _cut(model, take) if each.label not in ("silence", "other")]
        for model, take in material.lone_sentences(name)
    ]
    print(f"speech in {found.count(['speech'])} of {len(found)}; nothing in {found.count([])}")


def room(material: Material, name: str) -> None:
    print(_classes(_judged(material.clips(name, DEV, "measured room"))))


def robustness(material: Material, name: str) -> None:
    for harm in list(material.harms)[1:]:
        judged, takes = (
            _judged(material.clips(name, DEV, harm)),
            material.takes_of_clips(name, harm),
        )
        print(f"{harm:<14}", _classes(judged), _segments(takes), flush=True)


def long_pauses(material: Material, name: str) -> None:
    takes = material.takes_with_long_pauses(name)
    in_music = [
        segment.label in MUSIC
        for model, take in takes
        for segment in _cut(model, take)
        for label in take.labels()[int(2 * segment.start) : int(2 * segment.end)]
        if label in ("silence", "other")
    ]
    print(_segments(takes), f"silence and ambience in a music segment {np.mean(in_music):.3f}")


def calibration(material: Material, name: str) -> None:
    clips = [each for _, each in _judged(material.clips(name, DEV)) if each.label in CLASSES]
    windows = [(p.max(), CLASSES[p.argmax()] == label) for label, each in clips for p in each]
    segments = [
        (
            each.confidence,
            np.mean(take.labels()[int(2 * each.start) : int(2 * each.end)] == each.label) > 0.5,
        )
        for model, take in material.takes_of_clips(name)
        for each in _cut(model, take)
    ]
    for what, pairs in ("windows", np.array(windows)), ("segments", np.array(segments)):
        bins = np.digitize(pairs[:, 0], [0.6, 0.75, 0.9])
        for group in (pairs[bins == k] for k in np.unique(bins)):
            said, right = group.mean(axis=0)
            print(f"{what}: {len(group):5} said {said:.2f}, right {right:.2f}")


def delays(material: Material, name: str) -> None:
    report_delays(material.model(name, DEV), [take for _, take in material.takes_of_clips(name)])


SECTIONS = {
    each.__name__: each
    for each in (
        dev,
        sefire,
        folds,
        whole,
        sentences,
        room,
        robustness,
        long_pauses,
        calibration,
        delays,
    )
}


def _cut(model: Model, take: Observed) -> list[DecodedSegment]:
    return cut(model, classify(model, take), take.seconds)


def _judged(clips: Sequence[tuple[Clip, Model, Observed]]) -> list[tuple[Clip, Judged]]:
    judged = []
    for clip, model, heard in clips:
        rows = np.array([each.probabilities for each in classify(model, heard)])
        judged.append((clip, Judged(clip.label, rows[heard.inside(heard.parts[0])])))
    return judged


def _classes(judged: Sequence[tuple[Clip, Judged]]) -> str:
    clips = [each for _, each in judged]
    field = [each for clip, each in judged if clip.source in FIELD_COLLECTIONS]
    four, five = (class_score(clips, CLASSES, CLASSES[:count]) for count in (4, 5))
    return (
        f"four {four:.3f} five {five:.3f} speech/music {speech_or_music(clips, CLASSES, MUSIC):.3f}"
        f" field {class_score(field, CLASSES, FOUR):.3f}"
    )


def _print_confusion(judged: Sequence[tuple[Clip, Judged]]) -> None:
    shares = confusion([each for _, each in judged], CLASSES, CLASSES)
    for name, row in zip(CLASSES, shares, strict=True):
        print(f"  {name:<13}", *(f"{share:5.2f}" for share in row))


def _segments(takes: Heard) -> str:
    score = SegmentScore()
    for model, take in takes:
        score.add(take.parts, _cut(model, take))
    return (
        f"P {score.precision:.3f} R {score.recall:.3f} F {score.f_measure:.3f} of {score.true}, "
        f"same-class {score.same_class_matched}/{score.same_class}, time {score.time_right:.3f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=CORPUS)
    parser.add_argument("--cache", type=Path, default=Path("build/model"))
    parser.add_argument("--models", nargs="+", default=["default"])
    usual = [name for name in SECTIONS if name not in ("folds", "whole")]
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=usual)
    arguments = parser.parse_args()
    material = Material(arguments.corpus, arguments.cache)
    for name in arguments.models:
        for section in arguments.only:
            print(f"\n{name}: {section}", flush=True)
            SECTIONS[section](material, name)


if __name__ == "__main__":
    main()
