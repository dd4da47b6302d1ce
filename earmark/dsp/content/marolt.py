"""The nine features of Marolt (2009), from 46 ms Hamming frames every 23 ms."""

from collections.abc import Sequence

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.frontend.mel import MelSpectrum

FRAME_SAMPLES = 736
STEP_SAMPLES = 368
FFT_SAMPLES = 1024
DELTA_FRAMES = 5


class MaroltFrames:
    """RMS energy, spectral entropy and the first three MFCCs of each frame, with their deltas."""

    def __init__(self) -> None:
        window = np.pad(np.hamming(FRAME_SAMPLES), (FFT_SAMPLES - FRAME_SAMPLES) // 2)
        self._mel = MelSpectrum(window, STEP_SAMPLES)
        self._recent = FrameBuffer(4)

    def push(self, samples: Floats) -> Floats:
        """Map samples to (frames, 9): RMS, entropy, three MFCCs, and deltas of the last four."""
        mel, mfcc, entropy = self._mel.push(samples)
        values = np.column_stack((entropy, mfcc[:, :3]))
        if not len(self._recent):
            self._recent.extend(np.repeat(values[:1], DELTA_FRAMES - 1, axis=0))
        self._recent.extend(values)
        rows, count = self._recent.frames(DELTA_FRAMES, 1)
        slopes = np.arange(DELTA_FRAMES) - DELTA_FRAMES // 2
        deltas = sum(slope * rows[k : k + count] for k, slope in enumerate(slopes))
        rms = np.sqrt((10 ** (mel / 10)).sum(axis=1))
        return np.column_stack((rms, values, deltas / (slopes**2).sum())).astype(np.float32)


def marolt_features(hops: Sequence[Floats]) -> Floats:
    """Mean entropy, and the logarithms of eight variances, which span orders of magnitude."""
    frames = np.concatenate(hops).astype(np.float64)
    rms, entropy = frames[:, 0], frames[:, 1]
    variances = np.append(rms.var() / rms.mean() ** 2, frames[:, 2:].var(axis=0))
    return np.append(entropy.mean(), np.log(variances + 1e-4)).astype(np.float32)
