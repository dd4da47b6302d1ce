import ctypes
import multiprocessing
import threading

import pytest

from earmark.stream.capture.channel import MessageReceiver, MessageSender
from earmark.stream.capture.messages import AlarmMessage, Audio
from testbed.rig import PATIENCE_SECONDS


@pytest.fixture
def post():
    (receiving, sending), collected = multiprocessing.Pipe(duplex=False), ctypes.c_int64()
    outbox = MessageSender(sending, collected)
    with sending:
        with receiving:
            yield outbox, MessageReceiver(receiving, collected)
        outbox.close()


@pytest.mark.parametrize("first", [Audio(0, 0), AlarmMessage("recording", "long " * 100_000)])
def test_telling_never_waits_for_a_reader_and_keeps_the_order(post, first):
    outbox, inbox = post
    notices = [first, *(Audio(at, at + 1) for at in range(5000))]
    teller = threading.Thread(target=lambda: [outbox.tell(0, one) for one in notices], daemon=True)
    teller.start()
    teller.join(PATIENCE_SECONDS)
    assert not teller.is_alive()
    for notice in notices:
        assert inbox.collect() == (0, notice)
        outbox.tell(1, notice)
    assert [inbox.collect() for _ in notices] == [(1, notice) for notice in notices]
    outbox.tell(None, first)
    assert inbox.collect() == (None, first)
