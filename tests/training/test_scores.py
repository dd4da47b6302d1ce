import mir_eval
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from earmark.models.segmentation.segmenter import DecodedSegment
from earmark.training.observed import Part
from earmark.training.scores import Judged, SegmentScore, class_score, confusion, speech_or_music

CLASSES = ("speech", "solo", "choir")
SECONDS = 120
# The segmenter makes nothing shorter than 5 s, so it never cuts nearer to the ends than this.
cuts = st.sets(st.integers(20, 4 * SECONDS - 20), min_size=1, max_size=25).map(
    lambda quarters: np.array([0, *sorted(quarters), 4 * SECONDS]) / 4
)


def intervals(edges):
    return np.column_stack((edges[:-1], edges[1:]))


def scored(parts, spans, music=()):
    score = SegmentScore()
    score.add(
        [Part(*part) for part in parts], [DecodedSegment(*span, 1.0) for span in spans], music
    )
    return score


@settings(max_examples=200)
@given(cuts, cuts)
def test_boundary_scores_equal_mir_evals(true, found):
    score = scored(*([(*each, "solo") for each in intervals(edges)] for edges in (true, found)))
    expected = mir_eval.segment.detection(intervals(true), intervals(found), window=3, trim=True)
    assert_allclose((score.precision, score.recall, score.f_measure), expected)


@given(cuts, cuts)
def test_time_labelled_right_equals_mir_evals_weighted_accuracy(true, found):
    names = [[CLASSES[k * k % 3] for k in range(len(edges) - 1)] for edges in (true, found)]
    score = scored(zip(true, true[1:], names[0]), zip(found, found[1:], names[1]))  # noqa: B905
    merged, labels, guesses = mir_eval.util.merge_labeled_intervals(
        intervals(true), names[0], intervals(found), names[1]
    )
    right = np.array(labels) == np.array(guesses)
    expected = mir_eval.chord.weighted_accuracy(right * 1.0, np.diff(merged)[:, 0])
    assert score.time_right == pytest.approx(expected)


def test_boundaries_within_a_class_are_counted_apart():
    parts = [(0, 20, "solo"), (20, 40, "solo"), (40, 60, "solo"), (60, 80, "speech")]
    score = scored(parts, [(0, 21, "solo"), (21, 60, "solo"), (60, 80, "speech")])
    assert (score.same_class_recall, score.recall) == (0.5, 2 / 3)


def test_a_boundary_is_at_the_middle_of_a_short_gap():
    parts = [(0, 20, "solo"), (28, 50, "solo")]
    assert scored(parts, [(0, 24, "solo"), (24, 50, "solo")]).f_measure == 1
    assert scored(parts, [(0, 20, "solo"), (20, 50, "solo")]).f_measure == 0


def test_nothing_is_scored_where_nothing_is_labelled():
    parts = [(30, 50, "solo"), (50, 70, "choir"), (200, 230, "speech")]
    edges = [0, 31, 50, 69, 120, 200, 215, 300]
    score = scored(parts, [(*each, "solo") for each in intervals(edges)])
    assert (score.true, score.found, score.matched, score.seconds) == (1, 2, 1, 70)


def test_any_class_of_music_is_right_for_music():
    spans = [(0, 10, "solo"), (10, 30, "choir"), (30, 40, "speech")]
    assert scored([(0, 40, "music")], spans, CLASSES[1:]).time_right == 0.75
    assert scored([(0, 40, "music")], spans, ("music", "solo")).time_right == 0


def test_class_scores_average_over_clips_and_then_classes():
    speech, solo, choir = np.eye(3)
    clips = [
        Judged("speech", np.array([speech] * 99)),
        Judged("speech", np.array([solo, speech])),
        Judged("solo", np.array([solo, choir, choir, choir])),
    ]
    expected = [[0.75, 0.25, 0], [0, 0.25, 0.75], [np.nan] * 3]
    assert_allclose(confusion(clips, CLASSES, CLASSES), expected)
    assert class_score(clips, CLASSES, CLASSES) == 0.5


def test_a_class_that_is_not_in_question_cannot_be_chosen():
    clips = [Judged("solo", np.array([[0.1, 0.2, 0.7]])), Judged("choir", np.array([[1, 0, 0]]))]
    assert class_score(clips, CLASSES, CLASSES[:2]) == 1


def test_speech_is_weighed_against_all_music_together():
    mixed = np.array([[0.4, 0.3, 0.3]])
    clips = [Judged("music", mixed), Judged("solo", mixed), Judged("speech", mixed)]
    assert speech_or_music(clips, CLASSES, CLASSES[1:]) == 0.5
