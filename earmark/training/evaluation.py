"""`earmark evaluate`: how well a model labels and cuts recordings that have labels."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from earmark.models.model import Model
from earmark.models.segmentation.segmenter import SILENCE, DecodedSegment
from earmark.training import scores
from earmark.training.extraction import ExtractedRecording
from earmark.training.labels import Warn, listed
from earmark.training.observed import Part, classify, cut
from earmark.training.scores import Judged, SegmentScore
from earmark.training.windows import described

FOUR_CLASSES = ("speech", "solo", "choir", "instrumental")
FIVE_CLASSES = (*FOUR_CLASSES, "bells")
DECIMALS = 4
MEASURE_NAMES = {
    "four_classes": "Four classes",
    "five_classes": "Five classes",
    "all_classes": "All classes",
    "speech_or_music": "Speech or music",
    "boundary_f": "Boundary F",
    "boundary_precision": "Boundary precision",
    "boundary_recall": "Boundary recall",
    "same_class_boundary_recall": "Same-class boundary recall",
    "time_labelled_right": "Time labelled right",
}


class Timeline(NamedTuple):
    name: str
    labelled: Sequence[Part]
    found: Sequence[DecodedSegment]


@dataclass
class Evaluation:
    """Each labelled part counts as a clip. Only annotated recordings count for segments."""

    model: Model
    by_collection: dict[str, list[Judged]] = field(default_factory=lambda: defaultdict(list))
    segments: SegmentScore = field(default_factory=SegmentScore)
    timelines: list[Timeline] = field(default_factory=list)

    @property
    def clips(self) -> list[Judged]:
        return [clip for clips in self.by_collection.values() for clip in clips]

    def measures(self) -> dict[str, float]:
        """Those that apply to this model and these recordings."""
        segments = self.segments
        return self.class_measures(self.clips) | _defined(
            boundary_f=segments.f_measure,
            boundary_precision=segments.precision,
            boundary_recall=segments.recall,
            same_class_boundary_recall=segments.same_class_recall,
            time_labelled_right=segments.time_right,
        )

    def class_measures(self, clips: Sequence[Judged]) -> dict[str, float]:
        classes, music = self.model.classes, self.model.music

        def among(names: Sequence[str]) -> float:
            known = set(names) <= set(classes)
            return scores.class_score(clips, classes, names) if known else math.nan

        sided = "speech" in classes and music
        return _defined(
            four_classes=among(FOUR_CLASSES),
            five_classes=among(FIVE_CLASSES),
            all_classes=among(classes),
            speech_or_music=scores.speech_or_music(clips, classes, music) if sided else math.nan,
        )

    def confusion(self) -> dict[str, dict[str, float]]:
        """For each class that has clips, the share of its windows taken for each class."""
        classes = self.model.classes
        rows = zip(classes, scores.confusion(self.clips, classes, classes), strict=True)
        return {
            true: dict(zip(classes, row.round(DECIMALS).tolist(), strict=True))
            for true, row in rows
            if np.isfinite(row).all()
        }

    def as_json(self) -> dict[str, Any]:
        segments = self.segments
        return {
            "model": self.model.id,
            "measures": self.measures(),
            "confusion": self.confusion(),
            "clips": dict(Counter(clip.label for clip in self.clips)),
            "boundaries": {
                "labelled": segments.true,
                "found": segments.found,
                "matched": segments.matched,
                "same_class": segments.same_class,
            },
            "collections": {
                name: {"clips": len(clips), **self.class_measures(clips)}
                for name, clips in sorted(self.by_collection.items())
            },
        }


def evaluate(model: Model, hearings: Sequence[ExtractedRecording], warn: Warn) -> Evaluation:
    """The hearings may be those of any model with the same features."""
    evaluation, short = Evaluation(model), []
    for hearing in hearings:
        recording, observed = hearing.recording, hearing.observed
        predictions = classify(model, observed)
        for label, part in zip(recording.labels, observed.parts, strict=True):
            if label.text == SILENCE:
                continue
            if windows := described(observed, part):
                judged = Judged(
                    label.text, np.array([predictions[k].probabilities for k in windows])
                )
                evaluation.by_collection[label.collection].append(judged)
            else:
                short.append(label.place)
        if not recording.is_clip:
            found = cut(model, predictions, observed.seconds)
            evaluation.segments.add(observed.parts, found, model.music)
            evaluation.timelines.append(Timeline(recording.file.name, observed.parts, found))
    if short:
        warn(f"{listed(short)}: no 3 s window fits inside, so left out of the class scores.")
    return evaluation


def _defined(**values: float) -> dict[str, float]:
    return {
        name: round(float(value), DECIMALS) for name, value in values.items() if not np.isnan(value)
    }
