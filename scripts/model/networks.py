"""The classifiers of the recipe, each named by the fold that it never sees, or None for all."""

import io
import subprocess
from functools import cached_property
from pathlib import Path

import numpy as np

from earmark.models import store
from earmark.models.perceptron import Perceptron
from scripts.model.examples import Shard, read_shard
from scripts.model.network import Network
from scripts.model.teacher import fit_teacher
from scripts.model.training import train
from testbed import corpus
from testbed.corpus import DEV, SEFIRE_DEV, SEFIRE_TRAIN

SHARDS = {0: 5, 1: 5, 2: 5, DEV: 4, SEFIRE_TRAIN: 6, SEFIRE_DEV: 1}
STEPS = {0: 2000, 1: 2000, 2: 2000, DEV: 2000, None: 3000}
LEARNING_RATE, CONTINUED_LEARNING_RATE = 4e-3, 1e-3
# These two go on from networks that had 13,000 steps or more on the same clips. The folds' start
# from nothing.
STARTS = {
    DEV: "e2a8c79:benchmarks/held-out/default.npz",
    None: "e2a8c79:earmark/models/shipped/default.npz",
}


class Networks:
    def __init__(self, folder: Path, cache: Path) -> None:
        self._folder, self._cache = folder, cache

    def arrays(self, unseen: int | None) -> store.Arrays:
        """The network, its "head" and the "encoder_head", trained when first asked for."""
        path = self._cache / f"network-{unseen}.npz"
        if not path.exists():
            shards, start = self.shards(unseen), _released(unseen)
            teacher = fit_teacher(shards)
            rate = CONTINUED_LEARNING_RATE if start else LEARNING_RATE
            network = train(shards, teacher, STEPS[unseen], rate, start)
            np.savez(path, **network.arrays(), **Perceptron([teacher.head]).arrays("encoder_head"))
        return dict(np.load(path))

    def shards(self, unseen: int | None) -> list[Shard]:
        rooms, left_out = corpus.read_rooms(self._folder), {unseen, DEV, SEFIRE_DEV}
        return [
            read_shard([c for c in self._clips if c.fold == part], rooms, number, self._cache)
            for part, count in SHARDS.items()
            if unseen is None or part not in left_out
            for number in range(count)
        ]

    @cached_property
    def _clips(self) -> list[corpus.Clip]:
        """The chants with spoken titles are left out, since their one label is not all true."""
        readers = corpus.read_clips, corpus.read_sefire, corpus.read_whole
        clips = (clip for read in readers for clip in read(self._folder, self._cache))
        return [clip for clip in clips if not clip.speech_until]


def _released(unseen: int | None) -> Network | None:
    if unseen not in STARTS:
        return None
    file = io.BytesIO(subprocess.check_output(["git", "show", STARTS[unseen]]))
    return Network.from_arrays(dict(np.load(file)))
