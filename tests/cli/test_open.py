import json

from websockets.sync.client import connect

from earmark.takes.recovery import open_take
from testbed.rig import SERVING, Earmark
from tests.dashboard.clients import Client
from tests.dashboard.takes import finished_take


def test_an_edit_survives_a_crash_even_when_the_audio_has_gone(tmp_path):
    take = finished_take(tmp_path)
    take.audio_path.unlink()
    with Earmark("open", take.folder, *SERVING) as earmark:
        earmark.says("no sound.*earmark relink")
        with connect(earmark.url.replace("http", "ws"), proxy=None) as socket:
            client = Client(socket)
            edit = {"type": "title", "at": 20, "title": "Lullaby"}
            client.send(type="edit", take=client.until("take")["id"], edit=edit)
            client.until("segments", lambda message: "Lullaby" in json.dumps(message))
            earmark.kill_all()
    assert [piece.title for piece in open_take(take.folder).segments()] == ["", "Lullaby", "", ""]


def test_a_take_that_is_open_from_a_folder_is_not_replaced(tmp_path):
    take = finished_take(tmp_path)
    with Earmark("open", tmp_path, *SERVING) as earmark:
        earmark.says("holds 1 take")
        with connect(earmark.url.replace("http", "ws"), proxy=None) as socket:
            client = Client(socket)
            client.send(type="open", name="side-a")
            client.until("take")
            with Earmark("analyse", take.audio_path, "--out", take.folder, "--force") as again:
                assert again.wait() == 1
    assert "dashboard" in again.err
    assert open_take(take.folder).info.model == "scripted"


def test_a_folder_that_is_no_take_gets_one_line(tmp_path):
    with Earmark("open", tmp_path, *SERVING) as earmark:
        assert earmark.wait() == 1
    assert len(earmark.err.splitlines()) == 1
    assert str(tmp_path) in earmark.err
