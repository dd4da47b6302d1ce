"""Detects the silence at the end of a tape."""

import heapq

import numpy as np

from earmark.io.audio.samples import Samples, as_float

STEP_SECONDS = 0.1
# Silence is below this level and also well below the programme, so that a quiet transfer is not
# cut short, and the wait before the tape starts does not count.
SILENCE_DBFS = -50
BELOW_PROGRAMME_DB = 20
# The programme's level is one that it has reached for this long in all, which a thump has not.
PROGRAMME_SECONDS = 1.0


class EndOfTapeDetector:
    """Finds the frame at which a silence has lasted `seconds`, however the audio is cut up."""

    def __init__(self, rate: int, seconds: float) -> None:
        self._step = round(STEP_SECONDS * rate)
        self._steps_wanted = max(1, round(seconds * rate / self._step))
        self._silent_steps = 0
        self._loudest = [0.0] * round(PROGRAMME_SECONDS / STEP_SECONDS)
        self._pending: Samples | None = None

    def push(self, samples: Samples) -> int | None:
        """Take (frames, channels). Returns how many come before the end, or None if all do."""
        joined = samples if self._pending is None else np.concatenate([self._pending, samples])
        whole = len(joined) - len(joined) % self._step
        self._pending = joined[whole:]
        for end in range(self._step, whole + 1, self._step):
            silent = self._is_silent(_power(joined[end - self._step : end]))
            self._silent_steps = self._silent_steps + 1 if silent else 0
            if self._silent_steps == self._steps_wanted:
                return end - (len(joined) - len(samples))
        return None

    def _is_silent(self, power: float) -> bool:
        heapq.heappushpop(self._loudest, power)
        programme = self._loudest[0]
        return power < min(10 ** (SILENCE_DBFS / 10), programme / 10 ** (BELOW_PROGRAMME_DB / 10))


def _power(samples: Samples) -> float:
    """The mean square of the loudest channel, without its DC offset. Full scale is 1."""
    channels = np.nan_to_num(as_float(samples).T.astype(np.float64, order="C"), posinf=1, neginf=-1)
    return float(channels.var(axis=1).max())
