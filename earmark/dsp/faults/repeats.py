"""Repeated buffers: a driver or a network plays samples that it has played before.

Sound from a microphone never recurs sample for sample. Each cell of 64 samples is known by the
fingerprint of one sample, which a hash picks by its value, so that a copy picks the same one
however the cells fall. Tones and sequenced music do recur, and `seams` tells them apart.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Doubles, Floats, Indices
from earmark.dsp.faults.detection import (
    AMOUNT,
    END,
    START,
    Detection,
    Fault,
    blank_notes,
    detections,
)
from earmark.dsp.faults.dips import DIP
from earmark.dsp.faults.seams import is_accident, is_distinctive
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.kernels.lanes import LANES, load, total
from earmark.dsp.kernels.quick_jit import lean_kernel, onward, routine
from earmark.dsp.meters.quanta import HISTORY_QUANTA, QUANTA_PER_SECOND, Quanta

CELL = 64  # samples
MIN_SAMPLES = 96
# The rest of the history holds the quantum that is searched, a run's start, and what precedes that.
MAX_LAG_QUANTA = HISTORY_QUANTA - 3
# Sound that is made of repeats is a loop. Its share of cells that recur at any lag up to the memory
# is averaged over about a second, leaving out those that might be faults.
MEMORY_QUANTA = 4 * QUANTA_PER_SECOND
LOOP_SHARE, LOOP_PULL = 0.15, 1 / QUANTA_PER_SECOND
LONGEST_BUFFER_QUANTA = 5
SAME_FAULT_SECONDS = 30
# Just before a run, the power of its difference from its source, against that of its slope.
MIN_CHANGE_OF_SLOPE = 0.01

HASH_MULTIPLIER = 0x9E3779B1  # 2**32 over the golden ratio
FINGERPRINT_WEIGHTS = np.sqrt(np.arange(2, 2 + LANES, dtype=np.float32) + np.float32(0.3))

SEEN = np.dtype([("fingerprint", np.uint32), ("frame", np.uint32)])  # Frames wrap round.
RUN = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("lag", np.int64),
        ("open", np.bool_),
        ("suspect", np.bool_),
        ("loop_share", np.float64),
    ],
    align=True,
)


def _describe(lag_ms: float, count: int) -> str:
    times = f"{count} times, " if count > 1 else ""
    return f"{times}samples repeated from {lag_ms:.1f} ms earlier"


REPEAT = Fault("dropout", _describe, DIP.delay)


class RepeatDetector:
    """Finds runs of samples that equal earlier ones, a quantum late, to see how they go on."""

    def __init__(self, rate: int, channels: int, length: int) -> None:
        self._rate = rate
        slots = 1 << (MEMORY_QUANTA * length // CELL).bit_length()
        self._seen = np.zeros((channels, slots), SEEN)
        self._runs = np.zeros(channels, RUN)
        self._verdicts = [(-1, False)] * channels  # the last run's start, and if it is a fault
        self._last_frame = self._last_lag = 0  # of a fault on any channel

    def push(self, quanta: Quanta) -> list[Detection]:
        samples, length = quanta.samples, quanta.length
        anchors = np.empty((len(samples), quanta.count, length // CELL), np.int64)
        _pick_anchors(samples.view(np.uint32), quanta.history - length, length, anchors)
        notes, origin = blank_notes(quanta), quanta.first - quanta.history
        if not _scan(
            samples, origin, quanta.history, length, anchors, self._seen, self._runs, notes
        ):
            return []
        return [
            run._replace(amount=1000 * run.amount / self._rate)
            for run in detections(REPEAT, quanta, notes)
            if self._is_fault(run, samples, origin)
        ]

    def _is_fault(self, run: Detection, samples: Floats, origin: int) -> bool:
        channel = run.channel or 0
        if self._verdicts[channel][0] != run.start:
            start, end, lag = run.start - origin, run.end - origin, round(run.amount)
            values, recent = (
                samples[channel],
                run.start - self._last_frame < SAME_FAULT_SECONDS * self._rate,
            )
            # A driver that has failed once fails again at the same lag, its buffer's length.
            fault = is_distinctive(values[start:end]) and (
                (recent and lag == self._last_lag)
                or is_accident(values, start, end, lag, self._rate)
            )
            self._verdicts[channel] = run.start, fault
            if fault:
                self._last_frame, self._last_lag = run.start, lag
        return self._verdicts[channel][1]


@kernel
def _pick_anchors(bits: NDArray[np.uint32], start: int, length: int, anchors: Indices) -> None:
    """The column of each cell's greatest hash, whose lowest bits are given over to its place."""
    for channel, quantum, cell in np.ndindex(anchors.shape):
        first = start + quantum * length + cell * CELL
        some, best = onward(bits[channel], first - 1), np.uint32(0)
        for i in range(CELL):
            hashed = np.uint32(
                (some[i + 1] ^ (some[i] >> np.uint32(7))) * np.uint32(HASH_MULTIPLIER)
            )
            best = max(best, np.uint32(hashed // np.uint32(CELL) * np.uint32(CELL) + np.uint32(i)))
        anchors[channel, quantum, cell] = first + best % CELL


@lean_kernel
def _scan(
    samples: Floats,
    origin: int,
    history: int,
    length: int,
    anchors: Indices,
    seen: NDArray[Any],
    runs: NDArray[Any],
    notes: Doubles,
) -> bool:
    """Note suspect runs, with their lags. Column 0 of `samples` is frame `origin`."""
    found = False
    for channel in range(len(runs)):
        values, run = samples[channel], runs[channel]
        run.start, run.end = run.start - origin, run.end - origin  # Frames become columns.
        for quantum in range(len(notes)):
            now, note = history + quantum * length, notes[quantum, channel]
            if run.open:
                _extend(values, run, now, length, note)
            sounding = looping = 0
            for column in anchors[channel, quantum]:
                if values[column] == values[column - LANES // 2]:
                    continue  # Silence and held values recur, but are not buffers.
                sounding += 1
                lag = _recall(seen[channel], values, column, origin + column)
                if column < run.end:
                    looping += (
                        not run.suspect or column - run.start > LONGEST_BUFFER_QUANTA * length
                    )
                elif lag > MAX_LAG_QUANTA * length:
                    looping += lag < MEMORY_QUANTA * length
                elif lag and not note[AMOUNT]:
                    _begin(values, run, column, lag, now - 2 * length)
                    _extend(values, run, now, length, note)
            if sounding:
                run.loop_share += LOOP_PULL * (looping / sounding - run.loop_share + 1e-9)
            found |= note[AMOUNT] > 0
        run.start, run.end = run.start + origin, run.end + origin
    return found


@helper
def _recall(seen: NDArray[Any], values: Floats, column: int, frame: int) -> int:
    """How many frames ago the sixteen samples round an anchor were last seen, or 0."""
    weighted = total(load(values, column - LANES // 2) * load(FINGERPRINT_WEIGHTS, 0))
    fingerprint = np.uint32(np.float32(weighted).view(np.uint32) * np.uint32(HASH_MULTIPLIER))
    slot = seen[np.uint64(fingerprint) * np.uint64(len(seen)) >> np.uint64(32)]
    lag = (frame - slot.frame) & 0xFFFFFFFF if slot.fingerprint == fingerprint else 0
    slot.fingerprint, slot.frame = fingerprint, frame
    return lag


@routine
def _begin(values: Floats, run: Any, column: int, lag: int, earliest: int) -> None:
    """Follow a match back to its start. A fault starts at once, where a loop may emerge slowly."""
    start = column
    while start > earliest and values[start - 1] == values[start - 1 - lag]:
        start -= 1
    change = swing = 0.0
    for i in range(start - LANES, start):
        change += (values[i] - values[i - lag]) ** 2
        swing += (values[i + LANES] - values[i + LANES - 1]) ** 2
    abrupt = start > earliest and change > MIN_CHANGE_OF_SLOPE * swing
    run.start, run.end, run.lag = start, column, lag
    run.suspect = abrupt and run.loop_share < LOOP_SHARE


@routine
def _extend(values: Floats, run: Any, now: int, length: int, note: Doubles) -> None:
    """Follow a run to its end or that of the quantum from column `now`, and note it if suspect."""
    end = run.end
    while end < now + length and values[end] == values[end - run.lag]:
        end += 1
    run.end, run.open = end, end == now + length
    if run.suspect and end - run.start >= MIN_SAMPLES:
        note[START], note[END], note[AMOUNT] = run.start - now, end - now, run.lag
