"""What a detector reports. `earmark.analysis.flag_merger` merges detections into flags."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.meters.quanta import Quanta

# The columns of the array in which a kernel notes at most one detection per quantum and channel.
START, END, AMOUNT = range(3)


@dataclass(frozen=True, slots=True)
class Fault:
    """One way in which a kind of flag comes about."""

    kind: str
    describe: Callable[[float, int], str]  # from the greatest amount and the number of detections
    delay: float = 0.0  # seconds after its end for which a detection waits for slower detectors


class Detection(NamedTuple):
    """A fault between two frames, noticed on reaching frame `seen`. Channels count from 0."""

    seen: int
    fault: Fault
    channel: int | None
    start: int
    end: int
    amount: float


def blank_notes(quanta: Quanta) -> Doubles:
    """Zeros of (count, channels, 3), for times counted from the start of each row's quantum."""
    return np.zeros((*quanta.mean.shape, 3))


def keep_accepted(notes: Doubles, margins: Floats) -> bool:
    """Whether any note has a positive margin. If so, the others are struck out."""
    if max(margins.tolist()) <= 0:
        return False
    amounts = notes[:, :, AMOUNT]
    amounts[amounts > 0] *= margins > 0
    return True


def detections(fault: Fault, quanta: Quanta, notes: Doubles, unit: float = 1) -> list[Detection]:
    """The notes that have an amount, in order. Their times count in steps of `unit` frames."""
    found = []
    rows, channels = notes[:, :, AMOUNT].nonzero()
    for row, channel in zip(rows.tolist(), channels.tolist(), strict=True):
        start, end, amount = notes[row, channel].tolist()
        first = quanta.first + row * quanta.length
        span = max(first + round(start * unit), 0), first + round(end * unit)
        found.append(Detection(first + quanta.length, fault, channel, *span, amount))
    return found
