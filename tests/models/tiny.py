"""A very small model with random weights. Running this module writes the sample of the format.

Once a format version is released, its sample must never be written again.
"""

from pathlib import Path

import numpy as np

from earmark.dsp.content.descriptors import DESCRIPTORS
from earmark.dsp.content.pulse import PULSES
from earmark.models.boundary_layout import FEATURES
from earmark.models.model import FORMAT_VERSION, Model, SegmenterWeights, SmoothingSettings
from earmark.models.network import BRANCHES
from earmark.models.perceptron import Perceptron

SAMPLES = Path(__file__).parent / "samples"
CHANNELS = 2


def constant(inputs, *bias):
    return Perceptron([(np.zeros((inputs, len(bias))), np.array(bias))])


def tiny_model():
    rng, network = np.random.default_rng(0), {}
    widths = {"picture": 1, "descriptors": DESCRIPTORS + PULSES, "trunk": 3 * CHANNELS}
    for branch, inputs in widths.items():
        for index, stride in enumerate(BRANCHES[branch]):
            shape = max(stride.frames, 2), stride.bins, CHANNELS if index else inputs, CHANNELS
            network[f"network.{branch}.{index}.weights"] = rng.normal(0.1, 0.2, shape).astype("f4")
            network[f"network.{branch}.{index}.bias"] = np.full(CHANNELS, 0.1, "f4")
    return Model(
        "tiny",
        ("talk", "žalostinka", "zbor", "other"),
        ("žalostinka", "zbor"),
        "network",
        constant(2 * CHANNELS, *np.log([1, 6, 2, 1])),
        constant(FEATURES, -3),
        constant(FEATURES, -3),
        {"talk": (20.0, 10.0)},
        network,
        SmoothingSettings(change=0.02),
        SegmenterWeights(evidence=0.1, kinship=0.3, music_bias=-0.5),
        {"zbor": {"žalostinka": 0.25}},
    )


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    tiny_model().save(SAMPLES / f"model-{FORMAT_VERSION}.npz")
