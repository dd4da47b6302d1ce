"""Linear prediction, whose error shows where a waveform does not follow from what came before."""

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.kernels.lanes import LANES, load, splat, store, total
from earmark.dsp.kernels.quick_jit import routine
from earmark.dsp.kernels.reductions import mean

ORDER = 16
# White noise added before predicting, against the signal's power. It bounds the filter's gain.
PREDICTION_FLOOR = 1e-4
MIN_POWER = 1e-14

_MIDDLES = np.arange(LANES, dtype=np.float32) + 0.5


@routine
def add_autocorrelation(values: Floats, tapered: Floats, lags: Doubles) -> None:
    """Add that of `values`, centred and tapered, to the (ORDER + 1,) `lags`.

    `values` fill whole lanes, and `tapered` is room for ORDER more than them.
    """
    count, middle = len(values), mean(values)
    for i in range(0, count, LANES):
        place = (load(_MIDDLES, 0) + i) * (1 / count)
        arch = 4 * place * (1 - place)
        store(tapered, i, (load(values, i) - middle) * arch * arch)
    store(tapered, count, splat(0))
    for lag in range(ORDER + 1):
        products = splat(0)
        for i in range(0, count, LANES):
            products += load(tapered, i) * load(tapered, i + lag)
        lags[lag] += total(products) / count


@routine
def fit_predictor(lags: Doubles, taps: Floats) -> None:
    """Levinson's recursion, which leaves 1 in `taps[0]` and clears `lags` for its next use."""
    error = lags[0] * (1 + PREDICTION_FLOOR) + MIN_POWER
    taps[0] = 1
    for order in range(1, ORDER + 1):
        reflection = 0.0
        for i in range(order):
            reflection -= taps[i] * lags[order - i] / error
        taps[order] = 0
        for i in range(order // 2 + 1):
            near, far = taps[i], taps[order - i]
            taps[i], taps[order - i] = near + reflection * far, far + reflection * near
        error *= 1 - reflection * reflection
    for lag in range(ORDER + 1):
        lags[lag] = 0
