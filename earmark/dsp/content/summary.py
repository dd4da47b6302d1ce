"""A hop in a few numbers, by which the segmenter compares the sound either side of a boundary."""

from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.pipeline import FrontEndHop
from earmark.dsp.hop import HOP_FRAMES, PITCH_CLASSES
from earmark.dsp.kernels.jit import kernel

TIMBRE_CEPSTRA = 12
# Notes are often shorter than a hop.
CHROMA_FRAMES = 2


class HopSummary(NamedTuple):
    power: float  # from 100 Hz to 4 kHz, where a full-scale sine gives about 1
    timbre: Floats  # (12,) mean cepstra
    chroma: Floats  # (2, 60) magnitudes, summed over each quarter of a second
    voiced: float  # the share of frames that have a pitch
    octaves: float  # their mean pitch, from 220 Hz


def summarise(hop: FrontEndHop) -> HopSummary:
    timbre = np.zeros(TIMBRE_CEPSTRA, np.float32)
    chroma = np.zeros((CHROMA_FRAMES, PITCH_CLASSES), np.float32)
    _sum_frames(hop.hop.mfcc, hop.hop.chroma, timbre, chroma)
    power, voiced, octaves = _means(hop.partials.power, hop.pitch.hz, hop.pitch.voiced)
    return HopSummary(power, timbre, chroma, voiced, octaves)


@kernel
def _sum_frames(mfcc: Floats, frames: Floats, timbre: Floats, chroma: Floats) -> None:
    for frame in range(HOP_FRAMES):
        for k in range(TIMBRE_CEPSTRA):
            timbre[k] += mfcc[frame, k] * np.float32(1 / HOP_FRAMES)
        for k in range(PITCH_CLASSES):
            chroma[frame * CHROMA_FRAMES // HOP_FRAMES, k] += frames[frame, k]


@kernel
def _means(powers: Floats, hz: Floats, is_voiced: Floats) -> tuple[float, float, float]:
    power = voiced = octaves = 0.0
    for frame in range(len(hz)):
        power += powers[frame]
        if is_voiced[frame]:
            voiced += 1
            octaves += np.log2(hz[frame] / 220)
    return power / len(hz), voiced / len(hz), octaves / max(voiced, 1.0)
