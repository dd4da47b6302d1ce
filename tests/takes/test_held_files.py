"""Windows refuses to replace a file that another program has open, and macOS has its own sync."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from earmark.io import atomic
from earmark.takes.edits import Title
from earmark.takes.recovery import open_take
from tests.takes.making import ANALYSER, CLICK, RATE, SEGMENTS, begin, rows


@pytest.fixture
def held(monkeypatch):
    """The names of the files that cannot be replaced. Each entry is one refusal."""
    names, replace = [], Path.replace

    def refusing(path, target):
        if target.name in names:
            names.remove(target.name)
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic, "RETRY_PAUSES_SECONDS", (0, 0))
    return names


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, held):
    held += ["a"] * 2
    with atomic.replacing(tmp_path / "a") as file:
        file.write("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize("name", ["take.json", "segments.csv", "flags.csv"])
def test_a_file_that_is_held_throughout_neither_ends_a_take_nor_fails_it(tmp_path, held, name):
    writer = begin(tmp_path)
    held += [name] * 1000
    writer.analysed_by(ANALYSER)
    writer.write([*SEGMENTS, CLICK])
    writer.take.edit(Title(1, "Live"))
    writer.finish(10 * RATE)
    assert (open_take(tmp_path).info.state, writer.take.duration) == ("finished", 10)
    assert len(held) < 1000

    held.clear()
    assert open_take(tmp_path).info.ended_properly
    assert [row["title"] for row in rows(tmp_path / "segments.csv")] == ["Live", "", ""]
    assert len(rows(tmp_path / "flags.csv")) == 1
    assert '"finished"' in (tmp_path / "take.json").read_text()
    assert list(tmp_path.glob("*.typed-*")) == []


@pytest.mark.parametrize(("supported", "calls"), [(True, ["full"]), (False, ["full", "fsync"])])
def test_macos_is_asked_to_flush_the_drive(tmp_path, monkeypatch, supported, calls):
    made = []

    def control(_, command):
        made.append(command)
        if not supported:
            raise OSError(45, "Operation not supported")

    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda _: made.append("fsync"))
    with (tmp_path / "a").open("wb") as file:
        atomic.sync(file)
    assert made == calls
