"""The first layers of Whisper's audio encoder, on an excerpt of a few seconds.

The excerpt is not padded to 30 s: the table of positions is cut to fit.
"""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.matmul import Dense
from earmark.models.encoder.log_mel import log_mel
from earmark.models.encoder.weights import LAYERS
from earmark.models.store import Arrays

WIDTH = 384
HEADS = 6
# Lower ones would end as slow subnormal numbers.
MIN_SCORE = -50
EMBEDDING_SIZE = 2 * LAYERS * WIDTH


class Encoder:
    def __init__(self, weights: Arrays) -> None:
        self._convolutions = [_Convolution(weights, f"conv{stride}", stride) for stride in (1, 2)]
        self._positions = weights["embed_positions.weight"].astype(np.float32)
        self._layers = [_Layer(weights, f"layers.{layer}") for layer in range(LAYERS)]

    def embed(self, audio: Floats) -> Floats:
        """(1536,): each layer's mean and deviation over the excerpt, whatever its level."""
        outputs = self.encode(log_mel(audio / (np.abs(audio).max() + np.float32(1e-20))))
        return np.concatenate([part for each in outputs for part in (each.mean(0), each.std(0))])

    def encode(self, values: Floats) -> list[Floats]:
        """Map (frames, 80) of log-mel to each layer's (frames / 2, 384)."""
        for convolution in self._convolutions:
            values = convolution(values)
        outputs = [values + self._positions[: len(values)]]
        for layer in self._layers:
            outputs.append(layer(outputs[-1]))
        return outputs[1:]


class _Convolution:
    """Three taps in time, then GELU."""

    def __init__(self, weights: Arrays, name: str, stride: int) -> None:
        self._map = Dense(weights[f"{name}.weight"].T.reshape(-1, WIDTH), weights[f"{name}.bias"])
        self._stride = stride

    def __call__(self, values: Floats) -> Floats:
        starts = np.arange(0, values.size, self._stride * values.shape[1], dtype=np.int64)
        return _gelu(self._map.slide(np.pad(values, ((1, 1), (0, 0))), starts))


class _Layer:
    """Self-attention, then a perceptron, each after a normalisation and added to its input."""

    def __init__(self, weights: Arrays, name: str) -> None:
        def part(suffix: str) -> tuple[Floats, Floats]:
            """(inputs, outputs) or a normalisation's scale, and the bias, which keys lack."""
            bias = weights.get(f"{name}.{suffix}.bias", np.zeros(WIDTH))
            return weights[f"{name}.{suffix}.weight"].T.astype(np.float32), bias.astype(np.float32)

        query, key, value = (part(f"self_attn.{each}_proj") for each in "qkv")
        scale = (WIDTH // HEADS) ** -0.5
        matrix, bias = (np.hstack((query[k] * scale, key[k], value[k])) for k in (0, 1))
        self._project = Dense(matrix, bias)
        self._merge = Dense(*part("self_attn.out_proj"))
        self._widen, self._narrow = Dense(*part("fc1")), Dense(*part("fc2"))
        self._norms = part("self_attn_layer_norm"), part("final_layer_norm")

    def __call__(self, values: Floats) -> Floats:
        values = values + self._attention(_normalised(values, *self._norms[0]))
        return values + self._narrow(_gelu(self._widen(_normalised(values, *self._norms[1]))))

    def _attention(self, values: Floats) -> Floats:
        """BLAS rounds alike every time here, because an excerpt is never batched with another."""
        heads = self._project(values).reshape(len(values), 3, HEADS, -1)
        queries, keys, contents = heads.transpose(1, 2, 0, 3)
        scores = keys @ queries.swapaxes(1, 2)  # keys first, so that sums run down columns
        scores -= scores.max(axis=1, keepdims=True)
        shares = np.exp(np.maximum(scores, MIN_SCORE, out=scores), out=scores)
        mixed = (shares.swapaxes(1, 2) @ contents) / shares.sum(axis=1)[..., None]
        return self._merge(mixed.swapaxes(0, 1).reshape(-1, WIDTH))


def _normalised(values: Floats, scale: Floats, shift: Floats) -> Floats:
    out = values - values.mean(axis=1, keepdims=True)
    out /= np.sqrt(np.einsum("ij,ij->i", out, out) / WIDTH + np.float32(1e-5))[:, None]
    out *= scale
    out += shift
    return out


@kernel
def _gelu(values: Floats) -> Floats:
    """In place. erfc is Abramowitz and Stegun's 7.1.28, good to 3e-7."""
    single = np.float32
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            x = values[row, column]
            z = min(abs(x) * single(0.70710678), single(6))
            root = single(1.520143e-4) + z * (single(2.765672e-4) + z * single(4.30638e-5))
            root = single(0.0422820123) + z * (single(0.0092705272) + z * root)
            root = single(1) + z * (single(0.0705230784) + z * root)
            for _ in range(4):
                root *= root
            values[row, column] = max(x, single(0)) - abs(x) * single(0.5) / root
    return values
