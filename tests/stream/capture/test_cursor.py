from hypothesis import given
from hypothesis import strategies as st

from earmark.stream.capture.cursor import Cursor
from earmark.stream.capture.messages import Gap

END = 30


def read(cursor, step):
    """The ring's position of each frame that is left, or None for one in a gap."""
    frames = []
    while span := cursor.ahead(END):
        count = min(step, span.frames)
        frames += [None] * count if isinstance(span, Gap) else range(span.start, span.start + count)
        cursor.advance(count)
    return frames


@given(st.dictionaries(st.integers(0, END - 1), st.integers(0, 9)), st.integers(1, 9), st.data())
def test_any_frame_can_be_returned_to_even_one_in_a_gap(lengths, step, data):
    timeline = [frame for at in range(END) for frame in [None] * lengths.get(at, 0) + [at]]
    cursor = Cursor([(at, Gap(length, "lost")) for at, length in sorted(lengths.items())])
    assert read(cursor, step) == timeline
    assert cursor.frame_at(END) == cursor.frame == len(timeline)
    cursor.rewind(frame := data.draw(st.integers(0, len(timeline))))
    assert read(cursor, step) == timeline[frame:]
