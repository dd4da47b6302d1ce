"""What the command does for Windows and macOS, as far as any system can show it."""

import tomllib
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
import wakepy
from packaging.requirements import Requirement

from earmark.cli import listen_inputs, run_decks
from earmark.cli.arguments import expand_wildcards
from earmark.stream.capture.devices import Device
from testbed.rig import Earmark


def test_brackets_are_no_pattern_and_stars_are(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("side1.wav", "side2.wav", "side[1].wav"):
        Path(name).touch()
    literal = ["side[1].wav", "side[2].wav", "--note", "title=Who? $HOME %PATH%"]
    assert expand_wildcards(literal) == literal
    assert expand_wildcards(["side?.wav", "side[1]*"]) == ["side1.wav", "side2.wav", "side[1].wav"]
    assert Path(*expand_wildcards(["~/takes"])) == Path.home() / "takes"


@pytest.mark.parametrize(
    ("variables", "shown"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, r"\u010daj"),
        ({"PYTHONIOENCODING": ""}, "čaj"),
    ],
)
def test_any_name_can_be_printed_to_redirected_output(variables, shown):
    prelude = """
import atexit, sys
sys.stdout.reconfigure(encoding="cp1252")
atexit.register(print, "\\u010daj")
"""
    with Earmark("--version", prelude=prelude, env=variables) as run:
        assert run.finish() == 0
    assert shown in run.out


@pytest.mark.parametrize(("system", "mode"), [("win32", "presenting"), ("darwin", "running")])
def test_windows_keeps_its_display_on_to_stay_awake(monkeypatch, system, mode):
    asked, active = [], nullcontext(SimpleNamespace(active=True))
    monkeypatch.setattr(run_decks, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(wakepy.keep, mode, lambda **_: asked.append(mode) or active)
    with run_decks.kept_awake():
        assert asked == [mode]


@pytest.mark.parametrize("host", ["MME", "Windows DirectSound", "Windows WASAPI"])
def test_the_hosts_that_give_16_bits_are_warned_of(monkeypatch, capsys, host):
    device = Device(0, "Deck", host, 2, 44100, True)
    monkeypatch.setattr(listen_inputs, "list_inputs", lambda: [device])
    listen_inputs.InputOptions(None, None, [], None, None, None, -50, None).of_devices([], "s24", 1)
    assert ("16 bits at most" in capsys.readouterr().err) == (host != "Windows WASAPI")


@pytest.mark.parametrize(
    ("system", "machine", "release", "held_back"),
    [
        ("darwin", "x86_64", "22.6.0", {"numba"}),
        ("darwin", "arm64", "22.6.0", {"av"}),
        ("darwin", "arm64", "24.1.0", set()),
        ("win32", "AMD64", "10", set()),
        ("linux", "x86_64", "6.1.0-22.el9-amd64", set()),
    ],
)
def test_only_the_macs_that_lack_wheels_get_older_versions(system, machine, release, held_back):
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    needs = map(Requirement, tomllib.loads(text)["project"]["dependencies"])
    markers = {"sys_platform": system, "platform_machine": machine, "platform_release": release}
    assert {n.name for n in needs if n.marker and n.marker.evaluate(markers)} == held_back
