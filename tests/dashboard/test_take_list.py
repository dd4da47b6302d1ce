import json
import shutil
import threading

import pytest

from earmark.dashboard import take_list
from earmark.takes.lock import under_review
from testbed.rig import noise, until
from testbed.station import station
from tests.dashboard.clients import client_of, get
from tests.dashboard.takes import finished_take


def rows(dashboard):
    return {row["name"]: row for row in json.loads(get(dashboard, "/takes").body)["takes"]}


def test_each_take_is_a_row_and_a_damaged_one_says_so(dashboard, folder):
    listed = rows(dashboard)
    assert "damaged" in listed.pop("tape-3")["error"]
    assert [row["error"] for row in listed.values()] == [None] * 3
    row = listed["tape-2"]
    assert (row["duration"], row["faults"], row["doubtful"], row["reviewed"]) == (60, 1, 1, False)
    assert (row["notes"], row["titles"]) == ({"place": "Resia"}, ["Žalostinka"])
    assert row["strip"] == [[0.25, "speech"], [0.5, "solo"], [0.75, "choir"], [1, "instrumental"]]
    shutil.rmtree(folder / "tape-10")
    assert "tape-10" not in rows(dashboard)


def test_only_a_listed_take_can_be_opened(dashboard, folder, tmp_path):
    outside = finished_take(tmp_path, "outside").folder
    (folder / "link").symlink_to(outside)
    assert "link" not in rows(dashboard)
    with client_of(dashboard) as client:
        for number, name in enumerate(
            ["link", "../outside", str(outside), "box/../tape-2", "", "\0"]
        ):
            for command in ({"type": "open"}, {"type": "review", "reviewed": True}):
                client.send(**command, name=name, id=number)
                error = client.until("error")
                assert "is not in the list" in error["text"]
                assert error["id"] == number


def test_a_take_is_held_while_any_client_has_it_open(dashboard, folder):
    with client_of(dashboard) as first, client_of(dashboard) as second:
        for client in (first, second):
            client.send(type="open", name="tape-2")
        header, same = first.until("take"), second.until("take")
        assert header == same
        assert (header["deck"], header["listed"], header["status"]["state"]) == (
            None,
            "tape-2",
            "ended",
        )
        first.send(type="open", name="tape-10")
        first.until("take")
        assert under_review(folder / "tape-2")
        second.send(type="close")
        until(lambda: not under_review(folder / "tape-2"))
        assert get(dashboard, f"/audio?take={header['id']}&start=0&end=1").status == 400
    until(lambda: not under_review(folder / "tape-10"))


@pytest.mark.parametrize("path", ["/takes", "/summary?suffix=.csv"])
def test_the_list_is_guarded_like_the_rest(dashboard, folder, path):
    assert b"tape-2" in get(dashboard, path).body
    assert get(dashboard, path, {"Origin": "http://other.example"}).status == 403
    assert get(dashboard, path, {"Host": "rebound.example"}).status == 403


def test_a_single_take_has_no_list(dashboard, take):
    assert b"no list of takes" in get(dashboard, "/takes").body


def test_record_does_not_wait_for_a_take_that_is_slow_to_open(dashboard, tmp_path, monkeypatch):
    earlier, asked, rebuilt = finished_take(tmp_path), threading.Event(), threading.Event()

    def rebuild(folder):
        asked.set()
        rebuilt.wait()
        return earlier

    monkeypatch.setattr(take_list, "open_take", rebuild)
    with station(tmp_path, standby=True) as rig, client_of(dashboard) as client:
        dashboard.show(rig.deck)
        client.until("take")
        client.send(type="open", name="side-a")
        try:
            until(asked.is_set)
            client.send(type="watch", deck=0)
            client.send(type="record", deck=0)
            client.until("status", lambda status: status["decks"][0]["recording"])
        finally:
            rebuilt.set()
        client.send(type="review", name="no such take", reviewed=True)
        client.until("error")
    assert not any(message.get("listed") for message in client.heard)


def test_nothing_is_edited_or_exported_in_standby(dashboard, tmp_path):
    with station(tmp_path, standby=True) as rig, client_of(dashboard) as client:
        dashboard.show(rig.deck)
        rig.start()
        rig.deliver(noise(1))
        identity = client.until("take")["id"]
        client.send(type="edit", take=identity, edit={"type": "marker", "time": 0.5})
        assert "nothing is kept in standby" in client.until("error")["text"]
        assert b"standby" in get(dashboard, f"/export?take={identity}&format=audacity").body
        client.send(type="prepare", deck=0, notes={"tape": 12})
        assert 'valid "notes"' in client.until("error")["text"]
        rig.end()


def test_stop_that_was_pressed_before_the_analysis_reached_the_take_stops_it(dashboard, tmp_path):
    with station(tmp_path, standby=True) as rig, client_of(dashboard) as client:
        dashboard.show(rig.deck)
        standby = client.until("take")["id"]
        client.send(type="record", deck=0)
        rig.start()
        rig.deliver(noise(1))
        client.until("take", lambda take: take["id"] != standby)
        client.send(type="stop", take=standby)
        client.until_state("standby")
        rig.end()
    assert not any(message["type"] == "error" for message in client.heard)
