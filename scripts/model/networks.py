"""The classifiers of the recipe, each named by the fold that it never sees, or None for all."""

import io
import subprocess
from functools import cached_property
from pathlib import Path

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.models import store
from scripts.model.examples import Shard, plain_examples, read_shard
from scripts.model.network import Network
from scripts.model.teacher import fit_teacher
from scripts.model.training import train
from testbed import corpus
from testbed.cache import cached
from testbed.corpus import DEV, SEFIRE_DEV, SEFIRE_TRAIN

SHARDS = {0: 5, 1: 5, 2: 5, DEV: 4, SEFIRE_TRAIN: 6, SEFIRE_DEV: 1}
STEPS = {0: 3000, 1: 3000, 2: 3000, DEV: 4000, None: 4000}
LEARNING_RATE, CONTINUED_LEARNING_RATE = 4e-3, 1e-3
# These two go on from networks that had 15,000 steps or more on the same clips. The folds' start
# from nothing.
STARTS = {
    DEV: "e80b892:benchmarks/held-out/default.npz",
    None: "e80b892:earmark/models/shipped/default.npz",
}


class Networks:
    def __init__(self, folder: Path, cache: Path) -> None:
        self._folder, self._cache = folder, cache

    def arrays(self, unseen: int | None) -> store.Arrays:
        """The network and its "head", trained when first asked for."""
        path = self._cache / f"network-{unseen}.npz"
        if not path.exists():
            shards, start = self.shards(unseen), _starting_network(unseen)
            rate = CONTINUED_LEARNING_RATE if start else LEARNING_RATE
            network = train(shards, fit_teacher(shards), STEPS[unseen], rate, start)
            np.savez(path, **network.arrays())
        return dict(np.load(path))

    def encoder_head(self, unseen: int | None) -> tuple[Floats, Floats]:
        """Weights and bias. Unlike the network's teacher, it also hears the clips as they are."""

        def fit() -> tuple[Floats, Floats]:
            plain = [plain_examples(clips, self._cache) for clips in self._parts(unseen).values()]
            return fit_teacher(self.shards(unseen), plain).head

        return cached(self._cache, f"encoder-head-{unseen}", fit)

    def shards(self, unseen: int | None) -> list[Shard]:
        rooms = corpus.read_rooms(self._folder)
        return [
            read_shard(clips, rooms, number, self._cache)
            for part, clips in self._parts(unseen).items()
            for number in range(SHARDS[part])
        ]

    def _parts(self, unseen: int | None) -> dict[int, list[corpus.Clip]]:
        seen = (each for each in SHARDS if unseen is None or each not in (unseen, DEV, SEFIRE_DEV))
        return {part: [clip for clip in self._clips if clip.fold == part] for part in seen}

    @cached_property
    def _clips(self) -> list[corpus.Clip]:
        """The chants with spoken titles are left out, since their one label is not all true."""
        readers = corpus.read_clips, corpus.read_sefire, corpus.read_whole
        clips = (clip for read in readers for clip in read(self._folder, self._cache))
        return [clip for clip in clips if not clip.speech_until]


def _starting_network(unseen: int | None) -> Network | None:
    if unseen not in STARTS:
        return None
    file = io.BytesIO(subprocess.check_output(["git", "show", STARTS[unseen]]))
    return Network.from_arrays(dict(np.load(file)))
