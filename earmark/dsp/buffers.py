"""The rows that a stage has been given and has not yet finished with."""

import numpy as np

from earmark.dsp.arrays import Floats


class FrameBuffer:
    """A queue of rows of one shape, which starts with `lead` rows of zeros."""

    def __init__(self, *shape: int, lead: int = 0) -> None:
        self.rows: Floats = np.zeros((lead, *shape), np.float32)

    def __len__(self) -> int:
        return len(self.rows)

    def extend(self, rows: Floats) -> None:
        if len(rows):
            self.rows = np.concatenate((self.rows, rows), dtype=np.float32)

    def take(self, count: int) -> Floats:
        taken, self.rows = self.rows[:count], self.rows[count:]
        return taken

    def frames(self, size: int, step: int) -> tuple[Floats, int]:
        """Give the rows and the number of whole frames in them, and move on past those frames."""
        rows, count = self.rows, max(0, (len(self.rows) - size) // step + 1)
        self.rows = rows[count * step :]
        return rows, count


class BlockBuffer:
    """Passes samples on only in whole steps, for a stage whose cost is mostly in being called.

    The steps end `offset` samples after each multiple of `step`.
    """

    def __init__(self, step: int, offset: int = 0) -> None:
        self._step, self._due = step, offset % step or step
        self._held = FrameBuffer()

    def push(self, samples: Floats, last: bool = False) -> Floats:
        if not (len(self._held) or len(samples) % self._step) and self._due == self._step:
            return samples
        self._held.extend(samples)
        steps = (len(self._held) - self._due) // self._step + 1
        if last or not steps:
            return self._held.take(len(self._held) if last else 0)
        count, self._due = self._due + (steps - 1) * self._step, self._step
        return self._held.take(count)
