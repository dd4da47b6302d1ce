"""The sequential motifs of Crawford, Ren and Bocko (2016): recurring ways of playing beats."""

from collections import defaultdict

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.beats import beat_times, onset_times
from earmark.dsp.hop import FRAME_RATE

LEVELS = 3
SYMBOLS = LEVELS**3
LOUDNESS_EDGES_DB = (-1.5, 1.5)  # from the median beat
VIBRATO_EDGES_CENTS = (2, 10)
OFFSET_EDGES_SECONDS = (-0.015, 0.015)
VIBRATO_HZ = (4, 8)
# A larger step between frames is a new note, not a bend of this one.
LARGEST_BEND_CENTS = 60

SHORTEST_MOTIF, LONGEST_MOTIF = 2, 4
LONGEST_GAP_BEATS = 2
MIN_SUPPORT = 2
# A motif is a number with a digit for each beat: its symbol and its gap. Four fit in a float32.
BASE = SYMBOLS * LONGEST_GAP_BEATS + 1


def beat_symbols(attacks: np.ndarray, power: np.ndarray, pitch: Floats) -> np.ndarray:
    """Each beat's loudness, vibrato and timing in three levels, as one of 27 symbols.

    `attacks` is their envelope. `power` and `pitch` have a value for each 5 ms frame.
    """
    beats, onsets = beat_times(attacks), onset_times(attacks)
    if len(beats) <= SHORTEST_MOTIF or not len(onsets):
        return np.empty(0, int)
    edges = np.round(beats * FRAME_RATE).astype(int)

    def by_beat(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, edges)[:-1] / np.diff(edges)

    loudness = 10 * np.log10(by_beat(power) + np.finfo(np.float32).tiny)
    offsets = [onsets[np.abs(onsets - beat).argmin()] - beat for beat in beats[:-1]]
    levels = (
        np.digitize(loudness - np.median(loudness), LOUDNESS_EDGES_DB),
        np.digitize(np.sqrt(by_beat(vibrato(pitch) ** 2)), VIBRATO_EDGES_CENTS),
        np.digitize(offsets, OFFSET_EDGES_SECONDS),
    )
    return np.ravel_multi_index(levels, (LEVELS,) * len(levels))


def vibrato(pitch: Floats) -> np.ndarray:
    """The part of the bends in pitch that lies between 4 and 8 Hz, in cents."""
    voiced = pitch > 0
    steps = 1200 * np.diff(np.log2(np.where(voiced, pitch, 1)), prepend=0)
    bends = np.cumsum(steps * (voiced & (np.abs(steps) < LARGEST_BEND_CENTS)))
    bends -= np.linspace(0, bends[-1], len(bends))
    hz = np.fft.rfftfreq(len(bends), 1 / FRAME_RATE)
    within = (VIBRATO_HZ[0] <= hz) & (hz <= VIBRATO_HZ[1])
    return np.fft.irfft(np.fft.rfft(bends) * within, len(bends))


def frequent_motifs(symbols: list[int], most: int) -> list[int]:
    """The subsequences that cover most beats, each grown from a prefix that is itself frequent.

    A beat may be skipped, and where it was is part of the motif (Hirate and Yamana 2006).
    """
    coverage: dict[int, int] = {}
    ends = defaultdict(list)
    for at, symbol in enumerate(symbols):
        ends[symbol + 1].append(at)
    for length in range(SHORTEST_MOTIF, LONGEST_MOTIF + 1):
        grown = defaultdict(list)
        for prefix, places in ends.items():
            for at in places:
                for skipped, symbol in enumerate(symbols[at + 1 : at + 1 + LONGEST_GAP_BEATS]):
                    grown[prefix * BASE + skipped * SYMBOLS + symbol + 1].append(at + 1 + skipped)
        ends = defaultdict(list, {m: at for m, at in grown.items() if len(at) >= MIN_SUPPORT})
        coverage |= {motif: length * len(places) for motif, places in ends.items()}
    return sorted(coverage, key=lambda motif: (-coverage[motif], motif))[:most]
