"""The shipped segmenter, fed by a classifier that is told the answers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark.dsp.content.summary import HopSummary
from earmark.models.classifier import Classifier
from earmark.models.model import load_model
from earmark.models.perceptron import Perceptron
from earmark.models.segmentation.segmenter import Segmenter
from earmark.models.window_features import WindowFeatures

CLASSES = load_model().classes
MODEL = replace(load_model(), head=Perceptron([(np.eye(len(CLASSES)), np.zeros(len(CLASSES)))]))
HISS_DB, PERFORMANCE_DB = -60, -25


def observations(script):
    """From (label, seconds) pairs. A "pause" is hiss, and "solo 2" is another singer's song."""
    rng = np.random.default_rng(0)
    names = [name for name, seconds in script for _ in range(int(2 * seconds))]
    levels = np.array([HISS_DB if name == "pause" else PERFORMANCE_DB for name in names])
    levels = levels + rng.normal(0, 1, len(names))
    voices = {name: (rng.normal(0, 8, 12), rng.normal(0, 0.08, 60)) for name in dict(script)}
    for step, name in enumerate(names):
        near = slice(max(step - 3, 0), step + 3)
        sounding = [each.split()[0] for each in names[near] if each != "pause"] or ["other"]
        shares = np.array([sounding.count(label) / len(sounding) for label in CLASSES])
        timbre, tuning = voices[name]
        yield WindowFeatures(
            np.log(shares + 0.01).astype(np.float32),
            10 * np.log10(np.mean(10 ** (levels[near] / 10))),
            levels[step],
            HopSummary(
                0,
                (timbre + rng.normal(0, 8, 12)).astype("f4"),
                (1 + np.tile(tuning + rng.normal(0, 0.1, 60), (2, 1))).astype("f4"),
                0.0,
                0.0,
            ),
        )


def run(script):
    """Each step's committed and provisional spans, and all the spans in the end."""
    classifier, segmenter = Classifier(MODEL), Segmenter(MODEL)
    steps = [segmenter.push(each) for each in classifier.push(list(observations(script)))]
    committed = [span for spans, _ in steps for span in spans]
    return steps, committed + segmenter.flush(len(steps) / 2)


@pytest.mark.parametrize(
    ("script", "labels", "boundaries"),
    [
        ([("speech", 40), ("solo", 40)], "speech solo", [40]),
        ([("pause", 4), ("choir", 40), ("pause", 6), ("speech", 30)], "choir speech", [47]),
        ([("solo", 40), ("pause", 5), ("solo 2", 40)], "solo solo", [42.5]),
        ([("solo", 30), ("speech", 3), ("solo", 30)], "solo", []),
        ([("solo", 30), ("pause", 1), ("solo", 30)], "solo", []),
        ([("speech", 30), ("pause", 7), ("speech", 30)], "speech", []),
        ([("instrumental", 900)], "instrumental", []),
        ([("bells", 30), ("pause", 60), ("speech", 30)], "bells silence speech", [30, 90]),
        ([("pause", 30), ("solo", 30), ("pause", 20)], "silence solo silence", [30, 60]),
        ([("speech", 30), ("other", 30), ("speech", 30)], "speech other speech", [30, 60]),
        ([("pause", 40), ("speech", 1), ("pause", 40)], "silence", []),
        ([("choir", 2)], "choir", []),
        ([("pause", 2)], "silence", []),
    ],
)
def test_cuts_where_an_archivist_would(script, labels, boundaries):
    _, spans = run(script)
    assert [span.label for span in spans] == labels.split()
    assert [span.start for span in spans[1:]] == pytest.approx(boundaries, abs=1.5)


# With no pause, the divergence peaks only once the 3 s windows are clear of the old class.
@pytest.mark.parametrize(("pause", "delay"), [(3, 3), (0, 6)])
def test_a_boundary_is_provisional_soon_and_committed_within_30_s(pause, delay):
    steps, _ = run([("speech", 40 - pause), ("pause", pause), ("choir", 60)])
    # A step is judged 2 s after its time: the rest of its window, and the front end's delay.
    committed, provisional = steps[2 * (40 + delay - 2)]
    assert not committed
    assert [span.label for span in provisional] == ["speech", "choir"]
    assert [span.label for spans, _ in steps[: 2 * (40 + 30 - 2)] for span in spans] == ["speech"]


@given(
    st.lists(
        st.tuples(st.sampled_from([*CLASSES, "pause", "pause"]), st.integers(1, 25)),
        min_size=1,
        max_size=12,
    )
)
def test_spans_tile_the_take_at_every_step(script):
    steps, final = run(script)
    so_far = []
    for step, (committed, provisional) in enumerate(steps):
        so_far += committed
        spans = so_far + provisional
        assert (spans[0].start, spans[-1].end) == (0, (step + 1) / 2)
        assert all(before.end == after.start for before, after in pairwise(spans))
        assert all(span.end > span.start and 0 <= span.confidence <= 1 for span in spans)
    assert final[: len(so_far)] == so_far
    assert final[-1].end == len(steps) / 2
