"""The five figures of EBU R 128 for a whole recording, from its meters, in flat memory."""

import numpy as np

from earmark.analysis.events import COLUMN_SECONDS
from earmark.dsp.arrays import Doubles
from earmark.io.audio.bwf_chunks import BextLoudness

MOMENTARY_READINGS = round(0.4 / COLUMN_SECONDS)
SHORT_TERM_READINGS = round(3 / COLUMN_SECONDS)
# The gates and percentiles of loudness range (EBU Tech 3342).
ABSOLUTE_GATE_LUFS = -70.0
RELATIVE_GATE_LU = -20.0
RANGE_PERCENTILES = (10, 95)

_BIN_EDGES_LUFS = np.arange(ABSOLUTE_GATE_LUFS, 100, 0.05)
_BINS_LUFS = (_BIN_EDGES_LUFS[1:] + _BIN_EDGES_LUFS[:-1]) / 2


class LoudnessSummary:
    """Gathers the meters' readings, which come every 50 ms from the first sample."""

    def __init__(self) -> None:
        self._readings = 0
        self._true_peak = self._momentary = self._short_term = self._integrated = -np.inf
        self._histogram = np.zeros(len(_BINS_LUFS), np.int64)  # of short-term loudness

    def push(self, true_peaks: Doubles, loudness: Doubles) -> None:
        """Take (readings, channels) in dBTP, and (readings, 3) in LUFS as `Loudness` gives them."""
        if not len(loudness):
            return
        # Earlier readings count the silence before the recording.
        momentary = loudness[max(0, MOMENTARY_READINGS - 1 - self._readings) :, 0]
        short_term = loudness[max(0, SHORT_TERM_READINGS - 1 - self._readings) :, 1]
        self._readings += len(loudness)
        self._true_peak = true_peaks.max(initial=self._true_peak)
        self._momentary = momentary.max(initial=self._momentary)
        self._short_term = short_term.max(initial=self._short_term)
        self._integrated = loudness[-1, 2]
        self._histogram += np.histogram(short_term, _BIN_EDGES_LUFS)[0]

    def result(self) -> BextLoudness:
        return BextLoudness(
            self._integrated, self._range(), self._true_peak, self._momentary, self._short_term
        )

    def _range(self) -> float | None:
        if not self._histogram.any():
            return None
        mean = 10 * np.log10(np.average(10 ** (_BINS_LUFS / 10), weights=self._histogram))
        counts = self._histogram * (mean + RELATIVE_GATE_LU <= _BINS_LUFS)
        low, high = np.percentile(
            _BINS_LUFS, RANGE_PERCENTILES, weights=counts, method="inverted_cdf"
        )
        return float(high - low)
