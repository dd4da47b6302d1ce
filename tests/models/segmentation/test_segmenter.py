"""The shipped segmenter, fed by a classifier that is told the answers."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark.errors import EarmarkError
from earmark.models.segmentation.limits import segment_limits
from tests.models.segmentation.scripted import CLASSES, MODEL, run, told_the_answers

SCRIPTS = st.lists(
    st.tuples(st.sampled_from([*CLASSES, "pause", "pause"]), st.integers(1, 25)),
    min_size=1,
    max_size=12,
)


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
        ([("solo", 15), ("pause", 4)] * 5, "solo", []),
        ([("speech", 4), ("pause", 1), ("solo", 40)], "speech solo", [4.5]),
        (
            [("choir", 40), ("pause", 2), ("speech", 4), ("pause", 2), ("choir 2", 40)],
            "choir speech choir",
            [41, 47],
        ),
        ([("pause", 20), ("speech", 3), ("pause", 20)], "silence speech silence", [20, 23]),
        ([("pause", 20), ("solo", 3), ("pause", 20)], "silence solo silence", [20, 23]),
        ([("pause", 20), ("other", 5), ("pause", 20)], "silence other silence", [20, 25]),
        ([("solo", 30), ("pause", 11), ("choir", 30)], "solo choir", [35.5]),
        ([("solo", 30), ("pause", 14), ("choir", 30)], "solo silence choir", [30, 44]),
        ([("solo", 30), ("pause", 11), ("speech", 30)], "solo silence speech", [30, 41]),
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


@pytest.mark.parametrize("model", [MODEL, told_the_answers("marolt")], ids=["default", "marolt"])
@given(SCRIPTS)
def test_segments_tile_the_take_at_every_step(model, script):
    steps, final = run(script, model=model)
    so_far = []
    for step, (committed, provisional) in enumerate(steps):
        so_far += committed
        spans = so_far + provisional
        assert (spans[0].start, spans[-1].end) == (0, (step + 1) / 2)
        assert all(before.end == after.start for before, after in pairwise(spans))
        assert all(span.end > span.start and 0 <= span.confidence <= 1 for span in spans)
    assert final[: len(so_far)] == so_far
    assert final[-1].end == len(steps) / 2


@given(SCRIPTS, st.sampled_from([0, 3, 12.2, 40]))
def test_no_segment_is_shorter_than_asked_unless_the_take_is(script, shortest):
    _, segments = run(script, segment_limits(shortest, None))
    assert len(segments) == 1 or min(each.end - each.start for each in segments) >= shortest


@pytest.mark.parametrize(
    ("second", "pause", "min_pause", "labels"),
    [
        ("solo 2", 5, 4, "solo solo"),
        ("solo 2", 5, 6, "solo"),
        ("solo 2", 14, 20, "solo"),
        ("solo 2", 24, 20, "solo silence solo"),
        ("choir", 5, 20, "solo choir"),
    ],
)
def test_only_a_pause_as_long_as_asked_parts_one_class(second, pause, min_pause, labels):
    _, segments = run(
        [("solo", 40), ("pause", pause), (second, 40)], segment_limits(None, min_pause)
    )
    assert [each.label for each in segments] == labels.split()


@pytest.mark.parametrize("limits", [(-1, None), (None, 61), (301, 1), (float("nan"), None)])
def test_a_limit_out_of_range_is_refused(limits):
    with pytest.raises(EarmarkError, match="must be from 0 to"):
        segment_limits(*limits)
