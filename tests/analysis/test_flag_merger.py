from earmark.analysis.flag_merger import FlagMerger
from earmark.dsp.faults.clicks import CLICK
from earmark.dsp.faults.clipping import CLIPPING
from earmark.dsp.faults.detection import Detection
from earmark.dsp.faults.gaps import GAP

RATE, QUANTUM = 1000, 50


def merged(seconds, *seen):
    """The flags sent for detections given as (fault, channel, start, end), in milliseconds."""
    merger, sent, by_quantum = FlagMerger(RATE), [], {}
    for fault, channel, start, end in seen:
        now = end + QUANTUM - end % QUANTUM
        by_quantum.setdefault(now, []).append(Detection(now, fault, channel, start, end, 1.0))
    for now in range(QUANTUM, seconds * RATE + 1, QUANTUM):
        sent += merger.advance(now, by_quantum.get(now, []))
    return sent + merger.flush([])


def finished(flags):
    return [(f.kind, f.channel, f.start, f.end, f.detail) for f in flags if not f.ongoing]


def clicks(*times, channel=0):
    return [(CLICK, channel, time, time + 2) for time in times]


def test_near_sightings_merge_and_distant_ones_or_other_channels_do_not():
    assert finished(merged(9, *clicks(1000, 1300, 4000), *clicks(1100, channel=1))) == [
        ("click", 2, 1.1, 1.102, "1 click"),
        ("click", 1, 1.0, 1.302, "2 clicks"),
        ("click", 1, 4.0, 4.002, "1 click"),
    ]


def test_a_click_that_two_detectors_see_counts_once():
    assert finished(merged(5, *clicks(1000, 1001))) == [("click", 1, 1.0, 1.003, "1 click")]


def test_the_corners_of_a_gap_are_not_clicks():
    sent = merged(5, *clicks(999, 1800), (GAP, 0, 1000, 1800))
    assert {flag.kind for flag in sent} == {"dropout"}


def test_a_tick_on_every_turn_of_a_disc_becomes_one_long_stretch():
    rows = finished(merged(1200, *clicks(*range(0, 1_200_000, 1800))))
    assert len(rows) <= 12
    assert rows[-1][3] - rows[-1][2] > 1150


def test_a_lasting_fault_is_updated_once_a_second_under_one_start():
    sent = merged(12, *[(CLIPPING, 0, time, time + 40) for time in range(1000, 6000, QUANTUM)])
    assert {flag.start for flag in sent} == {1.0}
    assert [flag.ongoing for flag in sent] == [True] * 6 + [False]


def test_the_end_of_the_take_releases_what_was_waiting():
    assert finished(merged(2, *clicks(1900))) == [("click", 1, 1.9, 1.902, "1 click")]
