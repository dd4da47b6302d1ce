"""The columns that the boundary classifiers read."""

# Steps before and after a candidate that are compared, and steps left out next to it, so that
# a short remark between two halves of one song can be seen past.
COMPARISONS = ((6, 6, 0), (12, 12, 0), (24, 24, 0), (60, 24, 0), (30, 24, 8))
FEATURES = 8 + 11 * len(COMPARISONS)
PAPER_FEATURES = {"energy": (0, 1), "divergence": (2, 3)}
