"""`--reference self`: each window against the earlier music of its own take."""

from collections import deque
from itertools import accumulate, pairwise

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.outliers.nearest import PointSet
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.rules import SCORES, Neighbours

# A take holds too few pieces to tell which of many components matter, so the first must do.
COMPONENTS = {"rhythm": 3, "melody": 2, "timbre": 5, "harmony": 2}
STRETCH_WINDOWS = 8
# A window shares sound with the stretches just before it, so those have to wait.
WAITING_STRETCHES = 3
MIN_STRETCHES = 6
MAX_STRETCHES = 256
LEARNED_NEIGHBOURS = 3
# For the threshold, a stretch is compared only with those further off, as a new song would be.
BARRED_STRETCHES = 8
RECALIBRATION_GROWTH = 1.1
USUAL_QUANTILE = 0.8
# The margin over the usual distance narrows as more of the take's variety is heard.
MARGIN = 1.7
MARGIN_STRETCHES = 12
# These two are in units of the spread of all music, and keep a very steady take from being touchy.
MIN_VARIANCE = 0.1
MIN_USUAL = 0.5


class TakeMemory:
    """Each 4 s stretch of a take's music, or an even sample of them, as a mean and a last window.

    A stretch is remembered only once the windows that share its sound have passed.
    """

    def __init__(self) -> None:
        self.stretches: list[Floats] = []
        self.count = 0
        self._windows: list[Floats] = []
        self._waiting: deque[Floats] = deque()
        self._stride = 1

    def runs(self, windows: Floats) -> list[Floats]:
        """The next windows, cut where a stretch ends. The memory is the same throughout each."""
        first = STRETCH_WINDOWS - len(self._windows)
        cuts = [0, *range(first, len(windows), STRETCH_WINDOWS), len(windows)]
        return [windows[start:stop] for start, stop in pairwise(cuts)]

    def push(self, run: Floats) -> bool:
        """Take one of `runs`. Returns whether `stretches` has changed, and is enough to use."""
        self._windows += list(run)
        if len(self._windows) < STRETCH_WINDOWS:
            return False
        self._waiting.append(np.array([np.mean(self._windows, axis=0), run[-1]]))
        self._windows = []
        if len(self._waiting) <= WAITING_STRETCHES:
            return False
        stretch, is_kept = self._waiting.popleft(), self.count % self._stride == 0
        self.count += 1
        if is_kept:
            self.stretches.append(stretch)
        if len(self.stretches) == MAX_STRETCHES:
            self.stretches, self._stride = self.stretches[::2], 2 * self._stride
        return is_kept and len(self.stretches) >= MIN_STRETCHES


class FamilyNovelty:
    """The five scores in a wide reference's style space, by thresholds from the take itself."""

    def __init__(self, wide: Reference) -> None:
        spans = [np.r_[wide.space.axes[name]][:most] for name, most in COMPONENTS.items()]
        self._columns = np.concatenate(spans)
        self._axes = [slice(*ends) for ends in pairwise(accumulate(map(len, spans), initial=0))]
        self._spread = wide.points[:, self._columns].std(axis=0)
        self.memory = TakeMemory()
        self._calibrated_at = 0
        self._neighbours: Neighbours | None = None
        self._scale = np.ones_like(self._spread)
        self._thresholds = np.ones(len(SCORES), np.float32)

    def push(self, points: Floats) -> Floats:
        """Map (windows, components) to (windows, 5), which are 0 until enough has been heard."""
        scores = []
        for run in self.memory.runs(points.take(self._columns, axis=1) / self._spread):
            if self._neighbours:
                squares = self._neighbours.squares_within(run / self._scale)
                scores.append(np.sqrt(squares) / self._thresholds)
            else:
                scores.append(np.zeros((len(run), len(SCORES)), np.float32))
            if self.memory.push(run):
                self._refit()
        return np.concatenate(scores)

    def _refit(self) -> None:
        means, windows = np.swapaxes(self.memory.stretches, 0, 1)
        if due := self.memory.count >= RECALIBRATION_GROWTH * self._calibrated_at:
            self._calibrated_at = self.memory.count
            self._scale = np.sqrt(windows.var(axis=0) + MIN_VARIANCE)
        self._neighbours = Neighbours(means / self._scale, self._axes)
        if due:
            order = np.arange(len(means))
            barred = np.abs(order[:, None] - order) <= min(BARRED_STRETCHES, len(means) // 6)
            distances = np.sqrt(self._neighbours.squares_within(windows / self._scale, barred))
            usual = np.maximum(np.quantile(distances, USUAL_QUANTILE, axis=0), MIN_USUAL)
            self._thresholds = usual * (MARGIN + MARGIN_STRETCHES / len(means))


class LearnedNovelty:
    """The distance in the learned space to the nearest of the take's earlier stretches.

    Its threshold is the space's own, and not the take's: however steady the first song was, the
    next one by the same performers is no outlier.
    """

    def __init__(self) -> None:
        self.memory = TakeMemory()
        self._earlier: PointSet | None = None

    def push(self, points: Floats) -> Floats:
        """Map (windows, components) to (windows,), which are 0 until enough has been heard."""
        distances = []
        for run in self.memory.runs(points):
            if self._earlier:
                distances.append(self._earlier.nearest(run, LEARNED_NEIGHBOURS).distances.mean(1))
            else:
                distances.append(np.zeros(len(run), np.float32))
            if self.memory.push(run):
                self._earlier = PointSet(np.array([last for _, last in self.memory.stretches]))
        return np.concatenate(distances)
