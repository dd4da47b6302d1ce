"""How regularly each part of the spectrum is struck: a drum or a rattle, even under a voice."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.frontend.partials import BANDS, FINE_FRAMES, FINE_RATE
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, aligned, greatest, load, maximum, splat, store

# The lowest mel bands stand alone, because that is where a drum is clear of the singers.
GROUP_EDGES = (0, 1, 2, 4, 8, 14, 20, 26, BANDS)
PULSES = len(GROUP_EDGES) - 1
RISE_FRAMES = 3
SHORTEST_PERIOD_FRAMES = 8
PERIODS = 5 * LANES
MEMORY_SECONDS = 2.0
# Keeps the decaying sums, and so the ratio, away from zero in a steady sound.
STEADY = 0.02

_PAST = SHORTEST_PERIOD_FRAMES + PERIODS - 1


class Pulse:
    """The highest peak, from 0.125 to 1.4 s, in the running autocorrelation of rises in level."""

    def __init__(self) -> None:
        self._bands = FrameBuffer(BANDS, lead=RISE_FRAMES)
        self._rises = np.zeros((PULSES, _PAST + FINE_FRAMES), np.float32)
        self._moments = np.zeros((PULSES, 2), np.float32)
        self._products = aligned(np.zeros((PULSES, PERIODS)))

    def push(self, bands: Floats) -> Floats:
        """Map (32 bands, 32 frames) of decibels to (8 groups, 32 frames) from -1 to about 2."""
        self._bands.extend(bands.T)
        held, _ = self._bands.frames(RISE_FRAMES + 1, 1)
        regularity = np.empty((PULSES, FINE_FRAMES), np.float32)
        _correlate(held, self._rises, self._moments, self._products, regularity)
        return regularity


@kernel
def _correlate(
    bands: Floats, rises: Floats, moments: Floats, products: Floats, out: Floats
) -> None:
    pull = 1 / (MEMORY_SECONDS * FINE_RATE)
    for group in range(PULSES):
        low, high = GROUP_EDGES[group], GROUP_EDGES[group + 1]
        for frame in range(_PAST):
            rises[group, frame] = rises[group, frame + FINE_FRAMES]
        for frame in range(FINE_FRAMES):
            rise = 0.0
            for band in range(low, high):
                rise += max(bands[frame + RISE_FRAMES, band] - bands[frame, band], 0)
            rise = rise / (high - low) + STEADY - moments[group, 0]
            rises[group, _PAST + frame] = rise
            moments[group, 0] += 4 * pull * rise
            moments[group, 1] += pull * (rise * rise + STEADY - moments[group, 1])
            peak = splat(0)
            for period in range(0, PERIODS, LANES):
                at, earlier = group * PERIODS + period, group * rises.shape[1] + frame + period
                product = load(products, at)
                product += pull * (rise * load(rises, earlier) + 1e-12 - product)
                store(products, at, product)
                peak = maximum(peak, product)
            out[group, frame] = 4 * greatest(peak) / moments[group, 1] - 1
