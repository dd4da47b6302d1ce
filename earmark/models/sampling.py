"""An even sample of a long sequence, the same in every run."""

import numpy as np


def evenly(length: int, most: int) -> np.ndarray:
    """At most `most` indices below `length`, each in the middle of an equal share of it."""
    kept = min(length, most)
    return (2 * np.arange(kept) + 1) * length // max(2 * kept, 1)
