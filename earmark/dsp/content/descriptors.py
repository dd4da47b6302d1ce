"""What tells voices, groups and instruments apart in each fine frame.

None of the descriptors depends on the level, and each is scaled to about -1 to 1.
"""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.partials import BANDS, BINS, FINE_FRAMES, RANGE_DB, Partials
from earmark.dsp.frontend.pitch import Pitch
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, aligned, load, maximum, splat, sqrt, store
from earmark.dsp.kernels.quick_jit import lean_kernel

# Up to 700 Hz, 1.8 kHz and 4 kHz.
REGION_EDGES = (4, 45, 115, BINS)
# From 31 ms to 1 s. Speech has moved on after 100 ms, a sung note after 500, a bell not at all.
LAG_FRAMES = (2, 5, 12, 28, 64)
# Most of the envelope is the microphone's and the room's, so most of it is taken away.
WHITENING = 0.7

PITCH_DESCRIPTORS = 8
PER_REGION = 3 + len(LAG_FRAMES)
TONAL_DESCRIPTORS = PITCH_DESCRIPTORS + PER_REGION * (len(REGION_EDGES) - 1)
DESCRIPTORS = TONAL_DESCRIPTORS + BANDS

_PAST = max(LAG_FRAMES)
_HISTORY = _PAST + FINE_FRAMES


class Descriptors:
    """Pitch and its motion; by region, tonality, attack, decay and steadiness; then mel bands."""

    def __init__(self) -> None:
        self._peaks = aligned(np.zeros((BINS, _HISTORY)))
        self._octaves = np.zeros(2, np.float32)

    def push(self, partials: Partials, pitch: Pitch) -> Floats:
        """Map a hop to (32 frames, 64 descriptors)."""
        rows = np.empty((DESCRIPTORS, FINE_FRAMES), np.float32)
        _describe_pitch(*pitch, self._octaves, rows)
        _describe_partials(partials.spectrum, partials.envelope, partials.bands, self._peaks, rows)
        return rows.T.copy()


def picture(partials: Partials, out: Floats | None = None) -> Floats:
    """(32 frames, 256 bins) of the partly whitened spectrum, in units of 12 dB."""
    out = np.empty((FINE_FRAMES, BINS), np.float32) if out is None else out
    _paint(partials.spectrum, partials.envelope, out)
    return out


@lean_kernel
def _paint(spectrum: Floats, envelope: Floats, out: Floats) -> None:
    for k in range(BINS):
        for frame in range(FINE_FRAMES):
            whitened = spectrum[k, frame] - np.float32(WHITENING) * envelope[k, frame]
            out[frame, k] = whitened * np.float32(1 / 12) + np.float32(1)


@kernel
def _describe_pitch(
    hz: Floats,
    voiced: Floats,
    clarity: Floats,
    explained: Floats,
    last: Floats,
    rows: Floats,
) -> None:
    for frame in range(FINE_FRAMES):
        octaves = np.log2(hz[frame] / 220)
        cents = 1200 * (octaves - last[0])
        held = voiced[frame] * last[1] * (abs(cents) < 200)
        last[0], last[1] = octaves, voiced[frame]
        rows[0, frame] = voiced[frame]
        rows[1, frame] = voiced[frame] * octaves / 2
        rows[2, frame] = clarity[frame] - 1
        rows[3, frame] = np.log(1.01 - min(explained[frame], 1)) / 2 + 1
        rows[4, frame] = held
        rows[5, frame] = held * cents / (abs(cents) + 20)
        rows[6, frame] = held * np.log(1 + abs(cents)) / 3
        rows[7, frame] = held * (abs(cents) < 4)


@kernel
def _describe_partials(
    spectrum: Floats, envelope: Floats, bands: Floats, peaks: Floats, rows: Floats
) -> None:
    for at in range(0, bands.size, LANES):
        store(rows, TONAL_DESCRIPTORS * FINE_FRAMES + at, load(bands, at) * (2 / RANGE_DB) + 1)
    for k in range(BINS):
        for frame in range(0, _PAST, LANES):
            store(peaks, k * _HISTORY + frame, load(peaks, k * _HISTORY + frame + FINE_FRAMES))
        for frame in range(0, FINE_FRAMES, LANES):
            at = k * FINE_FRAMES + frame
            above = load(spectrum, at) - load(envelope, at)
            store(peaks, k * _HISTORY + _PAST + frame, maximum(above - 3, 0))
    for region in range(len(REGION_EDGES) - 1):
        low, high = REGION_EDGES[region], REGION_EDGES[region + 1]
        for frame in range(0, FINE_FRAMES, LANES):
            out = (PITCH_DESCRIPTORS + region * PER_REGION) * FINE_FRAMES + frame
            span = range(low * _HISTORY + _PAST + frame, high * _HISTORY, _HISTORY)
            energy = rise = fall = splat(1)
            for at in span:
                now = load(peaks, at)
                change = now - load(peaks, at - 2)
                energy += now * now
                rise += maximum(change, 0)
                fall += maximum(0 - change, 0)
            store(rows, out, sqrt(energy / (high - low)) / 4 - 1)
            store(rows, out + FINE_FRAMES, rise / (high - low) - 1)
            store(rows, out + 2 * FINE_FRAMES, fall / (high - low) - 1)
            for index, lag in enumerate(LAG_FRAMES):
                shared, earlier = splat(0), splat(1)
                for at in span:
                    then = load(peaks, at - lag)
                    shared += load(peaks, at) * then
                    earlier += then * then
                likeness = shared / sqrt(energy * earlier)
                store(rows, out + (3 + index) * FINE_FRAMES, 2 * likeness - 1)
