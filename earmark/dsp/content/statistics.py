"""Statistics of the descriptors over the 3 s that a class describes."""

from collections import deque
from collections.abc import Sequence
from functools import cache

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.content.descriptors import TONAL_DESCRIPTORS, Descriptors
from earmark.dsp.frontend.mel import cosine_basis
from earmark.dsp.frontend.partials import BANDS, FINE_FRAMES, FINE_RATE, Partials
from earmark.dsp.frontend.pitch import Pitch
from earmark.dsp.kernels.matmul import Dense

WINDOW_HOPS = 6
CEPSTRA = 12
MODULATED_BANDS = 4
MODULATION_EDGES_HZ = (0.2, 0.8, 1.5, 2.5, 3.5, 5, 7, 10, 15, 32)
# The descriptor that holds the signed pitch step, whose modulation is vibrato.
PITCH_STEP = 5

_FRAMES = WINDOW_HOPS * FINE_FRAMES


class ContentFeatures:
    def __init__(self) -> None:
        self._descriptors = Descriptors()
        self._hops: deque[Floats] = deque(maxlen=WINDOW_HOPS)

    def push(self, partials: Partials, pitch: Pitch) -> Floats:
        """Describe the 3 s that end with this hop."""
        self._hops.append(self._descriptors.push(partials, pitch))
        return content_features(self._hops)


def content_features(hops: Sequence[Floats]) -> Floats:
    """Map up to six hops of descriptors to 173 values, none of them the spectrum's fixed shape.

    They are the mean of each tonal descriptor over all frames and over the loud ones, and its
    deviation; the deviations of cepstra and their deltas; and spectra of modulation.
    """
    frames = np.concatenate(hops)
    tonal, shapes = frames[:, :TONAL_DESCRIPTORS], _band_shapes()(frames[:, TONAL_DESCRIPTORS:])
    cepstra, envelopes = shapes[:, :CEPSTRA], shapes[:, CEPSTRA:]
    loudness = np.exp(4 * frames[:, TONAL_DESCRIPTORS:].max(axis=1))

    curves = np.column_stack((envelopes, tonal[:, PITCH_STEP]))
    spectra = np.abs(np.fft.rfft(curves - curves.mean(axis=0), _FRAMES, axis=0)) ** 2
    edges = np.ceil(np.array(MODULATION_EDGES_HZ[:-1]) * _FRAMES / FINE_RATE).astype(int)
    modulation = np.add.reduceat(spectra, edges) / len(frames)

    deviations = cepstra.std(axis=0), (cepstra[2:] - cepstra[:-2]).std(axis=0)
    envelope_steps = np.diff(envelopes, axis=0)
    rises, falls = envelope_steps.max(axis=0), -envelope_steps.min(axis=0)
    parts = (
        tonal.mean(axis=0),
        (tonal * loudness[:, None]).sum(axis=0) / loudness.sum(),
        tonal.std(axis=0),
        np.log(np.concatenate((*deviations, modulation.ravel())) + 1e-2),
        rises,
        falls,
    )
    return np.concatenate(parts, dtype=np.float32)


@cache
def _band_shapes() -> Dense:
    width = BANDS // MODULATED_BANDS
    averages = np.repeat(np.eye(MODULATED_BANDS), width, axis=0) / width
    return Dense(np.hstack((cosine_basis(BANDS, CEPSTRA), averages)))
