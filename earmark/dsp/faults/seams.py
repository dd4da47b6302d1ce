"""Tells a buffer that was repeated by accident from a tone, a note or a drum that recurs by design.

An accident cuts into the sound: the copy starts at a seam, while its source merely carried on from
what came before. A tone's copy has no seam, and a note's source has one too.
"""

import numpy as np

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.faults.prediction import ORDER, add_autocorrelation, fit_predictor
from earmark.dsp.kernels.lanes import LANES
from earmark.dsp.kernels.quick_jit import lean_kernel

BODY_SAMPLES = 512  # the most of the copy that is examined
SEAM_SAMPLES = 3
ONSET_SECONDS, INSTANT_SECONDS = 0.01, 0.0005
QUIETEST = 10 ** (-66 / 20)  # RMS
MIN_CHANGES, MIN_VALUES = 64, 12

# Errors of prediction at a start, against the largest in the body.
MIN_COPY_SEAM, MAX_SOURCE_SEAM = 1.2, 2.0
# A source is a note if its level or its treble rises this much at its start, or if it starts in an
# instant this faint against its level.
MAX_ONSET, MAX_TREBLE_ONSET, MIN_AT_START = 10 ** (15 / 20), 10 ** (10 / 20), 0.03
# Noise hides a seam. It is hard to predict, and its peak against its RMS is greater than any simple
# waveform's, while that of its errors is less than a pulse train's.
MAX_NOISE_GAIN, MIN_NOISE_CREST, MAX_ERROR_CREST = 10 ** (30 / 20), 1.9, 4.5


def is_distinctive(copy: Floats) -> bool:
    """Whether samples are too varied to have recurred by chance, as quiet or coarse ones do."""
    body = copy[:BODY_SAMPLES]
    changes = np.count_nonzero(np.diff(body))
    return bool(
        body.std() > QUIETEST and changes >= MIN_CHANGES and len(np.unique(body)) >= MIN_VALUES
    )


def is_accident(values: Floats, start: int, end: int, lag: int, rate: int) -> bool:
    """Whether `values[start:end]`, which equal those `lag` earlier, cut into the sound."""
    body = values[start : start + min(end - start, BODY_SAMPLES) // LANES * LANES]
    level, middle, source = body.std(), body.mean(), start - lag
    lead, instant = round(ONSET_SECONDS * rate), round(INSTANT_SECONDS * rate)
    before = values[source - lead : source]
    at_start = min(np.abs(before[-instant:]).max(), np.abs(body[:instant]).max())
    if level > MAX_ONSET * before.std() or at_start < MIN_AT_START * level:
        return False
    if np.diff(body).std() > MAX_TREBLE_ONSET * np.diff(before).std():
        return False

    taps = np.empty(ORDER + 1, np.float32)
    _fit(body, np.empty(len(body) + ORDER, np.float32), np.zeros(ORDER + 1), taps)

    def errors(first: int, count: int) -> Floats:
        return np.abs(np.convolve(values[first - ORDER : first + count] - middle, taps, "valid"))

    inner = errors(start + ORDER, min(max(lag, 2 * ORDER), len(body)) - ORDER)
    largest, usual = inner.max(), np.sqrt(np.mean(inner**2))
    if errors(source, SEAM_SAMPLES).max() > MAX_SOURCE_SEAM * largest:
        return False
    noisy = (
        level < MAX_NOISE_GAIN * usual
        and np.abs(body - middle).max() > MIN_NOISE_CREST * level
        and largest < MAX_ERROR_CREST * usual
    )
    return bool(noisy or errors(start, SEAM_SAMPLES).max() > MIN_COPY_SEAM * largest)


@lean_kernel
def _fit(values: Floats, work: Floats, lags: Doubles, taps: Floats) -> None:
    add_autocorrelation(values, work, lags)
    fit_predictor(lags, taps)
