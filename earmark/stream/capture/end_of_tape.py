"""Detects the silence at the end of a tape."""

import heapq

from earmark.io.audio.samples import Samples
from earmark.stream.capture.step_power import SILENCE_DBFS, STEP_SECONDS, StepPower, power_of

# Silence is also this far below the programme, so that a quiet transfer is not cut short, and the
# wait before the tape starts does not count.
BELOW_PROGRAMME_DB = 20
# The programme's level is one that it has reached for this long in all, which a thump has not.
PROGRAMME_SECONDS = 1.0


class EndOfTapeDetector:
    """Finds the frame at which a silence has lasted `seconds`, however the audio is cut up."""

    def __init__(self, rate: int, seconds: float, silence_dbfs: float = SILENCE_DBFS) -> None:
        self._powers = StepPower(rate)
        self._silence_power = power_of(silence_dbfs)
        self._steps_wanted = max(1, round(seconds * rate / self._powers.step_frames))
        self._silent_steps = 0
        self._loudest = [0.0] * round(PROGRAMME_SECONDS / STEP_SECONDS)

    def push(self, samples: Samples) -> int | None:
        """Take (frames, channels). Returns how many come before the end, or None if all do."""
        for end, power in self._powers.push(samples):
            self._silent_steps = self._silent_steps + 1 if self._is_silent(power) else 0
            if self._silent_steps == self._steps_wanted:
                return end
        return None

    def _is_silent(self, power: float) -> bool:
        heapq.heappushpop(self._loudest, power)
        programme = self._loudest[0]
        return power < min(self._silence_power, programme / power_of(BELOW_PROGRAMME_DB))
