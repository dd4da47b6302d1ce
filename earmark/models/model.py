"""A model: its classes, its classifier and its segmenter's settings, in one file."""

import math
from dataclasses import asdict, astuple, dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.models import store
from earmark.models.boundary_layout import FEATURES, FORMAT_1_FEATURES
from earmark.models.encoder.transformer import EMBEDDING_SIZE
from earmark.models.encoder.weights import FINGERPRINT, load_weights
from earmark.models.names import MODEL_FORMAT_VERSION, SHIPPED_MODELS
from earmark.models.network import Network
from earmark.models.perceptron import Perceptron
from earmark.models.window_features import FeatureKind, WindowFeatureExtractor

FORMAT_VERSION = MODEL_FORMAT_VERSION
# The class, in a model that has it, of sound that nobody is performing.
OTHER = "other"
MAX_CLASSES = 100
PLAIN_FEATURES = {"content": 173, "marolt": 9}


@dataclass(frozen=True)
class SmoothingSettings:
    """How earlier windows bear on this one. See `smoothing`."""

    evidence: float = 1.0  # the exponent on a window's classes of music: windows overlap
    change: float = 0.5  # the chance in each step of a fresh start between kinds of sound
    change_of_music: float = 0.5  # the same between classes of music, which is rarer
    sharpness: float = 1.0  # the exponent that calibrates the result


@dataclass(frozen=True)
class SegmenterWeights:
    """The weights in the segmenter's dynamic programme."""

    bias: float = 0.0  # added to the log odds of every boundary
    evidence: float = 0.0  # on the log probabilities of a segment's class; the paper has none
    duration: float = 1.0  # on the duration priors
    sharpness: float = 1.0  # the exponent that calibrates a segment's confidence
    kinship: float = 0.1  # the share of the evidence for any music that counts for each class of it
    music_bias: float = 0.0  # added too where music follows music


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    classes: tuple[str, ...]
    music: tuple[str, ...]
    features: FeatureKind
    head: Perceptron  # from a window's features to the log odds of each class
    energy_boundary: Perceptron
    divergence_boundary: Perceptron
    durations: dict[str, tuple[float, float]]  # mean and deviation in seconds, by class
    network: store.Arrays = field(default_factory=dict)
    context: SmoothingSettings = SmoothingSettings()
    cutting: SegmenterWeights = SegmenterWeights()
    # A choir has solo lines, and a drummer rests. {"choir": {"solo": 0.3}} lets a window that
    # sounds like a solo count that much for a choir, so that earlier windows can settle it.
    includes: dict[str, dict[str, float]] = field(default_factory=dict)
    as_paper: bool = False  # find, judge and label segments by Marolt's own rules

    @cached_property
    def id(self) -> str:
        settings = np.frombuffer(repr(self._meta()).encode(), np.uint8)
        return f"{self.name}-{store.fingerprint({**self._arrays(), 'settings': settings})}"

    @cached_property
    def embedding_id(self) -> str | None:
        """Equal for models whose windows' embeddings can be compared. None if it has none."""
        if self.features == "large":
            return f"encoder-{FINGERPRINT}"
        return f"network-{store.fingerprint(self.network)}" if self.features == "network" else None

    @property
    def network_features(self) -> int:
        """How many of a window's features, from the first, come from Earmark's own network."""
        if self.features in PLAIN_FEATURES:
            return 0
        return self.head.inputs - EMBEDDING_SIZE * (self.features == "large")

    @cached_property
    def is_music(self) -> NDArray[np.bool_]:
        return np.isin(self.classes, self.music)

    @cached_property
    def is_other(self) -> NDArray[np.bool_]:
        return np.isin(self.classes, [OTHER])

    @cached_property
    def inclusion(self) -> NDArray[np.float64]:
        """`includes` as (class, what it sounds like)."""
        rows = [self.includes.get(name, {}) | {name: 1.0} for name in self.classes]
        return np.array([[row.get(name, 0.0) for name in self.classes] for row in rows], float)

    def boundary_log_odds(self, kind: str, features: Floats) -> float:
        """For an "energy" or a "divergence" candidate, from the columns of `boundary_layout`."""
        classifier = self.energy_boundary if kind == "energy" else self.divergence_boundary
        return classifier(features[None, : classifier.inputs]).item()

    def extractor(self) -> WindowFeatureExtractor:
        return WindowFeatureExtractor(self.features, self.network)

    def save(self, path: Path) -> None:
        store.save(path, "model", FORMAT_VERSION, self._meta(), self._arrays())

    def _meta(self) -> dict[str, Any]:
        """What format 1 lacks is left out at its default, so that its models keep their ids."""
        cutting = {name: float(value) for name, value in asdict(self.cutting).items()}
        for name in "kinship", "music_bias":
            if cutting[name] == getattr(SegmenterWeights, name):
                del cutting[name]
        return {
            "name": self.name,
            "classes": list(self.classes),
            "music": list(self.music),
            "features": self.features,
            "durations": {name: list(map(float, each)) for name, each in self.durations.items()},
            "includes": self.includes,
            "context": {name: float(value) for name, value in asdict(self.context).items()},
            "cutting": cutting,
        } | ({"as_paper": True} if self.as_paper else {})

    def _arrays(self) -> dict[str, NDArray]:
        return {
            **self.network,
            **self.head.arrays("head"),
            **self.energy_boundary.arrays("energy_boundary"),
            **self.divergence_boundary.arrays("divergence_boundary"),
        }


def load_model(which: Model | str | Path | None = None) -> Model:
    """The default model, a shipped one by name, or the one in a file."""
    if isinstance(which, Model):
        return which
    which = "default" if which is None else which
    path = store.SHIPPED / f"{which}.npz" if which in SHIPPED_MODELS else Path(which)
    if not path.exists():
        raise EarmarkError(
            f"there is no model {which}. Give a file made by `earmark train`, "
            f"or one of: {', '.join(SHIPPED_MODELS)}."
        )
    meta, arrays = store.load(path, "model", FORMAT_VERSION)
    try:
        model = _assemble(meta, arrays)
    except (AttributeError, KeyError, IndexError, TypeError, ValueError) as error:
        raise EarmarkError(f"the model {path} is damaged. Copy or train it again.") from error
    if model.features == "large":
        load_weights()  # so that their absence is refused before any work starts
    return model


def _assemble(meta: dict[str, Any], arrays: store.Arrays) -> Model:
    model = Model(
        meta["name"],
        tuple(meta["classes"]),
        tuple(meta["music"]),
        meta["features"],
        Perceptron.from_arrays(arrays, "head"),
        Perceptron.from_arrays(arrays, "energy_boundary"),
        Perceptron.from_arrays(arrays, "divergence_boundary"),
        {name: (mean, deviation) for name, (mean, deviation) in meta["durations"].items()},
        {name: values for name, values in arrays.items() if name.startswith("network.")},
        SmoothingSettings(**meta["context"]),
        SegmenterWeights(**meta["cutting"]),
        {name: dict(shares) for name, shares in meta.get("includes", {}).items()},
        meta.get("as_paper", False) is True,
    )
    finite = all(np.abs(values).max() <= np.finfo(np.float32).max for values in arrays.values())
    if not (finite and _names_agree(model) and _shapes_agree(model) and _settings_agree(model)):
        raise ValueError("the model's parts do not agree")
    return model


def _names_agree(model: Model) -> bool:
    names = {name for name in model.classes if isinstance(name, str)} - {"", "silence"}
    mentioned = set(model.music).union(model.includes, *model.includes.values())
    return len(names) == len(model.classes) <= MAX_CLASSES and mentioned <= names


def _shapes_agree(model: Model) -> bool:
    if model.features in ("network", "large"):
        features = Network(model.network).features + EMBEDDING_SIZE * (model.features == "large")
    else:
        features = PLAIN_FEATURES[model.features]
    columns = model.energy_boundary.inputs
    return (
        _maps(model.head, features, len(model.classes))
        and FORMAT_1_FEATURES <= columns <= FEATURES
        and _maps(model.energy_boundary, columns, 1)
        and _maps(model.divergence_boundary, columns, 1)
    )


def _maps(perceptron: Perceptron, inputs: int, outputs: int) -> bool:
    widths = [inputs, *(bias.size for _, bias in perceptron.layers[:-1]), outputs]
    shapes = [(weights.shape, bias.shape) for weights, bias in perceptron.layers]
    return shapes == [(pair, pair[1:]) for pair in pairwise(widths)]


def _settings_agree(model: Model) -> bool:
    context = model.context
    return (
        all(map(math.isfinite, (*astuple(context), *astuple(model.cutting))))
        and model.cutting.kinship >= 0
        and bool(((model.inclusion >= 0) & (model.inclusion <= 1)).all())
        and all(0 < chance <= 1 for chance in (context.change, context.change_of_music))
        and all(0 < value < math.inf for prior in model.durations.values() for value in prior)
    )
