import multiprocessing

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.ring import Ring

PCM = PcmFormat(8000, 3, "s32le")
ALL = range(3)


def numbered(start, end):
    return np.arange(3 * start, 3 * end, dtype=np.int32).reshape(-1, 3)


@given(st.lists(st.tuples(st.integers(0, 40), st.booleans()), max_size=30))
def test_a_reader_gets_every_frame_or_knows_how_many_it_missed(steps):
    ring, position = Ring(PCM, capacity=16, readers=1), 0
    for frames, reads in steps:
        ring.write(numbered(ring.written, ring.written + frames).tobytes())
        if reads:
            missed, data = ring.read(position, ring.written, ALL)
            assert missed == max(0, ring.written - position - 16)
            assert data == numbered(position + missed, ring.written).tobytes()
            position = ring.written


def test_a_reader_can_take_some_channels():
    ring = Ring(PCM, capacity=16, readers=1)
    ring.write(numbered(0, 20).tobytes())
    assert ring.read(10, 20, range(1, 3)) == (0, numbered(10, 20)[:, 1:].tobytes())


def test_room_is_set_by_the_slowest_reader_that_is_left():
    ring = Ring(PCM, capacity=16, readers=2)
    ring.write(numbered(0, 10).tobytes())
    ring.release(0, 8)
    assert ring.room == 6
    ring.release(1)
    assert ring.room == 14


def write_without_pause(ring, total):
    for start in range(0, total, 500):
        ring.write(numbered(start, start + 500).tobytes())


def test_frames_that_another_process_overwrites_during_a_read_count_as_missed():
    ring, total = Ring(PCM, capacity=4000, readers=1), 5_000_000
    spawn = multiprocessing.get_context("spawn")
    writer = spawn.Process(target=write_without_pause, args=(ring, total))
    writer.start()
    writer.join(0.1)
    while writer.is_alive():
        end = ring.written
        start = max(0, end - ring.capacity)
        missed, data = ring.read(start, end, ALL)
        assert data == numbered(start + missed, end).tobytes()
    assert ring.written == total
