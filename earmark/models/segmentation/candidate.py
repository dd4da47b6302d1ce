"""A place where a boundary may lie. Places and lengths are in steps of half a second."""

from dataclasses import dataclass
from typing import Literal

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.hop import HOP_SECONDS

# An "edge" is an end of a long pause, of a sound inside one, or of the take. No classifier judges
# it. Only the paper's method has candidates of "both" kinds.
CandidateKind = Literal["energy", "divergence", "both", "edge"]


@dataclass(eq=False, slots=True)
class Candidate:
    kind: CandidateKind
    start: float
    end: float
    sums: Doubles  # the running sums at `place`
    strength: float = 0.0  # the depth of a pause, or the height of a peak in divergence
    log_odds: float | None = None
    features: Floats | None = None
    pause: float = 0.0  # the length of the pause that it lies in, or is an edge of

    @property
    def place(self) -> float:
        return (self.start + self.end) / 2

    @property
    def seconds(self) -> float:
        return self.place * HOP_SECONDS
