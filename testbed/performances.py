"""Several pieces by the same performers, and the threshold of `self` that lets them pass."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.signal import find_peaks

from earmark.analysis.outlier_flags import WINDOWS_TO_CLOSE, WINDOWS_TO_RAISE
from earmark.models.outliers.learned_space import LearnedSpace
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.reference_fit import Embedded, fit_reference, with_layout
from earmark.models.outliers.self_reference import LearnedNovelty
from testbed.heard import Heard
from testbed.outlier_trials import Trials

FOLDS = 3
MIN_SECONDS = 150
# Their groups are artists over several albums, sampled instruments, or a collector's many discs.
NOT_PERFORMANCES = ("emotify", "fsdkaggle-instruments", "kodaly-afs")
# Most of these performances change song every 30 s. That is one change in twenty, which in a
# concert is about one an hour.
FLAGS_AN_HOUR = 6
BUILT_IN_COMPONENTS = 32


def performances(heard: list[Heard]) -> list[list[Heard]]:
    """The clips, or the whole pieces, of each group that has 150 s of them."""
    groups = defaultdict(list)
    for each in heard:
        if each.clip.source not in NOT_PERFORMANCES:
            groups[each.is_whole, each.clip.source, each.clip.group].append(each)
    return [own for own in groups.values() if len(own) > 1 and seconds_of(own) >= MIN_SECONDS]


def seconds_of(pieces: list[Heard]) -> float:
    return sum(each.seconds for each in pieces)


class BuiltIn:
    """Makes the built-in reference of one model, or the same without a fold of the collections."""

    def __init__(self, heard: list[Heard], trials: Trials) -> None:
        self._trials, self._performances = trials, performances(heard)
        sources = sorted({each.clip.source for each in heard})
        self.folds = [frozenset(sources[fold::FOLDS]) for fold in range(FOLDS)]
        self._peaks = cache(self._peaks_of)

    def reference(self, without: Collection[str] = ()) -> Reference:
        """Whole collections are held out for the thresholds, because a user's is none of these."""
        clips = [each for each in self._trials.clips if each.clip.source not in without]
        fitted = fit_reference(
            [each.styles for each in clips],
            name="built-in",
            labels=[_region(each) for each in clips],
            captions=[_caption(each) for each in clips],
            groups=[each.clip.source for each in clips],
            components=BUILT_IN_COMPONENTS,
            embedded=Embedded(self.space(without), [each.scored()[1] for each in clips]),
        )
        return with_layout(fitted)

    def space(self, without: Collection[str] = ()) -> LearnedSpace:
        """Its threshold for `self` comes from performances that each whitening had not heard."""
        settings = self._trials.settings(without)
        folds = [fold for fold in self.folds if not fold & {*without}]
        hours, peaks = zip(*(self._peaks(fold, settings) for fold in folds), strict=True)
        highest = np.sort(np.concatenate(peaks))[::-1]
        threshold = np.interp(FLAGS_AN_HOUR * sum(hours), np.arange(len(highest)) + 0.5, highest)
        return replace(self._trials.space(without), self_threshold=round(float(threshold), 4))

    def _peaks_of(self, fold, settings) -> tuple[float, np.ndarray]:
        """The hours of a fold's performances, and the threshold under which each flag is raised."""
        space = self._trials.whitening(fold).space(settings)
        seconds, peaks = 0.0, []
        for pieces in self._performances:
            if pieces[0].clip.source in fold:
                points = [space.place(p.styles, p.embeddings)[p.is_music] for p in pieces]
                distances = LearnedNovelty().push(np.concatenate(points))
                lasting = np.append(minimum_filter1d(distances, WINDOWS_TO_RAISE), 0)
                peaks += lasting[find_peaks(lasting, distance=2 * WINDOWS_TO_CLOSE)[0]].tolist()
                seconds += seconds_of(pieces)
        return seconds / 3600, np.array(peaks)


def _region(heard: Heard) -> str:
    """Its genre where the corpus has one, and else its class if that is known."""
    if heard.clip.source in ("emotify", "gtzan-genres"):
        return heard.cells["style"]
    return "" if heard.clip.label == "music" else heard.clip.label


def _caption(heard: Heard) -> str:
    cells = heard.cells
    return ", ".join(filter(None, (cells["style"], cells["country"] or cells["region"])))
