"""Estimates from the clock how much audio a device has lost."""

import math
from collections import deque

from earmark.stream.capture.messages import Gap
from earmark.wording import clock

# Blocks come in bursts on a busy machine. Only a lag that lasts beyond this counts as a loss.
LATE_SECONDS = 0.25
# Where the host reports no overflow, the clock is the only witness of a short loss.
UNREPORTED_LATE_SECONDS = 0.03
# After a hold-up a driver may still deliver its backlog, so wait until the lag stops falling.
SETTLE_SECONDS = 0.5
SMALL_STEP_SETTLE_SECONDS = 1.0
# A night's sleep must not fill the disk with zeros.
MAX_FILL_SECONDS = 300
_FALL_SECONDS = 0.02
# The usual lag is the least over this long, which follows the drift between the two clocks.
_MEMORY_SECONDS = 3


class GapEstimator:
    """Finds lasting steps in the lag between the clock and the frames delivered, in seconds."""

    def __init__(self, rate: int, overflow_is_reported: bool = True) -> None:
        self._rate = rate
        self._late_seconds = LATE_SECONDS if overflow_is_reported else UNREPORTED_LATE_SECONDS
        self._frames = 0
        self._recent: deque[tuple[float, float]] = deque()
        self._cause: str | None = None
        self._least_lag = self._fallen_to = math.inf
        self._settled_at = math.inf

    @property
    def in_doubt(self) -> bool:
        """Whether a gap may yet turn out to lie before the latest blocks."""
        return self._least_lag < math.inf

    def push(self, frames: int, now: float, lost_because: str | None = None) -> Gap | None:
        """Count a block. A gap that is returned lies before the block that raised the doubt."""
        self._frames += frames
        lag = now - self._frames / self._rate
        step = lag - self._usual_lag if self._recent else 0.0
        self._cause = (self._cause or lost_because) if self._recent else None
        if not self._cause and step <= self._late_seconds:
            self._least_lag = self._fallen_to = math.inf
            self._remember(lag, now)
            return None
        if lag < self._fallen_to - _FALL_SECONDS:
            certain = self._cause or step > LATE_SECONDS
            wait = SETTLE_SECONDS if certain else SMALL_STEP_SETTLE_SECONDS
            self._fallen_to, self._settled_at = lag, now + wait
        self._least_lag = min(self._least_lag, lag)
        return self.settle(now) if now >= self._settled_at else None

    def settle(self, now: float) -> Gap | None:
        """End any doubt with what is known so far."""
        if not self.in_doubt:
            return None
        lost, cause = max(0.0, self._least_lag - self._usual_lag), self._cause
        self._recent = deque([(now, self._least_lag)])
        self._cause, self._least_lag, self._fallen_to = None, math.inf, math.inf
        cause, filled = cause or "the input stalled", min(lost, MAX_FILL_SECONDS)
        if filled < lost:
            cause += f" for {clock(lost)}, of which {clock(filled)} is filled with zeros"
        return Gap(round(filled * self._rate), cause, lost - filled)

    @property
    def _usual_lag(self) -> float:
        return self._recent[0][1]

    def _remember(self, lag: float, now: float) -> None:
        """Keep a running minimum: each entry is later and larger than the one before."""
        while self._recent and self._recent[-1][1] >= lag:
            self._recent.pop()
        self._recent.append((now, lag))
        while self._recent[0][0] < now - _MEMORY_SECONDS:
            self._recent.popleft()
