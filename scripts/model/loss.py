"""The loss on labels that allow one class or several."""

import torch
from torch import Tensor

from scripts.model.examples import LABELS
from testbed.corpus import CLASSES

SMOOTHING = 0.03
ALLOWED = torch.tensor([[name in each for each in LABELS.values()] for name in CLASSES]).float()


def label_loss(log_odds: Tensor, weights: Tensor) -> Tensor:
    """Cross-entropy of (..., classes) against (..., labels) of weights, where there are any."""
    logs = log_odds.log_softmax(-1)
    totals = weights.sum(-1, keepdim=True)
    shares = weights / totals.clamp(min=1e-6)
    losses = -(shares * (logs.exp() @ ALLOWED + 1e-9).log()).sum(-1)
    return (((1 - SMOOTHING) * losses - SMOOTHING * logs.mean(-1)) * (totals[..., 0] > 0)).mean()
