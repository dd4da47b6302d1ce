"""The similarity methods: which parts of two sketches each compares, and how they are joined."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.similarity.layout import (
    FLUCTUATION_FLOOR,
    PERIODICITY_OCTAVE,
    SKETCH,
    Sketches,
    as_rows,
)
from earmark.models.outliers.reference import Reference
from earmark.models.outliers.rules import whitener
from earmark.models.sampling import evenly
from earmark.models.similarity import distances
from earmark.models.similarity.motif_alignment import misaligned

PIVOTS = 96
TEMPO_STRETCH = 1.3
TEMPO_SHIFT = round(0.3 * PERIODICITY_OCTAVE)
MIN_DEVIATION = 1e-3
# The other measures of the default method weigh 11 together.
LEARNED_WEIGHT = 11.0


class Measure(NamedTuple):
    """`between` compares what `part` takes from sketches. `usual` is for unrelated music."""

    part: Callable[[Sketches], np.ndarray]
    between: Callable[[np.ndarray, np.ndarray], np.ndarray]
    usual: float = 1.0
    is_standardised: bool = False


def _divergence(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Divergences span orders of magnitude, and the few largest would swamp any sum."""
    return np.log1p(distances.divergence(these, those))


def _warping(stretch: float, open_ended: bool) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda these, those: distances.warped(these, those, stretch, open_ended)


def _periodicities(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    rows = [distances.shifted(these[:, row], those[:, row], TEMPO_SHIFT) for row in (0, 1)]
    return np.mean(rows, axis=0)


def _accents(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Accents count as far as both pieces have them: a bagpipe cannot play one note louder."""
    strengths = np.outer(np.square(these).sum(axis=1), np.square(those).sum(axis=1))
    return strengths * distances.shifted(these, those, TEMPO_SHIFT)


def _profile(part: Callable[[Sketches], np.ndarray]) -> Measure:
    """Whether two pieces depart from the rest of the collection in the same direction."""
    return Measure(part, distances.cosine, is_standardised=True)


MFCC = Measure(lambda each: each["mfcc"], _divergence, 3.8)
DELTA = Measure(lambda each: each["delta"], _divergence, 2.0)
FLUCTUATION = Measure(lambda each: each["fluctuation"], distances.euclidean, 6.5)
MOTIFS = Measure(lambda each: each["motifs"], misaligned)
SHARED_MOTIFS = Measure(lambda each: each["motifs"], distances.unshared)
SIGNATURE = Measure(lambda each: each["signature"], _warping(2.0, open_ended=False))
THUMBNAIL = Measure(lambda each: each["thumbnail"], _warping(2.0, open_ended=False))
RHYTHM = Measure(lambda each: each["rhythm"], _warping(TEMPO_STRETCH, open_ended=True))
PERIODICITY = Measure(lambda each: each["periodicity"], _periodicities)
ACCENTS = Measure(lambda each: each["accents"], _accents)
STYLE = Measure(lambda each: each["style"], distances.euclidean)
LEARNED = Measure(lambda each: each["learned"], distances.cosine)
CONTENT_PROFILE = _profile(lambda each: each["content"])
VARIETY_PROFILE = _profile(lambda each: each["variety"])
STYLE_PROFILE = _profile(lambda each: each["style"])
FLUCTUATION_PROFILE = _profile(lambda each: np.log(each["fluctuation"] + FLUCTUATION_FLOOR))


class Method(NamedTuple):
    """A weighted mean of measures. In a large collection, the `cheap` ones make a shortlist."""

    weights: dict[Measure, float]
    cheap: dict[Measure, float]
    is_normalised: bool = False
    finds_duplicates: bool = False


def _alone(measure: Measure) -> Method:
    return Method({measure: 1}, {measure: 1})


_PROFILES = {CONTENT_PROFILE: 2.0, VARIETY_PROFILE: 1, STYLE_PROFILE: 2, FLUCTUATION_PROFILE: 1}
_GAUSSIANS = {MFCC: 2.0, DELTA: 1}
_FLUCTUATIONS = {MFCC: 2.0, FLUCTUATION: 1}
_ALL_THAT_HELP = {**_PROFILES, **_GAUSSIANS, RHYTHM: 2}
DEFAULT_METHOD = "combined"
METHODS = {
    DEFAULT_METHOD: Method(_ALL_THAT_HELP, _PROFILES, is_normalised=True, finds_duplicates=True),
    "gaussian": _alone(MFCC._replace(between=distances.divergence)),
    "double-gaussian": Method(_GAUSSIANS, _GAUSSIANS, is_normalised=True),
    "fluctuation": Method(_FLUCTUATIONS, _FLUCTUATIONS, is_normalised=True),
    "motif": Method({MOTIFS: 1}, {SHARED_MOTIFS: 1}),
    "rhythm": Method({RHYTHM: 1, PERIODICITY: 1, ACCENTS: 2}, {RHYTHM: 1, ACCENTS: 2}),
    "signature": _alone(SIGNATURE),
    "thumbnail": _alone(THUMBNAIL),
    "style": _alone(STYLE),
}


def with_learned(method: Method, weight: float = LEARNED_WEIGHT) -> Method:
    """The method for sketches that have a place in a learned space, as `add_learned` gives them."""
    learned = {LEARNED: weight}
    return method._replace(weights=method.weights | learned, cheap=method.cheap | learned)


def add_learned(sketches: Sketches, points: Floats) -> Sketches:
    """The sketches with one more part: their (pieces, components) in a learned space."""
    dtype = np.dtype([*SKETCH.descr, ("learned", np.float32, points.shape[1:])])
    return np.hstack((as_rows(sketches), points), dtype=np.float32).reshape(-1).view(dtype)


class Comparer:
    """Compares sketches by one method, in the light of a sample of the collection.

    Normalising divides a distance by the two pieces' mean distances to the collection. That makes
    measures commensurate, and keeps a hub, which is near everything, from heading every list.
    """

    def __init__(self, method: Method, sample: Sketches, reference: Reference) -> None:
        self.method, self._reference = method, reference
        parts = {each: each.part(sample) for each in method.weights if each.is_standardised}
        self._moments = {
            measure: (part.mean(axis=0), part.std(axis=0) + MIN_DEVIATION)
            for measure, part in parts.items()
        }
        pivots = sample[evenly(len(sample), PIVOTS)]
        normalised = method.weights if method.is_normalised else {}
        self._pivots = {measure: self._part(measure, pivots) for measure in normalised}

    def scales(self, sketches: Sketches) -> np.ndarray:
        """(pieces, measures): the square root of each one's mean distance to the collection."""
        scales = np.ones((len(sketches), len(self.method.weights)))
        for column, (measure, pivots) in enumerate(self._pivots.items()):
            sums = measure.between(self._part(measure, sketches), pivots).sum(axis=1)
            # The usual distance counts as one more pivot, for a collection of one or two.
            scales[:, column] = np.sqrt((sums + measure.usual) / (len(pivots) + 1))
        return scales

    def between(
        self, these: Sketches, our_scales: np.ndarray, those: Sketches, their_scales: np.ndarray
    ) -> np.ndarray:
        total = np.zeros((len(these), len(those)))
        for column, (measure, weight) in enumerate(self.method.weights.items()):
            scales = np.outer(our_scales[:, column], their_scales[:, column])
            total += weight * self._measured(measure, these, those) / scales
        return total / sum(self.method.weights.values())

    def roughly(self, these: Sketches, those: Sketches) -> np.ndarray:
        """By the cheap measures alone, and not normalised: enough for a shortlist."""
        total = np.zeros((len(these), len(those)))
        for measure, weight in self.method.cheap.items():
            total += weight * self._measured(measure, these, those) / measure.usual
        return total

    def _measured(self, measure: Measure, these: Sketches, those: Sketches) -> np.ndarray:
        return measure.between(self._part(measure, these), self._part(measure, those))

    def _part(self, measure: Measure, sketches: Sketches) -> np.ndarray:
        part = measure.part(sketches)
        if measure is STYLE:
            return self._reference.space.project(part) @ self._whitener
        if measure.is_standardised:
            mean, deviation = self._moments[measure]
            return (part - mean) / deviation
        return part

    @cached_property
    def _whitener(self) -> np.ndarray:
        return whitener(self._reference.points)
