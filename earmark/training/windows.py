"""The windows of a labelled part that are worth learning from, as heard and as augmented."""

import numpy as np
from numpy.random import Generator

from earmark.dsp.arrays import Floats
from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.dsp.hop import HOP_SAMPLES, HOP_SECONDS, RATE
from earmark.models.model import OTHER, Model
from earmark.models.pauses import INAUDIBLE_DB
from earmark.training.augment.conditions import degraded, reperformed
from earmark.training.augment.effects import gain
from earmark.training.observed import Observed, Part, observe

SHORTEST_CLIP_SECONDS = 1.0
# A label covers its pauses and lead-in too. They lie this far below the part's loud windows.
PAUSE_DB = -20.0
LOUD_QUANTILE = 0.9


def described(observed: Observed, part: Part) -> range:
    """The windows inside a part. A clip shorter than a window has the one at its middle."""
    is_whole = part.start == 0 and part.end >= observed.seconds >= SHORTEST_CLIP_SECONDS
    middle = round(observed.seconds / 2 / HOP_SECONDS)
    return observed.inside(part) or range(middle, middle + is_whole)


def sounding(observed: Observed, part: Part) -> list[int]:
    """The same without the pauses, which are examples of no class but `other`."""
    levels = {k: observed.windows[k].level for k in described(observed, part)}
    floor = INAUDIBLE_DB
    if levels and part.label != OTHER:
        floor = max(floor, np.quantile(list(levels.values()), LOUD_QUANTILE) + PAUSE_DB)
    return [k for k, level in levels.items() if level > floor]


def augmented(model: Model, signal: Floats, rng: Generator) -> list[Floats]:
    """The features of an excerpt's windows, as another performer and recorder would give them."""
    if len(signal) < SHORTEST_CLIP_SECONDS * RATE:
        return []
    performed = np.trim_zeros(reperformed(signal, rng, len(signal)), "b")
    if len(performed) < HOP_SAMPLES:
        return []
    # Pauses are found before noise fills them.
    power = np.add.reduceat(performed**2, np.arange(0, len(performed), HOP_SAMPLES))
    around = np.convolve(power, np.ones(WINDOW_HOPS))[WINDOW_HOPS // 2 - 1 :]
    observed = observe(model, [degraded(performed, rng)], [])
    return [
        observed.windows[k].features
        for k in described(observed, Part(0, observed.seconds, ""))
        if around[k] > around.max() * gain(PAUSE_DB) ** 2
    ]
