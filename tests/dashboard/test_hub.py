import json
import math
import socket
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosedError

from earmark.analysis.events import Levels
from earmark.dashboard import commands, hub, messages, outbox
from earmark.dashboard.feed import MirroredList
from earmark.dashboard.server import Dashboard
from earmark.errors import EarmarkError
from earmark.takes.journal import as_record
from tests.dashboard.clients import client_of
from tests.dashboard.takes import SECONDS, SEGMENTS, replay_deck


def test_a_client_hears_every_window_and_column_once(dashboard, deck):
    with client_of(dashboard) as client:
        client.until("status")
        deck.pause(True)
        deck.start()
        client.until("take", lambda take: take["classes"])
        deck.pause(False)
        client.until_state("ended")
    times = [message["time"] for message in client.heard if message["type"] == "window"]
    assert times == list(np.arange(0, SECONDS, 0.5))
    for kind in ("mel", "chroma"):
        runs = [frame[1:] for frame in client.frames if frame[0] == kind]
        columns = [start + step * np.arange(len(rows)) for start, step, rows in runs]
        np.testing.assert_allclose(np.concatenate(columns), np.arange(20 * SECONDS) / 20)
    mirrored = [(each["start"], each["end"], each["label"]) for each in client.mirrored("segments")]
    assert mirrored == [(each.start, each.end, each.label) for each in SEGMENTS]


def test_closing_sends_the_last_of_the_take(tmp_path):
    deck = replay_deck(tmp_path)
    dashboard = Dashboard(port=0).__enter__()
    dashboard.show(deck)
    with client_of(dashboard) as client:
        client.until("status")
        deck.run()
        dashboard.__exit__()
        client.until_state("ended")
    assert [each["provisional"] for each in client.mirrored("segments")] == [False] * 4


def test_a_client_that_stops_reading_holds_up_no_one_and_catches_up(dashboard, deck, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_BYTES", 2**14)
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    narrow.connect(("127.0.0.1", urlsplit(dashboard.url).port))
    with client_of(dashboard, sock=narrow, max_queue=1) as slow, client_of(dashboard) as prompt:
        slow.until("status")
        deck.set_speed(60)
        deck.start()
        prompt.until_state("ended")
        # Reading through so narrow a window would take half a minute.
        narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
        slow.until_state("ended")
    assert sum(message["type"] == "window" for message in slow.heard) < 2 * SECONDS
    assert slow.mirrored("segments") == prompt.mirrored("segments")
    assert len(slow.mirrored("flags")) == 2


def test_one_client_too_many_is_turned_away(dashboard, monkeypatch):
    monkeypatch.setattr(hub, "MAX_CLIENTS", 1)
    with client_of(dashboard) as first:
        first.until("status")
        with client_of(dashboard) as second, pytest.raises(ConnectionClosedError, match="1013"):
            second.until("status")


def test_levels_are_the_same_written_directly():
    stereo = Levels(1.05, (-6.25, -120.0), (-6.0, -120.0), (-9.5, -120.0), -9.0, -10.0, -11.0, -0.5)
    broken = replace(stereo, peak=(math.inf, 0.0), momentary=math.nan)
    for levels in (stereo, broken, Levels(0.05, (-1.0,), (0.5,), (-4.0,), -3.0, -3.0, -3.0, None)):
        assert json.loads(messages.levels(levels)) == as_record(levels)


@given(st.lists(st.lists(st.integers(0, 2), max_size=5)))
def test_a_mirrored_list_keeps_its_mirror_true(versions):
    source, mirror = iter(versions), []
    mirrored = MirroredList("numbers", lambda: next(source), lambda number: number)
    for version in versions:
        if change := mirrored.update():
            mirror[change["keep"] :] = change["items"]
        assert mirror == version == mirrored.after(0)["items"]


BAD_COMMANDS = [
    "not json",
    b"\x00",
    "[" * 5000,
    '{"type": ["stop"]}',
    '{"type": "stop"}',
    '{"type": "stop", "take": "an earlier one"}',
    '{"type": "watch", "deck": 1}',
    '{"type": "watch", "deck": -1}',
    '{"type": "speed", "take": "ID", "speed": NaN}',
    '{"type": "edit", "take": "ID", "edit": {"type": "split", "at": Infinity}}',
    '{"type": "edit", "take": "ID", "edit": {"type": "relabel", "at": 1, "label": "\\ud800"}}',
    '{"type": "next_take", "take": "ID"}',
]


def test_a_bad_command_gets_an_error_and_changes_nothing(dashboard, take):
    with client_of(dashboard) as client:
        identity = client.until("take")["id"]
        for command in BAD_COMMANDS:
            is_text = isinstance(command, str)
            client.socket.send(command.replace("ID", identity) if is_text else command)
            assert client.until("error")["text"]
    assert not take.can_undo


JSON = st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists)
NAMES = st.sampled_from(sorted({name for each in commands.FIELDS.values() for name in each}))


@given(st.sampled_from(sorted(commands.FIELDS)), st.dictionaries(NAMES, JSON))
def test_any_json_is_a_whole_command_or_a_clear_error(kind, fields):
    with suppress(EarmarkError):
        assert commands.parse(json.dumps({"type": kind, **fields})).keys() >= {
            *commands.FIELDS[kind]
        }


def test_a_command_that_is_too_long_closes_the_socket(dashboard, take):
    with client_of(dashboard) as client, pytest.raises(ConnectionClosedError, match="1009"):
        client.socket.send(" " * (commands.MAX_BYTES + 1))
        client.until("error")


def test_too_many_commands_close_the_socket(dashboard, take):
    with client_of(dashboard) as client, pytest.raises(ConnectionClosedError, match="1008"):
        for _ in range(10 * commands.MAX_BURST):
            client.send(type="watch", deck=0)
        client.until("error")


def test_the_token_bucket_refills_with_time():
    now = 0.0
    bucket = commands.TokenBucket(lambda: now)
    assert all(bucket.spend() for _ in range(commands.MAX_BURST))
    now += 1
    spent = [bucket.spend() for _ in range(commands.MAX_PER_SECOND + 1)]
    assert spent == [True] * commands.MAX_PER_SECOND + [False]
