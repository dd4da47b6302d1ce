import numpy as np

from earmark.analysis.events import Features, Segment, Window
from earmark.archive.piece_collector import UNDECIDED_HOPS, Classes, PieceCollector
from earmark.archive.records import PieceSpan

COMMIT_DELAY = 30
CLASSES = Classes({"solo", "choir"}, {"speech"})


def cut(heard, segments=None, seconds=30, spans=None):
    """Each piece with the times of its kept hops, for runs of (label, seconds)."""
    labels = [label for label, length in heard for _ in range(round(2 * length))]
    ends = np.cumsum([length for _, length in segments or heard]).tolist()
    due = [
        Segment(end - n, end, label, 1)
        for end, (label, n) in zip(ends, segments or heard, strict=True)
    ]
    collector, pieces = PieceCollector(CLASSES, seconds, spans), []
    for at, label in enumerate(labels):
        committed = [each for each in due if each.end + COMMIT_DELAY == at / 2]
        events = [Features(at / 2, None, None, None), Window(at / 2, label, {}, 0), *committed]
        pieces += collector.push(events)
        assert len(collector._hops) <= UNDECIDED_HOPS
    pieces += collector.push([each for each in due if each.end + COMMIT_DELAY >= len(labels) / 2])
    pieces += collector.flush(len(labels) / 2)
    return {span[:3]: [each.time for each in music] for span, music in pieces}


def times(*stretches):
    return [at / 2 for start, end in stretches for at in range(2 * start, 2 * end)]


def test_a_short_file_is_one_piece_without_its_speech_and_silence():
    heard = [("silence", 2), ("speech", 40), ("solo", 10), ("speech", 5), ("choir", 63)]
    assert cut(heard) == {(0, 120, "choir"): times((42, 52), (57, 77))}


def test_a_breath_is_kept_so_that_the_rhythm_is():
    assert cut([("solo", 9), ("silence", 2), ("solo", 9), ("silence", 1)]) == {
        (0, 21, "solo"): times((0, 20))
    }


def test_a_short_talk_is_a_piece_with_no_music():
    assert cut([("speech", 20)]) == {(0, 20, "speech"): []}


def test_a_long_file_gives_the_start_of_each_music_segment():
    heard = [("speech", 50), ("solo", 900), ("solo", 20), ("other", 300), ("choir", 40)]
    assert cut(heard) == {
        (50, 950, "solo"): times((50, 80)),
        (950, 970, "solo"): times((950, 970)),
        (1270, 1310, "choir"): times((1270, 1300)),
    }


def test_zero_seconds_keeps_all():
    assert cut([("solo", 400)], seconds=0) == {(0, 400, "solo"): times((0, 400))}


def test_given_spans_outweigh_the_segmenter_and_a_model_that_hears_only_talk():
    spans = [PieceSpan(5, 15, "solo"), PieceSpan(300, 340, "choir")]
    assert cut([("speech", 100), ("choir", 300)], spans=spans) == {
        (5, 15, "solo"): times((5, 15)),
        (300, 340, "choir"): times((300, 330)),
    }
