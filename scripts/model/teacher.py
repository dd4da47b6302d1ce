"""The encoder's half of the large model, which also teaches the network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from earmark.dsp.arrays import Floats
from scripts.model.examples import ENCODED_HOPS, Shard
from scripts.model.loss import label_loss
from testbed.corpus import CLASSES

STEPS, BATCH = 2500, 128
LEARNING_RATE, WEIGHT_DECAY, DROPOUT = 2e-3, 0.3, 0.3
# The network imitates this many principal components of the embedding.
COMPONENTS = 64


class Teacher(NamedTuple):
    """Affine maps of the encoder's embedding, each as (weights, bias)."""

    head: tuple[Floats, Floats]  # to the log odds of each class
    components: tuple[Floats, Floats]  # half whitened, with a mean square of 1


def fit_teacher(shards: list[Shard], plain: Sequence[tuple[Floats, Floats]] = ()) -> Teacher:
    """`plain` are more embeddings, each with the weights of its labels."""
    made = [(shard.embeddings, shard.weights[:, ENCODED_HOPS].sum(axis=1)) for shard in shards]
    embeddings, weights = map(np.concatenate, zip(*made, *plain, strict=True))
    mean, scale = embeddings.mean(axis=0), embeddings.std(axis=0) + 1e-3
    standard = (embeddings - mean) / scale

    def unstandardised(matrix: Floats, bias: Floats | float) -> tuple[Floats, Floats]:
        return matrix / scale[:, None], bias - (mean / scale) @ matrix

    some = standard[:: 1 + len(standard) // 8000]
    variances, axes = (
        each[..., -COMPONENTS:] for each in np.linalg.eigh(some.T @ some / len(some))
    )
    axes = axes / variances**0.25 / np.sqrt(np.sqrt(variances).mean())
    return Teacher(unstandardised(*fit_head(standard, weights)), unstandardised(axes, 0))


def fit_head(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A logistic regression with dropout, from standardised rows and their labels' weights."""
    torch.manual_seed(0)
    inputs, targets = torch.from_numpy(rows), torch.from_numpy(weights)
    head = torch.nn.Linear(rows.shape[1], len(CLASSES))
    optimiser = torch.optim.AdamW(head.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, STEPS)
    for batch in torch.randint(len(rows), (STEPS, BATCH)):
        kept = functional.dropout(torch.ones(rows.shape[1]), DROPOUT)
        optimiser.zero_grad()
        label_loss(head(inputs[batch] * kept), targets[batch]).backward()
        optimiser.step()
        schedule.step()
    return head.weight.T.numpy(force=True), head.bias.numpy(force=True)
