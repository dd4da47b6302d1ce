"""Boosted trees that tell clicks, tape dropouts and hum from sounds that resemble them.

`scripts/fit_fault_trees.py` makes the shipped file.
"""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.quick_jit import lean_kernel
from earmark.models import store

KIND, VERSION = "fault judge", 1
LEAF = -1
# Most candidates are plainly no fault, so the sum stops once it is too low to recover.
MIN_TREES, HOPELESS = 20, -8.0


@dataclass(frozen=True, slots=True, eq=False)
class Trees:
    """The nodes of all trees in one table. A node's left child comes straight after it."""

    roots: NDArray[np.int32]
    feature: NDArray[np.int32]  # or LEAF
    value: Floats  # the most that goes left, or a leaf's share of the margin
    right: NDArray[np.int32]

    def __call__(self, features: Floats) -> Floats:
        """Map (candidates, features) to margins, which are positive for a fault."""
        margins = np.zeros(len(features), np.float32)
        _add_leaves(self.roots, self.feature, self.value, self.right, features, margins)
        return margins

    def ship(self, name: str) -> None:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        store.save(store.SHIPPED / f"{name}-judge.npz", KIND, VERSION, {}, arrays)


@cache
def shipped_trees(name: str) -> Trees:
    """The trees for a `click`, a `dip` or `hum`."""
    return Trees(**store.load(store.SHIPPED / f"{name}-judge.npz", KIND, VERSION)[1])


@lean_kernel
def _add_leaves(
    roots: NDArray[np.int32],
    feature: NDArray[np.int32],
    value: Floats,
    right: NDArray[np.int32],
    features: Floats,
    margins: Floats,
) -> None:
    for row in range(len(margins)):
        for number, node in enumerate(roots):
            while feature[node] != LEAF:
                node = node + 1 if features[row, feature[node]] <= value[node] else right[node]
            margins[row] += value[node]
            if number >= MIN_TREES and margins[row] < HOPELESS:
                break
