"""Programs are written against these messages. Add to them freely, but change nothing."""

import re
import subprocess
import sys
from pathlib import Path

from earmark.dashboard import commands
from earmark.takes.edits import EDIT_TYPES
from tests.dashboard.clients import PATIENCE_SECONDS, client_of
from tests.dashboard.takes import CLASSES, Clipping, replay_deck

MANUAL = (Path(__file__).parents[2] / "docs" / "messages.md").read_text(encoding="utf-8")

STYLE = "x y outlier outlier_rhythm outlier_melody outlier_timbre outlier_harmony"
VERSION_1 = {
    "hello": {"number": "version", "text": "earmark"},
    "take": {
        "number": "deck rate channels",
        "text": "id name source started sample_format",
        "flag": "audible",
        "list": "classes",
        "object": "colours exports",
    },
    "details": {
        "number": "loudness true_peak",
        "flag": "can_undo can_redo",
        "list": "warnings",
        "object": "notes",
    },
    "status": {"number": "clock", "list": "decks"},
    "status.decks": {
        "number": "channels elapsed analysed length speed disk_seconds peak",
        "text": "name state error label",
        "flag": "live recording",
        "list": "alarms",
    },
    "status.decks.alarms": {
        "number": "id channel time",
        "text": "kind text",
        "flag": "active acknowledged",
    },
    "levels": {
        "number": "time momentary short_term integrated correlation",
        "list": "peak true_peak rms",
    },
    "window": {"number": "time level", "text": "label", "object": "probabilities style"},
    "window.style": {"number": STYLE},
    "segments": {"number": "keep", "list": "items"},
    "segments.items": {
        "number": "start end confidence tempo",
        "text": "label title",
        "flag": "provisional edited",
        "object": "style",
    },
    "segments.items.style": {"number": STYLE},
    "flags": {"number": "keep", "list": "items"},
    "flags.items": {"number": "start end channel", "text": "kind detail", "flag": "ongoing"},
    "resemblances": {"number": "keep", "list": "items"},
    "resemblances.items": {
        "number": "start end",
        "text": "error",
        "flag": "final",
        "list": "nearest",
        "object": "tags duplicate",
    },
    "resemblances.items.nearest": {"number": "start end distance", "text": "id file"},
    "error": {"text": "text"},
}
TYPES = {
    "number": (int, float),
    "text": (str,),
    "flag": (bool,),
    "list": (list,),
    "object": (dict,),
}
NULLABLE = (
    "loudness true_peak length speed disk_seconds peak error label channel correlation style "
    "tempo duplicate"
)


def check(path, record, seen):
    seen.add(path)
    for kind, names in VERSION_1[path].items():
        for name in names.split():
            value = record[name]
            is_null = value is None and name in NULLABLE.split()
            assert is_null or type(value) in TYPES[kind], (path, name, value)
            if value and f"{path}.{name}" in VERSION_1:
                for inner in value if kind == "list" else [value]:
                    check(f"{path}.{name}", inner, seen)
    assert all(f"`{name}`" in MANUAL for name in record), f"{path} has an undocumented field"


def test_the_messages_are_those_of_version_1(dashboard, tmp_path):
    deck = replay_deck(tmp_path, 200.0, settings=Clipping)
    dashboard.show(deck)
    with client_of(dashboard) as client:
        assert client.until("hello")["version"] == 1
        client.until("status")
        client.send(type="nonsense")
        client.until("error")
        deck.pause(True)
        deck.start()
        client.until("take", lambda take: take["classes"] == list(CLASSES))
        deck.pause(False)
        client.until_state("ended")
    seen = set()
    for message in client.heard:
        check(message["type"], message, seen)
    assert seen == VERSION_1.keys()
    forms = {(kind, rows.dtype.str, rows.shape[1]) for kind, _, _, rows in client.frames}
    assert forms == {
        ("mel", "|u1", 40),
        ("onset", "|u1", 1),
        ("chroma", "|u1", 60),
        ("pitch", "|u1", 1),
    }


def test_the_commands_are_those_of_version_1():
    released = {
        "watch": ["deck"],
        "acknowledge": ["deck", "alarm"],
        "edit": ["take", "edit"],
        "pause": ["take", "paused"],
        "speed": ["take", "speed"],
        "next_take": ["take"],
        "stop": ["take"],
    }
    assert {kind: list(commands.FIELDS[kind]) for kind in released} == released
    assert all(f"`{name}`" in MANUAL for name in [*commands.FIELDS, *EDIT_TYPES])


def test_the_manuals_client_prints_each_class(dashboard, tmp_path):
    source = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
    assert len(source.splitlines()) <= 10
    deck = replay_deck(tmp_path, 1.0)
    dashboard.show(deck)
    deck.start()
    command = [sys.executable, "-u", "-c", source, dashboard.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
        try:
            time, label = client.stdout.readline().split()
            assert (float(time) % 0.5, label in CLASSES) == (0, True)
            deck.set_speed(500)
            assert deck.wait(PATIENCE_SECONDS)
            assert "59.5 instrumental\n" in iter(client.stdout.readline, "")
        finally:
            client.terminate()
