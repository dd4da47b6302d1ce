"""`earmark train`: from what was heard in labelled recordings to a model."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.models.model import Model
from earmark.models.segmentation.segmenter import SILENCE
from earmark.models.window_features import FeatureKind
from earmark.training import segmenter_fit
from earmark.training.extraction import ExtractedRecording
from earmark.training.head import adapted_head, examples_of, new_head
from earmark.training.labels import Label, Warn, listed
from earmark.training.observed import ANY_MUSIC
from earmark.training.vocabulary import Classes


@dataclass(frozen=True)
class Trained:
    model: Model
    seconds: dict[str, float]  # of examples, by label
    groups: dict[str, int]
    strength: float
    held_out: dict[str, float] | None
    boundaries: int
    refitted_boundaries: tuple[str, ...]
    refitted_durations: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {
            "model": self.model.id,
            "classes": {
                name: {
                    "music": name in (*self.model.music, ANY_MUSIC),
                    "seconds": round(self.seconds.get(name, 0.0), 1),
                    "groups": self.groups.get(name, 0),
                }
                for name in (*self.model.classes, *self.seconds)
            },
            "strength": self.strength,
            "held_out": self.held_out,
            "boundaries": self.boundaries,
            "refitted_boundaries": self.refitted_boundaries,
            "refitted_durations": self.refitted_durations,
        }


def with_features(base: Model, features: FeatureKind) -> Model:
    """A model to listen with. Its head is of no use until it has been fitted again."""
    if features == "network" and not base.network:
        raise EarmarkError(f"the model {base.name} has no network. Leave out --model.")
    return replace(base, features=features, network=base.network if features == "network" else {})


def train(
    base: Model,
    name: str,
    classes: Classes,
    recordings: Sequence[ExtractedRecording],
    warn: Warn,
    rehearsal: Floats | None = None,
) -> Trained:
    """Fit a new head on the base model's features or, given a `rehearsal`, adapt its own."""
    examples = examples_of(recordings)
    if rehearsal is None:
        head = new_head(classes, examples)
    else:
        head = adapted_head(base, classes, examples, rehearsal)
    model = replace(
        base,
        name=name,
        classes=classes.names,
        music=classes.music,
        head=head.refit.perceptron,
        durations={key: prior for key, prior in base.durations.items() if key in classes.names},
        includes=_includes(base, classes),
    )
    durations = segmenter_fit.duration_priors(model, recordings)
    judges = segmenter_fit.boundary_classifiers(model, head, recordings)
    model = replace(
        model,
        durations=model.durations | durations,
        energy_boundary=judges.get("energy", model.energy_boundary),
        divergence_boundary=judges.get("divergence", model.divergence_boundary),
    )
    return Trained(
        model,
        *_census(recordings, {example.label for example in examples}, warn),
        head.refit.strength,
        head.held_out,
        segmenter_fit.count_boundaries(recordings),
        tuple(judges),
        tuple(durations),
    )


def _includes(base: Model, classes: Classes) -> dict[str, dict[str, float]]:
    """The base model's, among those of its classes that are still there and on the same side."""
    same = {name for name in classes.names if (name in classes.music) == (name in base.music)}
    return {
        name: kept
        for name, shares in base.includes.items()
        if name in same and (kept := {part: shares[part] for part in shares if part in same})
    }


def _census(
    recordings: Sequence[ExtractedRecording], used: set[Label], warn: Warn
) -> tuple[dict[str, float], dict[str, int]]:
    seconds, groups, unused = defaultdict[str, float](float), set(), []
    for extracted in recordings:
        for label, part in zip(extracted.recording.labels, extracted.observed.parts, strict=True):
            if label in used:
                seconds[label.text] += part.end - part.start
                groups.add((label.text, label.group))
            elif label.text != SILENCE:
                unused.append(label.place)
    if unused:
        warn(f"{listed(unused)}: too short or too quiet to learn a class from.")
    return dict(seconds), dict(Counter(name for name, _ in groups))
