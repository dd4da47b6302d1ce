"""The columns that the boundary classifiers read. Spans are in steps of half a second.

A model may read only the first ones, as format 1 does, so new columns go at the end.
"""

# Steps before and after a candidate that are compared, and steps left out next to it, so that
# a short remark between two halves of one song can be seen past.
COMPARISONS = ((6, 6, 0), (12, 12, 0), (24, 24, 0), (60, 24, 0), (30, 24, 8))
# The same, counting only steps of music, so that talk and pauses of any length are seen past.
MUSIC_COMPARISONS = ((16, 16), (60, 44), (200, 44))
# The steps before a candidate in which a closing note may be held.
ENDING_STEPS = (4, 8)

CANDIDATE_FEATURES = 8
CONTRASTS = 11
VOICE_CONTRASTS = 5
NOVELTY_FEATURES = 4
CONTEXT_FEATURES = 10
RECURRENCE_FEATURES = 5
TUNING_FEATURES = 3
HABIT_FEATURES = 2

FORMAT_1_FEATURES = CANDIDATE_FEATURES + CONTRASTS * len(COMPARISONS)
FIRST_NOVELTY = FORMAT_1_FEATURES + (CONTRASTS + VOICE_CONTRASTS) * len(MUSIC_COMPARISONS)
CONTRAST_FEATURES = FIRST_NOVELTY + NOVELTY_FEATURES
FIRST_ENDING = CONTRAST_FEATURES + CONTEXT_FEATURES + RECURRENCE_FEATURES
FIRST_TUNING = FIRST_ENDING + len(ENDING_STEPS)
FIRST_EMBEDDING = FIRST_TUNING + TUNING_FEATURES
FIRST_HABIT = FIRST_EMBEDDING + len(MUSIC_COMPARISONS)
FEATURES = FIRST_HABIT + HABIT_FEATURES
# Those of Marolt's equations 4 and 5.
PAPER_FEATURES = {"energy": (0, 1), "divergence": (2, 3)}
