"""`--reference self`: each window against the earlier music of its own take."""

from collections import deque
from itertools import accumulate, pairwise

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.rules import SCORES, Neighbours

# A take holds too few pieces to tell which of many components matter, so the first must do.
COMPONENTS = {"rhythm": 3, "melody": 2, "timbre": 5, "harmony": 2}
STRETCH_WINDOWS = 8
# A window shares sound with the stretches just before it, so those have to wait.
WAITING_STRETCHES = 3
MIN_STRETCHES = 6
MAX_STRETCHES = 256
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


class SelfReference:
    """Remembers each 4 s of music, or an even sample of them, in the space of a wide reference."""

    def __init__(self, wide: Reference) -> None:
        spans = [np.r_[wide.space.axes[name]][:most] for name, most in COMPONENTS.items()]
        self._columns = np.concatenate(spans)
        self._axes = [slice(*ends) for ends in pairwise(accumulate(map(len, spans), initial=0))]
        self._spread = wide.points[:, self._columns].std(axis=0)
        self._windows: list[Floats] = []
        # A stretch is its mean, and one of its windows.
        self._waiting: deque[Floats] = deque()
        self._stretches: list[Floats] = []
        self._count = self._calibrated_at = 0
        self._stride = 1
        self._neighbours: Neighbours | None = None
        self._scale = np.ones_like(self._spread)
        self._thresholds = np.ones(len(SCORES), np.float32)

    def push(self, point: Floats) -> Floats:
        """The five scores of a window. They are 0 until enough music has been heard."""
        window = point[self._columns] / self._spread
        self._windows.append(window)
        if len(self._windows) == STRETCH_WINDOWS:
            self._waiting.append(np.array([np.mean(self._windows, axis=0), window]))
            self._windows = []
        if len(self._waiting) > WAITING_STRETCHES:
            self._remember(self._waiting.popleft())
        if not self._neighbours:
            return np.zeros_like(self._thresholds)
        squares = self._neighbours.squares_within(window[None] / self._scale)[0]
        return np.sqrt(squares) / self._thresholds

    def _remember(self, stretch: Floats) -> None:
        if self._count % self._stride == 0:
            self._stretches.append(stretch)
            if len(self._stretches) == MAX_STRETCHES:
                self._stretches, self._stride = self._stretches[::2], 2 * self._stride
            if len(self._stretches) >= MIN_STRETCHES:
                self._refit()
        self._count += 1

    def _refit(self) -> None:
        means, windows = np.swapaxes(self._stretches, 0, 1)
        if due := self._count >= RECALIBRATION_GROWTH * self._calibrated_at:
            self._calibrated_at = self._count
            self._scale = np.sqrt(windows.var(axis=0) + MIN_VARIANCE)
        self._neighbours = Neighbours(means / self._scale, self._axes)
        if due:
            order = np.arange(len(means))
            barred = np.abs(order[:, None] - order) <= min(BARRED_STRETCHES, len(means) // 6)
            distances = np.sqrt(self._neighbours.squares_within(windows / self._scale, barred))
            usual = np.maximum(np.quantile(distances, USUAL_QUANTILE, axis=0), MIN_USUAL)
            self._thresholds = usual * (MARGIN + MARGIN_STRETCHES / len(means))
