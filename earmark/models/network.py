"""A small causal convolutional network, run on any number of whole hops at a time.

One branch reads the picture of the partials, and learns their shapes wherever they lie in
frequency. The other reads the descriptors and the pulses. A trunk joins them, eight times a second.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.buffers import FrameBuffer
from earmark.dsp.content.descriptors import DESCRIPTORS as DESCRIPTOR_COUNT
from earmark.dsp.content.pulse import PULSES
from earmark.dsp.frontend.partials import BINS
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.matmul import Dense
from earmark.dsp.kernels.quick_jit import larger, onward
from earmark.models.store import Arrays


class Stride(NamedTuple):
    frames: int
    bins: int = 1
    dilation: int = 1


PICTURE = (Stride(4, 4), Stride(2, 2), Stride(1, 2), Stride(1, 2))
DESCRIPTORS = (Stride(2), Stride(2), Stride(2))
TRUNK = (Stride(1), Stride(1, dilation=2))
BRANCHES = {"picture": PICTURE, "descriptors": DESCRIPTORS, "trunk": TRUNK}


class Convolution:
    """A rectified layer over (frames, bins, channels) that remembers the frames it still needs."""

    def __init__(self, weights: Floats, bias: Floats, stride: Stride, bins: int) -> None:
        """`weights` is (frames, bins, input channels, output channels)."""
        depth, height, channels, outputs = weights.shape
        reach = (depth - 1) * stride.dilation + 1
        # The kernel checks no bounds.
        if not weights.size or height > bins or reach < stride.frames or bias.shape != (outputs,):
            raise ValueError(f"a layer of shape {weights.shape} does not fit")
        self._map = Dense(weights.reshape(-1, outputs), bias, rectify=True)
        self._stride = stride.frames
        self.shape = (bins - height) // stride.bins + 1, outputs
        self._past = FrameBuffer(bins, channels, lead=reach - stride.frames)
        row = bins * channels
        self._taps = _grid(depth, stride.dilation * row, height * channels, 1)
        self._steps = stride.frames * row, self.shape[0], stride.bins * channels

    def push(self, values: Floats) -> Floats:
        self._past.extend(values)
        starts = _grid(len(values) // self._stride, *self._steps)
        out = self._map.slide(self._past.rows, starts, self._taps)
        self._past.take(len(values))
        return out.reshape(-1, *self.shape)


class Network:
    def __init__(self, arrays: Arrays) -> None:
        self._picture = _stack(arrays, "picture", (BINS, 1))
        self._descriptors = _stack(arrays, "descriptors", (1, DESCRIPTOR_COUNT + PULSES))
        joined = 2 * self._picture[-1].shape[1] + self._descriptors[-1].shape[1]
        self._trunk = _stack(arrays, "trunk", (1, joined))
        self.features = 2 * self._trunk[-1].shape[1]

    def push(self, picture: Floats, descriptors: Floats) -> Floats:
        """Map (32, 256) and (32, 72) for each hop to (4, channels) for each."""
        shapes = _through(self._picture, picture[:, :, None])
        described = _through(self._descriptors, descriptors[:, None, :])[:, 0]
        joined = np.concatenate((_pooled(shapes), described), axis=1)
        return _through(self._trunk, joined[:, None, :])[:, 0]


def network_features(hops: Sequence[Floats]) -> Floats:
    """The mean and the maximum of each channel over a window."""
    return _pooled(np.concatenate(hops)[None])[0]


def _pooled(groups: Floats) -> Floats:
    """Map (groups, members, channels) to each group's means, then its maxima."""
    out = np.empty((len(groups), 2 * groups.shape[2]), np.float32)
    _pool(np.ascontiguousarray(groups), out)
    return out


@kernel
def _pool(groups: Floats, out: Floats) -> None:
    _, members, channels = groups.shape
    for group in range(len(groups)):
        means, maxima = out[group], onward(out[group], channels)
        for k in range(channels):
            means[k] = maxima[k] = 0  # They are rectified.
        for member in range(members):
            for k in range(channels):
                means[k] += groups[group, member, k]
                maxima[k] = larger(maxima[k], groups[group, member, k])
        for k in range(channels):
            means[k] /= np.float32(members)


@lru_cache(maxsize=64)
def _grid(rows: int, row_step: int, columns: int, column_step: int) -> np.ndarray:
    offsets = np.add.outer(np.arange(rows) * row_step, np.arange(columns) * column_step)
    return offsets.ravel().astype(np.int64)


def _stack(arrays: Arrays, branch: str, shape: tuple[int, int]) -> list[Convolution]:
    layers = []
    for index, stride in enumerate(BRANCHES[branch]):
        weights, bias = (arrays[f"network.{branch}.{index}.{part}"] for part in ("weights", "bias"))
        layers.append(Convolution(weights, bias, stride, shape[0]))
        if weights.shape[2] != shape[1]:
            raise ValueError(f"{branch} layer {index} does not read {shape[1]} channels")
        shape = layers[-1].shape
    return layers


def _through(layers: list[Convolution], values: Floats) -> Floats:
    for layer in layers:
        values = layer.push(values)
    return values
