"""Faults that last: no signal, a dead channel, an offset, and channels in opposite polarity."""

import math
from collections.abc import Callable
from itertools import chain
from operator import itemgetter

import numpy as np

from earmark.dsp.faults.detection import Detection, Fault
from earmark.dsp.meters.downmix import Mix
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

# Levels are powers, and each `_SECONDS` is how long something must last to be a fault.
NOTHING = 10 ** (-120 / 10)
NOTHING_SECONDS = 1.5
CUT_OFF_SECONDS = 0.9  # where it follows loud sound at once, and so takes over from a gap
CUT_OFF_HEAD_START = (1 - CUT_OFF_SECONDS / NOTHING_SECONDS) * QUANTA_PER_SECOND
FAINT = 10 ** (-85 / 10)
FAINT_SECONDS = 4.0

LOUD = 10 ** (-50 / 10)  # No channel above this is dead.
DEAD_OF_PROGRAMME = 10 ** (-35 / 10)
ALIVE_OF_PROGRAMME = 10 ** (-28 / 10)
DEAD_OF_STRONGEST = 10 ** (-20 / 10)
DEAD_SECONDS = 2.5

NO_OFFSET, MIN_OFFSET = 0.004, 0.005
OFFSET_SECONDS = 3.0

MIN_OPPOSITION = 0.5
OPPOSITION_SECONDS = 2.5

REFUTED, UNDECIDED = -1.0, 0.0


def _level(power: float, count: int) -> str:
    return "digital silence" if power <= NOTHING else f"below {10 * math.log10(power):.0f} dBFS"


NO_SIGNAL = Fault("no_signal", _level)
DEAD_CHANNEL = Fault("dead_channel", _level)
DC_OFFSET = Fault("dc_offset", lambda offset, _: f"{offset:.1%} of full scale")
OUT_OF_PHASE = Fault("out_of_phase", lambda amount, _: f"correlation down to {-amount:.2f}")


class Persistence:
    """Reports a fault once enough evidence for it has come, with none against it in between."""

    def __init__(self, fault: Fault, channels: list[int | None]) -> None:
        self._fault = fault
        self._channels = channels
        self._runs: dict[int, tuple[int, float]] = {}  # by column: first frame, evidence so far

    @property
    def idle(self) -> bool:
        """Whether no evidence is held, so that a batch with none in it need not be pushed."""
        return not self._runs

    def push(self, quanta: Quanta, evidence: list[float], amounts: list[float]) -> list[Detection]:
        """For each channel of each quantum: REFUTED, UNDECIDED, or 1 over the seconds needed."""
        found = []
        for index, weight in enumerate(evidence):
            row, column = divmod(index, len(self._channels))
            if weight == REFUTED:
                self._runs.pop(column, None)
            elif weight > 0 or column in self._runs:
                now = quanta.first + row * quanta.length
                start, so_far = self._runs.get(column, (now, 0.0))
                self._runs[column] = start, so_far + weight
                if round(so_far + weight, 3) >= QUANTA_PER_SECOND:
                    end, channel = now + quanta.length, self._channels[column]
                    found.append(Detection(end, self._fault, channel, start, end, amounts[index]))
        return found


class SilenceDetector:
    """No signal on any of the channels that are listened to."""

    def __init__(self, picked: int | None) -> None:
        self._heard: Callable[[list[float]], float] = max if picked is None else itemgetter(picked)
        self._persistence = Persistence(NO_SIGNAL, [picked])
        self._last = 0.0

    def push(self, quanta: Quanta) -> list[Detection]:
        if self._persistence.idle and quanta.variance.min() >= FAINT:
            self._last = self._heard(quanta.variance[-1].tolist())
            return []
        powers = list(map(self._heard, quanta.variance.tolist()))
        evidence = list(map(_silence, powers, [self._last, *powers]))
        self._last = powers[-1]
        return self._persistence.push(quanta, evidence, powers)


def _silence(power: float, earlier: float) -> float:
    if power < NOTHING:
        return 1 / NOTHING_SECONDS + (CUT_OFF_HEAD_START if earlier > LOUD else 0)
    return 1 / FAINT_SECONDS if power < FAINT else REFUTED


class DeadChannelDetector:
    """A channel far below the others. While they too are quiet, it stays as it was."""

    def __init__(self, optional: tuple[bool, ...]) -> None:
        self._optional = optional
        self._persistence = Persistence(DEAD_CHANNEL, list(range(len(optional))))

    def push(self, quanta: Quanta) -> list[Detection]:
        strongest = quanta.variance.max(axis=1, keepdims=True)
        if self._persistence.idle and not (quanta.variance < DEAD_OF_STRONGEST * strongest).any():
            return []
        rows = quanta.variance.tolist()
        evidence = [
            REFUTED if optional or power > LOUD else _deadness(power, max(powers), max(programmes))
            for powers, programmes in zip(rows, quanta.programme.tolist(), strict=True)
            for power, optional in zip(powers, self._optional, strict=True)
        ]
        return self._persistence.push(quanta, evidence, list(chain(*rows)))


def _deadness(power: float, strongest: float, programme: float) -> float:
    if power > ALIVE_OF_PROGRAMME * programme:
        return REFUTED
    if strongest > FAINT and power < min(
        DEAD_OF_PROGRAMME * programme, DEAD_OF_STRONGEST * strongest
    ):
        return 1 / (CUT_OFF_SECONDS if power < NOTHING else DEAD_SECONDS)
    return UNDECIDED


class OffsetDetector:
    """A mean that stays away from zero."""

    def __init__(self, channels: int) -> None:
        self._persistence = Persistence(DC_OFFSET, list(range(channels)))

    def push(self, quanta: Quanta) -> list[Detection]:
        if self._persistence.idle and np.abs(quanta.offset).max() <= MIN_OFFSET:
            return []
        sizes = np.abs(quanta.offset).ravel().tolist()
        evidence = [
            REFUTED if size < NO_OFFSET else (size > MIN_OFFSET) / OFFSET_SECONDS for size in sizes
        ]
        return self._persistence.push(quanta, evidence, sizes)


class PolarityDetector:
    """A channel that the mix has had to invert, since it opposes those before it."""

    def __init__(self, mixed: tuple[bool, ...]) -> None:
        self._mixed = mixed
        self._persistence = Persistence(OUT_OF_PHASE, list(range(len(mixed))))

    def push(self, quanta: Quanta, mix: Mix) -> list[Detection]:
        if self._persistence.idle and not mix.inverted:
            return []
        signs, powers = (
            np.where(self._mixed, mix.signs, 1).ravel().tolist(),
            quanta.variance.ravel().tolist(),
        )
        opposition = mix.agreement.ravel().tolist()
        evidence = [
            REFUTED
            if sign > 0
            else (amount > MIN_OPPOSITION and power > FAINT) / OPPOSITION_SECONDS
            for sign, amount, power in zip(signs, opposition, powers, strict=True)
        ]
        return self._persistence.push(quanta, evidence, opposition)
