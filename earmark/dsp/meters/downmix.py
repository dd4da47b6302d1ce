"""A mono mix that neither cancels channels of opposite polarity nor counts dead ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.kernels.lanes import LANES, load, splat, store
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, part, routine
from earmark.dsp.kernels.reductions import covariance
from earmark.dsp.meters.quanta import QUANTA_PER_SECOND, Quanta

MEMORY_SECONDS = 1.0
KEEP = float(np.exp(-1 / (MEMORY_SECONDS * QUANTA_PER_SECOND)))
# Each pair of limits has a gap, so that a channel near one does not flutter in and out.
LEAVE_BELOW = 10 ** (-30 / 10)  # of the strongest channel's power
JOIN_ABOVE = 10 ** (-24 / 10)
INVERT_BELOW = -0.3  # correlation with the mix of the channels before it
RESTORE_ABOVE = -0.1
# Added to what decays in silence, which would otherwise become denormal.
MIN_POWER = 1e-30

STATE = np.dtype(
    [
        ("power", np.float64),
        ("others_power", np.float64),
        ("covariance", np.float64),
        ("sign", np.float32),
        ("weight", np.float32),
        ("live", np.bool_),
        ("mixed", np.bool_),
    ],
    align=True,
)


@dataclass(slots=True, eq=False)
class Mix:
    """The mix of some quanta, and what was learnt about their channels in making it."""

    mono: Floats  # (count * length,)
    signs: Floats  # (count, channels): -1 where the channel was inverted
    agreement: Floats  # (count, channels): correlation, once signed, with the channels before it
    covariance: Doubles  # (count,) of the first two channels
    inverted: bool  # whether any of `signs` is -1


class Downmix:
    """The mean of the live channels, each in the polarity of those before it.

    Channels that are not `mixed` are heard only while all that are mixed are dead.
    """

    def __init__(self, mixed: tuple[bool, ...]) -> None:
        self._state = np.zeros(len(mixed), STATE)
        self._state["sign"], self._state["mixed"] = 1, mixed

    def push(self, quanta: Quanta) -> Mix:
        mono = np.empty((quanta.count, quanta.length), np.float32)
        signs, agreement = np.empty_like(quanta.mean), np.empty_like(quanta.mean)
        first_two = np.empty(quanta.count)
        inverted = _mix(
            quanta.samples,
            quanta.history,
            quanta.mean,
            quanta.variance,
            self._state,
            mono,
            signs,
            agreement,
            first_two,
        )
        return Mix(mono.ravel(), signs, agreement, first_two, inverted)


@lean_kernel
def _mix(
    samples: Floats,
    history: int,
    mean: Floats,
    variance: Floats,
    state: NDArray[Any],
    mono: Floats,
    signs: Floats,
    agreement: Floats,
    first_two: Doubles,
) -> bool:
    (count, length), inverted = mono.shape, False
    for quantum in range(count):
        start = history + quantum * length
        out = mono[quantum]
        started = state[0].power > 0
        # The signed sum of the channels so far. In stereo it is just the first.
        others = part(samples[0], start, start + length)
        others_mean, others_variance = np.float32(0), 0.0
        for channel in range(len(state)):
            own, values = state[channel], part(samples[channel], start, start + length)
            shared = (
                covariance(values, mean[quantum, channel], others, others_mean) if channel else 0.0
            )
            correlation = _follow_polarity(own, variance[quantum, channel], others_variance, shared)
            signs[quantum, channel] = own.sign
            inverted |= own.sign < 0
            agreement[quantum, channel] = own.sign * correlation
            if channel == 1:
                first_two[quantum] = shared
            if len(state) > 2:
                _weigh(values, own.sign, own.sign, out, channel > 0)
                others = out
            others_mean += own.sign * mean[quantum, channel]
            others_variance += variance[quantum, channel] + 2 * own.sign * shared
        live, live_and_mixed = _count_live(state)
        for channel in range(len(state)):
            own, values = state[channel], part(samples[channel], start, start + length)
            heard = own.live and (own.mixed or not live_and_mixed)
            weight = np.float32(own.sign * heard / (live_and_mixed or live))
            _weigh(values, own.weight if started else weight, weight, out, channel > 0)
            own.weight = weight
    return inverted


@routine
def _follow_polarity(own: Any, power: float, others_power: float, shared: float) -> float:
    own.power = KEEP * own.power + power + MIN_POWER
    own.others_power = KEEP * own.others_power + larger(others_power, 0.0) + MIN_POWER
    own.covariance = KEEP * own.covariance + shared + MIN_POWER**2
    correlation = own.covariance / math.sqrt(own.power * own.others_power)
    if correlation < INVERT_BELOW:
        own.sign = -1
    elif correlation > RESTORE_ABOVE:
        own.sign = 1
    return correlation


@routine
def _count_live(state: NDArray[Any]) -> tuple[int, int]:
    strongest, live, live_and_mixed = 0.0, 0, 0
    for channel in range(len(state)):
        strongest = larger(strongest, state[channel].power)
    for channel in range(len(state)):
        own = state[channel]
        own.live = own.power > strongest * (LEAVE_BELOW if own.live else JOIN_ABOVE)
        live += own.live
        live_and_mixed += own.live and own.mixed
    return live, live_and_mixed


@routine
def _weigh(values: Floats, before: np.float32, after: np.float32, out: Floats, add: bool) -> None:
    """Write or add `values` to `out`, with a gain that glides so that its changes do not click."""
    step = (after - before) / np.float32(len(out))
    whole = 0 if step else len(out) - len(out) % LANES  # A steady gain goes by whole lanes.
    for i in range(0, whole, LANES):
        store(out, i, before * load(values, i) + (load(out, i) if add else splat(0)))
    for i in range(whole, len(out)):
        out[i] = (before + step * np.float32(i)) * values[i] + (out[i] if add else np.float32(0))
