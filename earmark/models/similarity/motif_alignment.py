"""Compares pieces by aligning their motifs, as Crawford, Ren and Bocko (2016) do."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, absolute, load, load_one, maximum, splat, store
from earmark.dsp.similarity.motifs import BASE, LEVELS, LONGEST_MOTIF, SYMBOLS

# A beat has a level of loudness, vibrato and timing, and may follow a skipped one.
TRAITS = 4
# Two equal beats score 1, less this for each level by which a trait differs.
LEVEL_COST = 0.6
GAP_COST = 0.6
_NO_BEAT = 100


def misaligned(these: Floats, those: Floats) -> np.ndarray:
    """One minus how well each piece's motifs align with the other's, for (pieces, 64) of codes.

    Each motif takes its best local alignment (Smith and Waterman 1981), as a share of its length.
    """
    (ours, our_lengths), (theirs, their_lengths) = _beats(these), _beats(those)
    room = those.shape[1]
    scores = np.empty((len(those), room, room), np.float32)
    totals = np.empty((LONGEST_MOTIF + 1, LANES), np.float32)
    distances = np.empty((len(these), len(those)))
    for row, own, lengths in zip(distances, ours, our_lengths, strict=True):
        _align(own, lengths, theirs, totals, scores)
        matched = _matched(scores.max(axis=2), lengths) + _matched(
            scores.max(axis=1), their_lengths
        )
        row[:] = 1 - matched / 2
        # Two pieces with no motifs are alike.
        row[~(lengths.any() | their_lengths.any(axis=1))] = 0
    return distances


def _matched(best: Floats, lengths: np.ndarray) -> np.ndarray:
    shares = np.where(lengths > 0, best / np.maximum(lengths, 1), 0)
    return shares.sum(axis=-1) / np.maximum(np.count_nonzero(lengths, axis=-1), 1)


def _beats(codes: Floats) -> tuple[Floats, np.ndarray]:
    """(pieces, beats, traits, motifs) with the last beat first, and (pieces, motifs) of lengths."""
    digits = codes.astype(np.int64)[:, None] // BASE ** np.arange(LONGEST_MOTIF)[:, None] % BASE
    skipped, symbols = np.divmod(digits - 1, SYMBOLS)
    levels = [symbols // LEVELS**place % LEVELS for place in range(TRAITS - 1)]
    beats = np.where(digits[:, :, None] > 0, np.stack([*levels, skipped], axis=2), _NO_BEAT)
    return np.ascontiguousarray(beats, np.float32), np.count_nonzero(digits, axis=1)


@kernel
def _align(own: Floats, lengths: np.ndarray, theirs: Floats, totals: Floats, out: Floats) -> None:
    """Each of one piece's motifs against sixteen of another's at once. `totals` is a grid's row."""
    room = len(lengths)
    for piece in range(len(theirs)):
        for motif in range(room):
            for first in range(0, room, LANES):
                best = splat(0)
                for j in range(LONGEST_MOTIF):
                    store(totals, j * LANES, splat(0))
                for i in range(lengths[motif]):
                    diagonal = left = splat(0)
                    for j in range(LONGEST_MOTIF):
                        apart = splat(0)
                        for trait in range(TRAITS):
                            at = ((piece * LONGEST_MOTIF + j) * TRAITS + trait) * room + first
                            ours = load_one(own, (i * TRAITS + trait) * room + motif)
                            apart += absolute(load(theirs, at) - ours)
                        above = load(totals, j * LANES)
                        gapped = maximum(above, left) - GAP_COST
                        left = maximum(maximum(diagonal + 1 - apart * LEVEL_COST, gapped), 0)
                        store(totals, j * LANES, left)
                        diagonal, best = above, maximum(best, left)
                store(out, (piece * room + motif) * room + first, best)
