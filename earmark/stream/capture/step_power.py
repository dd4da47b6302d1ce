"""The level of an input in short steps, from which sound is told from silence."""

import numpy as np

from earmark.io.audio.samples import Samples, as_float

STEP_SECONDS = 0.1
SILENCE_DBFS = -50.0


class StepPower:
    """The mean square of the loudest channel in each step, without its DC offset."""

    def __init__(self, rate: int) -> None:
        self.step_frames = round(STEP_SECONDS * rate)
        self._pending: Samples | None = None

    def push(self, samples: Samples) -> list[tuple[int, float]]:
        """Take (frames, channels). Returns the end, within them, and power of each whole step."""
        joined = samples if self._pending is None else np.concatenate([self._pending, samples])
        step, earlier = self.step_frames, len(joined) - len(samples)
        whole = len(joined) - len(joined) % step
        self._pending = joined[whole:]
        ends = range(step, whole + 1, step)
        return [(end - earlier, _power(joined[end - step : end])) for end in ends]


def power_of(dbfs: float) -> float:
    return 10 ** (dbfs / 10)


def _power(samples: Samples) -> float:
    channels = np.nan_to_num(as_float(samples).T.astype(np.float64, order="C"), posinf=1, neginf=-1)
    return float(channels.var(axis=1).max())
