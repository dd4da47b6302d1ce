"""Whether the tune comes back after a candidate boundary, by subsequence DTW on chroma.

Only steps of music count, so pauses and remarks are left out of both sides.
"""

import math

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.content.summary import CHROMA_FRAMES
from earmark.dsp.hop import PITCH_CLASSES
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.matmul import Dense
from earmark.dsp.kernels.quick_jit import lean_kernel
from earmark.models.boundary_layout import RECURRENCE_FEATURES

EARLIER_STEPS = 240
KEPT_STEPS = 320
# In bins of 20 cents: singers drift from verse to verse.
SHIFTS = (-2, 0, 2)
# What a frame's likeness, of at most 1, pays for a change of tempo, and for a jump in the tune.
WARP_COST = 0.15
JUMP_COST = 2.0


class ChromaMemory:
    """The newest steps of music, as blurred chroma with a mean of 0 and a length of 1."""

    def __init__(self) -> None:
        self._ring = np.zeros((KEPT_STEPS, CHROMA_FRAMES, PITCH_CLASSES), np.float32)
        self.steps = 0

    def push(self, chroma: Floats) -> None:
        _standardise(chroma, self._ring[self.steps % KEPT_STEPS])
        self.steps += 1

    def frames(self, start: int, end: int) -> Floats:
        """(frames, 60) of those of these steps that are remembered."""
        steps = np.arange(max(start, self.steps - KEPT_STEPS, 0), end)
        return self._ring.take(steps, axis=0, mode="wrap").reshape(-1, PITCH_CLASSES)


class Alignment:
    """Matches the music from one step on against the two minutes before it, as it arrives."""

    def __init__(self, memory: ChromaMemory, place: int) -> None:
        earlier = memory.frames(place - EARLIER_STEPS, place)
        self._memory, self._matched_until = memory, place
        self._likeness = Dense(earlier.T)
        # The best total of a path that ends on each earlier frame, after two that start it.
        self._paths = np.zeros((len(SHIFTS), len(earlier) + 2), np.float32)
        self._totals = np.zeros(4)

    def features(self) -> list[float]:
        """The mean likeness along the best path, and beside what chance would give."""
        new = self._memory.frames(self._matched_until, self._memory.steps)
        self._matched_until = self._memory.steps
        if len(new):
            likeness = self._likeness(new[:, _SHIFTED].reshape(-1, PITCH_CLASSES))
            _extend(np.ascontiguousarray(likeness), self._paths, self._totals)
        frames, path, nearest, usual = self._totals.tolist()
        path, nearest, usual = path / frames, nearest / frames, usual / frames
        return [path, nearest, usual, (path - usual) / (1.01 - usual), math.log(1.05 - path)]


NO_RECURRENCE = [0.0] * RECURRENCE_FEATURES
_SHIFTED = np.add.outer(SHIFTS, np.arange(PITCH_CLASSES)) % PITCH_CLASSES


@lean_kernel
def _standardise(chroma: Floats, out: Floats) -> None:
    for frame in range(CHROMA_FRAMES):
        row, total, squares = chroma[frame], 0.0, 0.0
        for k in range(PITCH_CLASSES):
            value = math.sqrt(row[k - 1] + 2 * row[k] + row[k + 1 - PITCH_CLASSES])
            out[frame, k], total, squares = value, total + value, squares + value**2
        mean = total / PITCH_CLASSES
        length = math.sqrt(abs(squares - total * mean)) + 1e-3 * mean + 1e-20
        for k in range(PITCH_CLASSES):
            out[frame, k] = (out[frame, k] - mean) / length


@kernel
def _extend(likeness: Floats, paths: Floats, totals: Doubles) -> None:
    """Take (frames * shifts, earlier frames), and update the frame count and three sums."""
    shifts, width, warp = len(paths), likeness.shape[1], np.float32(WARP_COST)
    for frame in range(len(likeness) // shifts):
        jump = np.float32(totals[1] - JUMP_COST)
        best = nearest = np.float32(-np.inf)
        usual = np.float32(0)
        for shift in range(shifts):
            row, path = likeness[frame * shifts + shift], paths[shift]
            for k in range(width - 1, -1, -1):
                warped = (path[k] if path[k] > path[k + 2] else path[k + 2]) - warp
                before = path[k + 1] if path[k + 1] > warped else warped
                path[k + 2] = total = row[k] + (before if before > jump else jump)
                best = total if total > best else best
                nearest = row[k] if row[k] > nearest else nearest
                usual += row[k]
            path[0] = path[1] = -np.inf
        totals[0] += 1
        totals[1] = best
        totals[2] += nearest
        totals[3] += usual / (shifts * width)
