"""The network of `earmark.models.network` in PyTorch, which only this recipe needs."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.dsp.frontend.partials import BINS, FINE_FRAMES
from earmark.models.network import BRANCHES, Stride
from scripts.model.examples import INPUTS
from testbed.corpus import CLASSES

# (frames, bins, output channels) of each layer's filters.
FILTERS = {
    "picture": ((8, 8, 32), (3, 3, 48), (3, 3, 64), (3, 3, 64)),
    "descriptors": ((4, 1, 64), (4, 1, 64), (4, 1, 64)),
    "trunk": ((3, 1, 128), (3, 1, 96)),
}
TRUNK_FRAMES = 4


class Layer(nn.Module):
    """Padded in time at both ends, which is quicker: the surplus at the end is dropped later."""

    def __init__(self, inputs: int, filters: tuple[int, int, int], stride: Stride) -> None:
        super().__init__()
        frames, bins, outputs = filters
        self.shape = frames, bins, inputs, outputs
        lead = (frames - 1) * stride.dilation + 1 - stride.frames
        # PyTorch is slow with one input channel, so there the bins of one stride become channels.
        self.packed = stride.bins if inputs == 1 else 1
        self.filter = nn.Conv2d(
            inputs * self.packed,
            outputs,
            (frames, bins // self.packed),
            (stride.frames, stride.bins // self.packed),
            (lead, 0),
            (stride.dilation, 1),
            bias=inputs == 1,
        )
        self.norm = None if inputs == 1 else nn.BatchNorm2d(outputs)

    def forward(self, values: Tensor) -> Tensor:
        if self.packed > 1:
            values = values[:, 0].unflatten(2, (-1, self.packed)).permute(0, 3, 1, 2)
        values = self.filter(values)
        return (values if self.norm is None else self.norm(values)).relu_()

    def load(self, weights: np.ndarray, bias: np.ndarray) -> None:
        """Take what `folded` gives, which needs no normalisation."""
        shape = self.filter.weight.permute(2, 3, 1, 0).shape
        self.filter.weight.data[:] = torch.tensor(weights).reshape(shape).permute(3, 2, 0, 1)
        self.filter.bias, self.norm = nn.Parameter(torch.tensor(bias).float()), None

    def folded(self) -> tuple[np.ndarray, np.ndarray]:
        """Weights as (frames, bins, inputs, outputs) and bias, with the normalisation in them."""
        weights, bias = self.filter.weight.permute(2, 3, 1, 0).reshape(self.shape), self.filter.bias
        if self.norm is not None:
            scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
            weights, bias = weights * scale, self.norm.bias - self.norm.running_mean * scale
        return weights.numpy(force=True), bias.numpy(force=True)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        pictured, described, joined = (layers[-1][-1] for layers in FILTERS.values())
        self.picture = _branch("picture", 1)
        self.descriptors = _branch("descriptors", INPUTS - BINS)
        self.trunk = _branch("trunk", 2 * pictured + described)
        self.head = nn.Linear(2 * joined, len(CLASSES))

    def forward(self, inputs: Tensor) -> Tensor:
        """Map (batch, frames, bins + descriptors) to (batch, whole windows, features)."""
        length = inputs.shape[1] * TRUNK_FRAMES // FINE_FRAMES
        shapes = self.picture(inputs[:, None, :, :BINS].contiguous())[:, :, :length]
        descriptors = inputs[:, :, None, BINS:].contiguous().permute(0, 3, 1, 2)
        described = self.descriptors(descriptors)[:, :, :length]
        pooled = torch.cat((shapes.mean(3, keepdim=True), shapes.amax(3, keepdim=True)), 1)
        if self.training:
            # Either branch must be able to decide alone.
            draw = torch.rand(len(inputs), 1, 1, 1)
            pooled, described = pooled * (draw > 0.05), described * (draw < 0.85)
        joined = functional.dropout2d(torch.cat((pooled, described), 1), 0.1, self.training)
        joined = joined.contiguous(memory_format=torch.channels_last)
        frames = self.trunk(joined)[:, :, :length, 0].float()
        windows = frames.unfold(2, WINDOW_HOPS * TRUNK_FRAMES, TRUNK_FRAMES)
        return torch.cat((windows.mean(3), windows.amax(3)), 1).transpose(1, 2)

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {
            "head.0.weights": self.head.weight.T.numpy(force=True),
            "head.0.bias": self.head.bias.numpy(force=True),
        }
        for name, layer in self._layers():
            arrays[f"{name}.weights"], arrays[f"{name}.bias"] = layer.folded()
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Network":
        network = cls()
        network.head.weight.data[:] = torch.tensor(arrays["head.0.weights"]).T
        network.head.bias.data[:] = torch.tensor(arrays["head.0.bias"])
        for name, layer in network._layers():
            layer.load(arrays[f"{name}.weights"], arrays[f"{name}.bias"])
        return network

    def _layers(self) -> Iterator[tuple[str, Layer]]:
        for branch in BRANCHES:
            for index, layer in enumerate(getattr(self, branch)):
                yield f"network.{branch}.{index}", layer


def _branch(name: str, inputs: int) -> nn.Sequential:
    layers = []
    for filters, stride in zip(FILTERS[name], BRANCHES[name], strict=True):
        layers.append(Layer(inputs, filters, stride))
        inputs = filters[-1]
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)
