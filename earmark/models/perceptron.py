"""A logistic regression or a small multi-layer perceptron, as plain arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.matmul import Dense
from earmark.models.store import Arrays


class Perceptron:
    """Layers of (weights, bias), with weights as (inputs, outputs), rectified between layers."""

    def __init__(self, layers: Sequence[tuple[NDArray, NDArray]]) -> None:
        self.layers = [(np.asarray(w, np.float32), np.asarray(b, np.float32)) for w, b in layers]
        last = len(layers) - 1
        self._maps = [Dense(w, b, rectify=k < last) for k, (w, b) in enumerate(self.layers)]
        self.inputs, self.outputs = len(self.layers[0][0]), self._maps[-1].outputs

    def __call__(self, rows: Floats) -> Floats:
        """Map (rows, inputs) to (rows, outputs) of log odds."""
        for layer in self._maps:
            rows = layer(rows)
        return rows

    def arrays(self, name: str) -> dict[str, NDArray]:
        return {
            f"{name}.{index}.{part}": values
            for index, layer in enumerate(self.layers)
            for part, values in zip(("weights", "bias"), layer, strict=True)
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> "Perceptron":
        depth = sum(key.startswith(f"{name}.") for key in arrays) // 2
        return cls(
            [(arrays[f"{name}.{k}.weights"], arrays[f"{name}.{k}.bias"]) for k in range(depth)]
        )


def softmax(log_odds: NDArray) -> NDArray[np.float64]:
    odds = np.exp(log_odds - log_odds.max(axis=-1, keepdims=True), dtype=np.float64)
    return odds / odds.sum(axis=-1, keepdims=True)
