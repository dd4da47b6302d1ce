"""Gives each 8 s of music its outlier scores and its place on the map, a run of hops at a time."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from earmark.analysis.events import Style
from earmark.dsp.arrays import Floats
from earmark.dsp.hop import Hop
from earmark.dsp.style.features import StyleFeatures
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.scoring import locate, map_places, window_scores
from earmark.models.outliers.self_reference import FamilyNovelty, LearnedNovelty
from earmark.models.window_features import LOOKAHEAD_HOPS

# Of the classifier's 3 s windows, so many have their centres in the 8 s of a style window,
CENTRED_WINDOWS = 14
# and so many lie wholly inside it.
INNER_WINDOWS = 11


class OutlierScorer:
    """Scores windows against a reference, or against the take so far if that `is_self`."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._novelty = (FamilyNovelty(reference), LearnedNovelty()) if reference.is_self else None

    def push(self, styles: Floats, embeddings: Floats | None = None) -> list[Style]:
        """Take (windows, 840) and, if the reference has a learned part, their mean embeddings."""
        reference = self._reference
        located = locate(reference, styles, embeddings)
        if self._novelty:
            families, learned = self._novelty
            scores = families.push(located.points)
            if reference.learned and located.learned is not None:
                scores[:, 0] = (
                    learned.push(located.learned) / reference.learned.space.self_threshold
                )
        else:
            scores = window_scores(reference, located)
        return [Style(*row) for row in np.hstack((map_places(reference, located), scores)).tolist()]


class MusicGate:
    """Follows the classifier's windows, to say whether the last 8 s are mostly music."""

    def __init__(self) -> None:
        self._was_music: deque[bool] = deque(maxlen=CENTRED_WINDOWS)
        self._embeddings: deque[Floats | None] = deque(maxlen=INNER_WINDOWS)

    def push(self, is_music: bool, embedding: Floats | None) -> bool:
        self._was_music.append(is_music)
        self._embeddings.append(embedding if is_music else None)
        return 2 * sum(self._was_music) > CENTRED_WINDOWS

    def embedding(self) -> Floats:
        """The mean over the music alone, so that a pause or a remark does not change the style."""
        music = [each for each in self._embeddings if each is not None]
        return np.add.reduce(music) / np.float32(len(music))


class StyleStage:
    """From hops and the classifier's windows to a `Style` for each window that ends 8 s of music.

    Nothing is computed where there is no music.
    """

    def __init__(self, reference: Reference) -> None:
        self._features = StyleFeatures()
        self._gate, self._scorer = MusicGate(), OutlierScorer(reference)
        self._is_learned = reference.learned is not None
        self._hops = self._windows = 0

    def push(
        self, hops: Sequence[Hop], is_music: Sequence[bool], embeddings: Sequence[Floats | None]
    ) -> list[Style | None]:
        """Take a run of hops, and two facts of each window that they complete."""
        self._features.push(hops)
        self._hops += len(hops)
        last_hops, means = {}, []
        for at, window in enumerate(zip(is_music, embeddings, strict=True)):
            # The last windows of a take have no more hops to wait for.
            last_hop = min(self._windows + at + LOOKAHEAD_HOPS, self._hops - 1)
            if self._gate.push(*window) and self._features.is_whole(last_hop):
                last_hops[at] = last_hop
                means += [self._gate.embedding()] if self._is_learned else []
        self._windows += len(is_music)
        styles: dict[int, Style] = {}
        if last_hops:
            vectors = self._features.vectors(list(last_hops.values()))
            scored = self._scorer.push(vectors, np.array(means) if means else None)
            styles = dict(zip(last_hops, scored, strict=True))
        return [styles.get(at) for at in range(len(is_music))]

    def vector(self, hop: int) -> Floats | None:
        """The style values of the 8 s that end with this hop of the latest run, music or not."""
        return self._features.vectors([hop])[0] if self._features.is_whole(hop) else None
