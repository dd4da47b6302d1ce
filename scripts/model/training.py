"""Trains the network on its labels, on the large model's opinion, and to imitate the encoder."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.dsp.frontend.partials import BINS, FINE_FRAMES
from scripts.model.examples import ENCODED_HOPS, INPUTS, STEP, Shard
from scripts.model.loss import label_loss
from scripts.model.network import Network
from scripts.model.teacher import COMPONENTS, Teacher

BATCH = 32
CROP_HOPS = 7
WEIGHT_DECAY, DROPOUT = 0.1, 0.2
WARM_UP_STEPS = 100
DISTILLATION_WEIGHT, TEMPERATURE = 1.0, 2.0
IMITATION_WEIGHT = 1.0


class Batch(NamedTuple):
    inputs: Tensor  # (batch, frames, bins + descriptors)
    weights: Tensor  # (batch, windows, labels)
    embeddings: np.ndarray  # (batch, 1536)


def train(
    shards: list[Shard], teacher: Teacher, steps: int, rate: float, start: Network | None = None
) -> Network:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = (start or Network()).train()
    imitator = nn.Linear(network.head.in_features, COMPONENTS)
    nn.init.zeros_(imitator.weight)
    groups = [{"params": network.parameters()}, {"params": imitator.parameters()}]
    optimiser = torch.optim.AdamW(groups, weight_decay=WEIGHT_DECAY, fused=True)
    for step in range(steps):
        share = min((step + 1) / WARM_UP_STEPS, (1 + math.cos(math.pi * step / steps)) / 2)
        for group, highest in zip(optimiser.param_groups, (rate, 4e-3), strict=True):
            group["lr"] = highest * share
        batch = _batch(shards, rng)
        features = network(batch.inputs)
        log_odds = network.head(functional.dropout(features, DROPOUT))
        opinion, components = (torch.from_numpy(batch.embeddings @ w + b) for w, b in teacher)
        losses = (
            label_loss(log_odds, batch.weights),
            DISTILLATION_WEIGHT * _distillation(log_odds.mean(1), opinion),
            IMITATION_WEIGHT * functional.mse_loss(imitator(features.mean(1)), components),
        )
        optimiser.zero_grad()
        sum(losses).backward()
        optimiser.step()
    return network.eval()


def _distillation(log_odds: Tensor, encoder: Tensor) -> Tensor:
    """The divergence from the large model: the geometric mean of this network and the encoder."""
    large = ((log_odds.detach() + encoder) / 2 / TEMPERATURE).softmax(1)
    own = (log_odds / TEMPERATURE).log_softmax(1)
    return TEMPERATURE**2 * functional.kl_div(own, large, reduction="batchmean")


def _batch(shards: list[Shard], rng: np.random.Generator) -> Batch:
    """Crops around the window that the encoder heard, moved in pitch and with bands masked."""
    inputs = np.empty((BATCH, CROP_HOPS * FINE_FRAMES, INPUTS), np.int8)
    weights, embeddings = [], []
    for crop in inputs:
        shard = shards[rng.integers(len(shards))]
        index = rng.integers(len(shard.inputs))
        frame = int((ENCODED_HOPS.start + rng.uniform(-1.5, 1)) * FINE_FRAMES)
        crop[:] = shard.inputs[index, frame : frame + len(crop)]
        weights.append(shard.weights[index, round(frame / FINE_FRAMES) :][:CROP_HOPS])
        embeddings.append(shard.embeddings[index])
        crop[:, :BINS] = np.roll(crop[:, :BINS], rng.integers(-1, 3), axis=1)
        for _ in range(rng.integers(3)):
            first = rng.integers(BINS)
            crop[:, first : min(first + rng.integers(30), BINS)] = -16
    windows = torch.from_numpy(np.array(weights)).unfold(1, WINDOW_HOPS, 1).sum(3)
    return Batch(torch.from_numpy(inputs) * STEP, windows, np.array(embeddings))
