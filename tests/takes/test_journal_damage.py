"""A journal that is lost, cut short or scrambled."""

import json
import random
import shutil

import pytest

from earmark.errors import EarmarkError
from earmark.takes.edits import (
    Group,
    Marker,
    Move,
    Note,
    Relabel,
    Restrict,
    Reviewed,
    Title,
    Verdict,
)
from earmark.takes.recovery import open_take, read_take
from earmark.takes.summary import summarise
from tests.takes.making import contents, finished, rows

TABLES = ("segments.csv", "flags.csv", "windows.csv")
ODD_VALUES = (None, True, -1, 1e308, float("nan"), 10**400, "", "\ud800", [], [[]], {}, {"a": 1})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    take = finished(tmp_path_factory.mktemp("take"), notes={"tape": "7"})
    take.edit_all([Title(5, "Čez"), Marker(2, "=cough"), Note("tape", "8"), Reviewed()])
    take.edit(Group((Relabel(1, "yodel"), Restrict(1), Verdict("click", 4.0, 2, "false"))))
    return take


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "take")


def windows(folder):
    table = rows(folder / "windows.csv")
    return [(row.pop("label"), *(text and float(text) for text in row.values())) for row in table]


def zeroed_edits(data):
    first = data.index(b'{"type":"title"')
    return data[:first] + bytes(len(data) - first - 1) + b"\n"


@pytest.mark.parametrize(
    "damage",
    [None, lambda data: b"", lambda data: data[:900], lambda data: data[:-1], zeroed_edits],
    ids=["deleted", "emptied", "cut early", "cut late", "zeroed"],
)
def test_the_tables_are_believed_and_the_take_says_so(original, folder, damage):
    path = folder / "journal.jsonl"
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    before = contents(folder)
    seen = read_take(folder)
    assert contents(folder) == before
    for take in seen, open_take(folder), open_take(folder):
        assert take.segments() == original.segments()
        assert take.flags() == original.flags()
        assert (take.info.notes, take.info.reviewed) == ({"tape": "8"}, True)
        assert "journal was lost" in take.cautions[0]
    for name in TABLES:
        assert (folder / name).read_bytes() == (original.folder / name).read_bytes()
        (folder / name).unlink()
    take.edit(Title(9, "Later"))
    open_take(folder)
    assert [row["title"] for row in rows(folder / "segments.csv")] == ["", "Čez", "Later"]
    assert windows(folder) == windows(original.folder)


def test_a_short_journal_still_shows_which_boundaries_were_moved(tmp_path):
    take, path = finished(tmp_path), tmp_path / "journal.jsonl"
    before = path.read_bytes()
    take.edit(Move(3.25, 2))
    path.write_bytes(before)
    assert [each.edited for each in open_take(tmp_path).segments()] == [True, True, False]


def scramble(value, chance):
    """Change one value, at any depth."""
    inner = list(value) if isinstance(value, dict) else range(len(value))
    if inner:
        key = chance.choice(inner)
        if isinstance(value[key], dict | list) and chance.random() < 0.7:
            scramble(value[key], chance)
        else:
            value[key] = chance.choice(ODD_VALUES)


def fuzzed(data, chance):
    lines = data.splitlines(keepends=True)
    for _ in range(chance.randint(1, 4)):
        index = chance.choice([0, *range(len(lines)), *range(-9, 0)])
        how = chance.choice(["value", "value", "value", "byte", "move", "nest"])
        if how == "byte":
            at = chance.randrange(len(lines[index]))
            lines[index] = lines[index][:at] + chance.randbytes(1) + lines[index][at + 1 :]
        elif how == "move":
            lines.insert(chance.randrange(len(lines)), lines[index])
        elif how == "nest":
            lines.insert(index, b'{"type":"group","edits":' + b"[" * 5000 + b"\n")
        elif lines[index] in data:
            record = json.loads(lines[index])
            scramble(record, chance)
            lines[index] = json.dumps(record).encode() + b"\n"
    return b"".join(lines)


def test_no_journal_gives_a_traceback(original, tmp_path):
    data, opened = (original.folder / "journal.jsonl").read_bytes(), 0
    for seed in range(100):
        chance, folder = random.Random(seed), shutil.copytree(original.folder, tmp_path / str(seed))
        (folder / "journal.jsonl").write_bytes(fuzzed(data, chance))
        for name in chance.sample([*TABLES, "take.json"], chance.randrange(4)):
            (folder / name).unlink()
        summary = summarise(folder)
        try:
            take = open_take(folder)
        except EarmarkError:
            assert summary.error
            continue
        opened += 1
        take.edit(Note("seed", str(seed)))
        assert take.segments() == open_take(folder).segments()
        assert sum(map(len, contents(folder).values())) < 100_000
    assert opened > 60
