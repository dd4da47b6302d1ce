"""Detects sound in standby: its onset, to start a take, and its persistence, to warn of."""

from collections import deque

from earmark.io.audio.samples import Samples
from earmark.stream.capture.step_power import StepPower, power_of

# Counts of 0.1 s steps. Three loud ones in two seconds are a start, which a thump is not.
ONSET_STEPS, ONSET_WITHIN_STEPS = 3, 20
SUSTAINED_STEPS, SUSTAINED_WITHIN_STEPS = 30, 50
QUIET_STEPS = 20


class SoundDetector:
    """Finds the same frames however the audio is cut up.

    While it is not `armed` it reports no onset. Two seconds of quiet arm it.
    """

    def __init__(self, rate: int, silence_dbfs: float, armed: bool) -> None:
        self.armed = armed
        self.sustained = False
        self._powers = StepPower(rate)
        self._silence_power = power_of(silence_dbfs)
        self._loud: deque[bool] = deque(maxlen=SUSTAINED_WITHIN_STEPS)

    def push(self, samples: Samples) -> int | None:
        """Take (frames, channels). Returns the frame of an onset: negative if it came earlier."""
        onset = None
        for end, power in self._powers.push(samples):
            self._loud.append(power >= self._silence_power)
            history = list(self._loud)
            recent = history[-ONSET_WITHIN_STEPS:]
            if history[-QUIET_STEPS:].count(False) == QUIET_STEPS:
                self.armed, self.sustained = True, False
            elif history[-1] and sum(history) >= SUSTAINED_STEPS:
                self.sustained = True
            if self.armed and onset is None and sum(recent) >= ONSET_STEPS:
                self.armed = False
                onset = end - (len(recent) - recent.index(True)) * self._powers.step_frames
        return onset
