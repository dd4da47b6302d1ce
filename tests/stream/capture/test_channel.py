import ctypes
import multiprocessing
import threading

import pytest

from earmark.stream.capture.channel import MessageReceiver, MessageSender
from earmark.stream.capture.messages import AlarmMessage, Audio
from testbed.rig import PATIENCE_SECONDS


@pytest.fixture
def channel():
    (receiving, sending), received = multiprocessing.Pipe(duplex=False), ctypes.c_int64()
    sender = MessageSender(sending, received)
    with sending:
        with receiving:
            yield sender, MessageReceiver(receiving, received)
        sender.close()


@pytest.mark.parametrize("first", [Audio(0, 0), AlarmMessage("recording", "long " * 100_000)])
def test_sending_never_waits_for_a_reader_and_keeps_the_order(channel, first):
    sender, receiver = channel
    messages = [first, *(Audio(at, at + 1) for at in range(5000))]
    thread = threading.Thread(target=lambda: [sender.send(0, one) for one in messages], daemon=True)
    thread.start()
    thread.join(PATIENCE_SECONDS)
    assert not thread.is_alive()
    for message in messages:
        assert receiver.receive() == (0, message)
        sender.send(1, message)
    assert [receiver.receive() for _ in messages] == [(1, message) for message in messages]
    sender.send(None, first)
    assert receiver.receive() == (None, first)
