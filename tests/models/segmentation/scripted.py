"""Windows for the segmenter, from a classifier that is told the answers."""

from dataclasses import replace

import numpy as np

from earmark.dsp.content.summary import HopSummary
from earmark.models.classifier import Classifier
from earmark.models.model import load_model
from earmark.models.perceptron import Perceptron
from earmark.models.segmentation.segmenter import Segmenter
from earmark.models.window_features import WindowFeatures

CLASSES = load_model().classes
HISS_DB, PERFORMANCE_DB = -60, -25
TUNE_STEPS = 30
VOICE_FEATURES = 100  # after the answers, as a network also hears who is performing
SCALE_BINS = np.array([0, 10, 20, 25, 35, 45, 55])


def told_the_answers(name):
    return replace(
        load_model(name), head=Perceptron([(np.eye(6 + VOICE_FEATURES, 6), np.zeros(6))])
    )


MODEL = told_the_answers("default")


def windows(script):
    """From (label, seconds) pairs. A "pause" is hiss, and "solo 2" is another singer's song."""
    rng = np.random.default_rng(0)
    names = [name for name, seconds in script for _ in range(int(2 * seconds))]
    levels = np.array([HISS_DB if name == "pause" else PERFORMANCE_DB for name in names])
    levels = levels + rng.normal(0, 1, len(names))
    voices = {name: _voice(rng) for name in dict(script)}
    others = np.random.default_rng(1)
    signatures = {name: others.normal(3, 0.5, VOICE_FEATURES) for name in dict(script)}
    for step, name in enumerate(names):
        near = slice(max(step - 3, 0), step + 3)
        sounding = [each.split()[0] for each in names[near] if each != "pause"] or ["other"]
        shares = np.array([sounding.count(label) / len(sounding) for label in CLASSES])
        yield WindowFeatures(
            np.r_[np.log(shares + 0.01), others.normal(signatures[name])].astype(np.float32),
            10 * np.log10(np.mean(10 ** (levels[near] / 10))),
            levels[step],
            next(voices[name]),
        )


def _voice(rng):
    """The hops of one tune, over and over, in a timbre and a key of its own."""
    timbre, key = rng.normal(0, 8, 12), rng.integers(60)
    notes = rng.choice(SCALE_BINS, TUNE_STEPS) + key
    while True:
        for note in notes:
            distances = (np.arange(60) - note + 30) % 60 - 30
            chroma = np.exp(-(distances**2) / 6) + rng.uniform(0.1, 0.3, (2, 60))
            heard = timbre + rng.normal(0, 8, 12)
            yield HopSummary(0.0, heard.astype("f4"), chroma.astype("f4"), 0.8, note / 60 - 1)


def run(script, limits=None, model=MODEL):
    """Each step's committed and provisional segments, and all the segments in the end."""
    segmenter = Segmenter(model, limits)
    steps = [segmenter.push(each) for each in Classifier(model).push(list(windows(script)))]
    committed = [segment for segments, _ in steps for segment in segments]
    return steps, committed + segmenter.flush(len(steps) / 2)
