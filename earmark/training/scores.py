"""The measures of classes and of segments."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from earmark.models.segmentation.segmenter import DecodedSegment
from earmark.training.observed import ANY_MUSIC, Part

TOLERANCE_SECONDS = 3.0
# A longer gap between two labels is no pause, but a stretch that nobody has labelled.
LONGEST_GAP_SECONDS = 10.0


class Judged(NamedTuple):
    """A clip's label, and the (windows, classes) probabilities of the windows inside it."""

    label: str
    probabilities: NDArray


def confusion(clips: Iterable[Judged], classes: Sequence[str], among: Sequence[str]) -> NDArray:
    """(true, chosen) shares of windows, averaged over clips. A class with no clip is NaN."""
    columns = [classes.index(name) for name in among]
    rows = defaultdict(list)
    for label, probabilities in clips:
        if label in among and len(probabilities):
            chosen = probabilities[:, columns].argmax(axis=1)
            rows[label].append(np.bincount(chosen, minlength=len(among)) / len(chosen))
    absent = np.full(len(among), np.nan)
    return np.array([np.mean(rows[name], axis=0) if name in rows else absent for name in among])


def class_score(clips: Iterable[Judged], classes: Sequence[str], among: Sequence[str]) -> float:
    """The share right when choosing `among` some classes: a mean over clips, then classes."""
    right = np.diag(confusion(clips, classes, among))
    return float(np.nanmean(right)) if np.isfinite(right).any() else np.nan


def speech_or_music(clips: Iterable[Judged], classes: Sequence[str], music: Sequence[str]) -> float:
    """The same for speech against the sum of music. A clip may be labelled just "music"."""
    sides, columns = ("speech", "music"), (np.isin(classes, "speech"), np.isin(classes, music))
    folded = [
        Judged("music" if label in music else label, probabilities @ np.column_stack(columns))
        for label, probabilities in clips
    ]
    return class_score(folded, sides, sides)


def matches(true: Sequence[float], found: Sequence[float]) -> list[tuple[int, int]]:
    """The most pairs of sorted times that lie within the tolerance, each time used once."""
    pairs, candidate = [], 0
    for index, time in enumerate(true):
        while candidate < len(found) and found[candidate] < time - TOLERANCE_SECONDS:
            candidate += 1
        if candidate < len(found) and found[candidate] <= time + TOLERANCE_SECONDS:
            pairs.append((index, candidate))
            candidate += 1
    return pairs


def boundaries(parts: Sequence[Part | DecodedSegment]) -> list[float]:
    """Where one part gives way to the next: the middle of any gap between them."""
    return [(before.end + after.start) / 2 for before, after in pairwise(parts)]


def runs(parts: Sequence[Part]) -> list[Sequence[Part]]:
    """The parts, divided at each unlabelled stretch. Only inside a run are boundaries known."""
    gaps = [after.start - before.end for before, after in pairwise(parts)]
    edges = [0, *(k for k, gap in enumerate(gaps, 1) if gap > LONGEST_GAP_SECONDS), len(parts)]
    return [parts[first:last] for first, last in pairwise(edges) if last > first]


def is_known(time: float, run: Sequence[Part]) -> bool:
    """Whether a run says if there is a boundary here. Its own ends may or may not be."""
    is_inside = run[0].start + TOLERANCE_SECONDS < time < run[-1].end - TOLERANCE_SECONDS
    return is_inside or any(abs(time - true) <= TOLERANCE_SECONDS for true in boundaries(run))


@dataclass
class SegmentScore:
    """Totals over any number of recordings."""

    true: int = 0
    found: int = 0
    matched: int = 0
    same_class: int = 0
    same_class_matched: int = 0
    seconds: float = 0.0
    seconds_right: float = 0.0

    def add(
        self, parts: Sequence[Part], spans: Sequence[DecodedSegment], music: Sequence[str] = ()
    ) -> None:
        """Any of the `music` classes is right for a part that is labelled just "music"."""
        for run in runs(parts):
            self._add_boundaries(run, [time for time in boundaries(spans) if is_known(time, run)])
        vague = () if ANY_MUSIC in music else music
        self.seconds += sum(part.end - part.start for part in parts)
        self.seconds_right += sum(
            max(min(part.end, span.end) - max(part.start, span.start), 0)
            for part in parts
            for span in spans
            if part.label == span.label or (part.label == ANY_MUSIC and span.label in vague)
        )

    def _add_boundaries(self, parts: Sequence[Part], found: Sequence[float]) -> None:
        true = boundaries(parts)
        hit = {index for index, _ in matches(true, found)}
        same = {
            k for k, (before, after) in enumerate(pairwise(parts)) if before.label == after.label
        }
        self.true += len(true)
        self.found += len(found)
        self.matched += len(hit)
        self.same_class += len(same)
        self.same_class_matched += len(same & hit)

    @property
    def precision(self) -> float:
        return _share(self.matched, self.found)

    @property
    def recall(self) -> float:
        return _share(self.matched, self.true)

    @property
    def f_measure(self) -> float:
        return _share(2 * self.matched, self.true + self.found)

    @property
    def same_class_recall(self) -> float:
        return _share(self.same_class_matched, self.same_class)

    @property
    def time_right(self) -> float:
        return _share(self.seconds_right, self.seconds)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan
