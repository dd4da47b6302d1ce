"""The trials that choose the learned space's settings, each scored in folds by performer.

Settings are chosen, and a space is whitened, without the collections that will be scored.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import STYLE_SIZE, STYLE_VERSION
from earmark.models.folds import deal_folds
from earmark.models.outliers.learned_space import LearnedSettings, LearnedSpace, Whitening
from earmark.models.outliers.nearest import PointSet
from earmark.models.outliers.reference_fit import COMPONENTS
from earmark.models.outliers.rules import NEIGHBOURS, Neighbours, mean_of_nearest
from earmark.models.outliers.style_learners import WindowSums
from earmark.models.sampling import evenly
from testbed.corpus import FIELD_COLLECTIONS
from testbed.heard import Heard

FOLDS = 5
WINDOWS = 5  # of each clip, since the shortest have no more
SOLO_COLLECTIONS = ("athan", "gtsinger", "makam-acapella", "tmm7f-pontos")


class Task(NamedTuple):
    """Each value of `column` in turn is the reference, and the others are its outliers."""

    sources: tuple[str, ...]
    column: str
    labels: tuple[str, ...] = ()  # only clips of these classes, if any are given


TASKS = {
    "genre, emotify": Task(("emotify",), "style"),
    "genre, GTZAN": Task(("gtzan-genres",), "style"),
    "class, field": Task(FIELD_COLLECTIONS, "label", ("solo", "choir", "instrumental")),
    "collection, solo": Task(SOLO_COLLECTIONS, "source", ("solo",)),
}
SHAPES = list(product((48, 96), (0.5, 1.0)))  # components, and the weight of style
FAMILY_SHARES = (0.0, 0.2, 0.4)


class Split(NamedTuple):
    """Indices of a reference's members, of its kind by other performers, and of other kinds."""

    kind: str
    members: np.ndarray
    insiders: np.ndarray
    outsiders: np.ndarray


class Trials:
    def __init__(self, heard: list[Heard], embedding_id: str, cache_folder: Path) -> None:
        self.clips = [each for each in heard if not each.is_whole]
        self._embedding_id, self._cache = embedding_id, cache_folder
        self.whitening = cache(self._whitening)
        self.aurocs = cache(self._aurocs)

    def space(self, without: Collection[str] = ()) -> LearnedSpace:
        """The space that the rest of the corpus gives, with the settings that it chooses."""
        return self.whitening(frozenset(without)).space(self.settings(without))

    def settings(self, without: Collection[str] = ()) -> LearnedSettings:
        tried = [self.aurocs(task) for task in TASKS.values() if not {*task.sources} & {*without}]
        return max(tried[0], key=lambda settings: sum(each[settings] for each in tried))

    def clips_of(self, task: Task) -> list[Heard]:
        own = [each for each in self.clips if each.clip.source in task.sources]
        return [each for each in own if not task.labels or each.clip.label in task.labels]

    def splits(self, task: Task) -> Iterator[Split]:
        clips = self.clips_of(task)
        kinds, groups = (
            np.array([c.cells[name] for c in clips]) for name in (task.column, "group")
        )
        for kind in np.unique(kinds):
            own = np.flatnonzero(kinds == kind)
            folds = deal_folds(groups[own].tolist(), [""] * len(own), FOLDS)
            for fold in np.unique(folds):
                members = own[folds != fold]
                strange = (kinds != kind) & ~np.isin(groups, groups[members])
                yield Split(kind, members, own[folds == fold], np.flatnonzero(strange))

    def auroc(self, task: Task, scores: Collection[Floats]) -> float:
        """The mean over kinds, given every clip's score in each of the task's splits."""
        areas = defaultdict(list)
        for split, own in zip(self.splits(task), scores, strict=True):
            both = np.concatenate((split.insiders, split.outsiders))
            area = roc_auc_score(np.isin(both, split.outsiders), own[both])
            areas[split.kind] += [area] * len(split.insiders)
        return float(np.mean([np.mean(each) for each in areas.values()]))

    def family_distances(self, task: Task) -> Floats:
        """(splits, clips): the overall distance in the four families alone, whatever the model."""
        path = self._cache / f"families-{STYLE_VERSION}-{task.sources[0]}.npy"
        if not path.exists():
            clips = self.clips_of(task)
            np.save(path, [_family_distances(clips, split.members) for split in self.splits(task)])
        return np.load(path)

    def _whitening(self, without: frozenset[str]) -> Whitening:
        windows = [each.scored() for each in self.clips if each.clip.source not in without]
        return Whitening(*map(np.concatenate, zip(*windows, strict=True)), self._embedding_id)

    def _aurocs(self, task: Task) -> dict[LearnedSettings, float]:
        clips, whitening = self.clips_of(task), self.whitening(frozenset(task.sources))
        families, found = self.family_distances(task), {}
        for shape in SHAPES:
            space = whitening.space(LearnedSettings(*shape, 0))
            learned = _learned_distances(space, clips, list(self.splits(task)))
            for settings in (LearnedSettings(*shape, share) for share in FAMILY_SHARES):
                overall = whitening.space(settings).overall(families, learned)
                found[settings] = self.auroc(task, overall)
        return found


def _some(windows: Floats) -> Floats:
    return windows[evenly(len(windows), WINDOWS)]


def _family_distances(clips: list[Heard], members: np.ndarray) -> Floats:
    known = [clips[at].styles for at in members]
    sums = WindowSums(known, [""] * len(known), np.zeros(len(known), int))
    space = sums.learn("pca", [0], COMPONENTS)
    points = space.project(np.array([each.mean(axis=0) for each in known]))
    windows = np.array([_some(each.styles) for each in clips]).reshape(-1, STYLE_SIZE)
    distances = Neighbours(points, space.axes.values()).of_windows(*space.place(windows))
    return distances[:, 0].reshape(len(clips), -1).mean(axis=1)


def _learned_distances(space: LearnedSpace, clips: list[Heard], splits: list[Split]) -> Floats:
    points = np.array(
        [space.place(c.styles.mean(axis=0), c.embeddings.mean(axis=0)) for c in clips]
    )
    windows = np.concatenate([space.place(_some(c.styles), _some(c.embeddings)) for c in clips])
    distances = [
        mean_of_nearest(PointSet(points[members]).nearest(windows, NEIGHBOURS), len(members))
        for _, members, _, _ in splits
    ]
    return np.reshape(distances, (len(splits), len(clips), -1)).mean(axis=2)
