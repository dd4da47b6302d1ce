"""Runs the encoder on the newest 3 s of a stream."""

from collections import deque
from functools import cache

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.models.encoder.transformer import Encoder
from earmark.models.encoder.weights import load_weights

# Attention lets no work be shared between windows, so each embedding serves for two.
HELD_HOPS = 2


class StreamingEncoder:
    def __init__(self) -> None:
        self._encoder = _shared_encoder()
        self._hops: deque[Floats] = deque(maxlen=WINDOW_HOPS)
        self._age = HELD_HOPS

    def push(self, hop: Floats) -> None:
        """Take the next (8000,) samples."""
        self._hops.append(hop)
        self._age += 1

    def embedding(self) -> Floats:
        """(1536,) for the 3 s that end with the newest hop, or with the one before it."""
        if self._age >= HELD_HOPS:
            self._embedding, self._age = self._encoder.embed(np.concatenate(self._hops)), 0
        return self._embedding


@cache
def _shared_encoder() -> Encoder:
    """It has no state, so every deck can use the same 17 MB."""
    return Encoder(load_weights())
