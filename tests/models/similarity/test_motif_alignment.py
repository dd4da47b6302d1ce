import numpy as np
from numpy.testing import assert_allclose

from earmark.dsp.similarity.motifs import BASE, SYMBOLS, frequent_motifs
from earmark.models.similarity.motif_alignment import GAP_COST, LEVEL_COST, misaligned


def beats_of(motif):
    beats = []
    while motif:
        motif, digit = divmod(motif, BASE)
        skipped, symbol = divmod(digit - 1, SYMBOLS)
        beats.insert(0, np.array([*np.unravel_index(symbol, (3, 3, 3)), skipped]))
    return beats


def smith_waterman(one, other):
    grid = np.zeros((len(one) + 1, len(other) + 1))
    for i, j in np.ndindex(len(one), len(other)):
        matched = grid[i, j] + 1 - LEVEL_COST * np.abs(one[i] - other[j]).sum()
        grid[i + 1, j + 1] = max(0, matched, grid[i, j + 1] - GAP_COST, grid[i + 1, j] - GAP_COST)
    return grid.max()


def rows(*pieces):
    return np.array([[0] * (64 - len(each)) + sorted(each) for each in pieces], np.float32)


def test_it_matches_a_plain_alignment_of_every_pair():
    random = np.random.default_rng(0)
    pieces = [frequent_motifs(random.choice(kinds, 30).tolist(), 18) for kinds in (3, 5, 9)]

    def matched(ours, theirs):
        ours, theirs = list(map(beats_of, ours)), list(map(beats_of, theirs))
        return np.mean([max(smith_waterman(a, b) for b in theirs) / len(a) for a in ours])

    shares = np.array([[matched(one, other) for other in pieces] for one in pieces])
    assert_allclose(
        misaligned(rows(*pieces), rows(*pieces)), 1 - (shares + shares.T) / 2, atol=1e-6
    )


def test_a_motif_played_a_little_differently_is_nearer_than_another():
    phrases = [0, 13, 26, 4], [0, 13, 25, 4], [8, 18, 2, 24]
    pieces = rows(*(frequent_motifs(phrase * 2, 1) for phrase in phrases), [])
    distances = misaligned(pieces, pieces)
    assert distances[0, 0] == distances[3, 3] == 0 < distances[0, 1] < 0.25 < distances[0, 2]
    assert distances[0, 3] == 1
