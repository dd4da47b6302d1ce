"""``earmark listen --standby``, as a process, with its keys on a real terminal."""

import os
import signal
import tempfile
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from earmark.cli import keys
from earmark.cli.transport_keys import TransportKeys
from earmark.takes.recovery import open_take
from testbed.rig import (
    AS_A_TERMINAL,
    SERVING,
    Earmark,
    SoundServer,
    frames_on_disk,
    info,
    noise,
    pipe_arguments,
    posix_only,
    recorded,
    until,
)

RATE = 48000
PRE_ROLL_SECONDS = 2
CONTROL_THE_TERMINAL = "import fcntl, termios; fcntl.ioctl(0, termios.TIOCSCTTY)"


@pytest.fixture(scope="module")
def programme():
    """Half a minute of 24-bit noise."""
    words = np.random.default_rng(0).integers(-(2**21), 2**21, (30 * RATE, 2))
    return (words / 2**23).astype(np.float32)


@contextmanager
def hearing_in_standby(folder, programme):
    """The command on a real input, once that has carried sound for longer than the pre-roll."""
    soundfile.write(folder / "tape.wav", programme, RATE, "FLOAT")
    keyboard, terminal = os.openpty()
    options = ["--rate", RATE, "--standby", "--pre-roll", PRE_ROLL_SECONDS, "--out", folder / "day"]
    with (
        os.fdopen(keyboard, "wb", buffering=0) as typist,
        os.fdopen(terminal, "rb") as stdin,
        tempfile.TemporaryDirectory() as short,
        SoundServer(short) as server,
        Earmark(
            *("listen", "--device", "pulse", *options, *SERVING),
            env=server.env | AS_A_TERMINAL | {"TMPDIR": str(folder)},
            stdin=stdin,
            prelude=CONTROL_THE_TERMINAL,
        ) as run,
    ):
        run.says(r"STANDBY, NOT RECORDING[\s\S]*Next: take-001 · pre-roll 2 s[\s\S]*r record")
        with server.playing(folder / "tape.wav"):
            run.says("ALARM.*Sound is arriving")
            assert not any((folder / "day").iterdir())
            yield run, typist


def assert_is_one_stretch_of(programme, take):
    audio = recorded(take, "float32")
    [start] = np.flatnonzero((programme == audio[0]).all(axis=1))
    assert_array_equal(audio, programme[start : start + len(audio)])


@posix_only
def test_pre_roll_and_take_join_sample_for_sample(tmp_path, programme):
    import termios

    take = tmp_path / "day" / "take-001"
    with hearing_in_standby(tmp_path, programme) as (run, typist):
        typist.write(b"r")
        until(lambda: frames_on_disk(take) > (PRE_ROLL_SECONDS + 1) * RATE)
        typist.write(b"s")
        run.says("Next: take-002")
        run.signal_all(signal.SIGINT)
        assert run.wait() == 0
        assert termios.tcgetattr(typist)[3] & termios.ECHO
    assert_is_one_stretch_of(programme, take)
    assert info(take)["ended_properly"]
    assert "Recorded 1 take in" in run.out


@posix_only
def test_kill_9_just_after_record_keeps_the_pre_roll(tmp_path, programme):
    take = tmp_path / "day" / "take-001"
    with hearing_in_standby(tmp_path, programme) as (run, typist):
        typist.write(b"r")
        run.says("● REC")
        run.signal_all(signal.SIGKILL)
    assert_is_one_stretch_of(programme, take)
    assert open_take(take).info.frames == frames_on_disk(take) >= PRE_ROLL_SECONDS * RATE


def test_a_pipe_of_tapes_becomes_a_take_for_each_with_its_decks_notes(tmp_path):
    tape = np.concatenate([np.zeros((3 * 16000, 2), np.int16), noise(1.5)])
    options = ["--start-on-sound", "--stop-after-silence", 1, "--group", 1, "--group", 2]
    notes = ["--note", "by=MK", "--note", "tape=A7", "--deck-note", "2:tape=0413"]
    with Earmark(*pipe_arguments(tmp_path), *options, *notes) as run:
        run.send(np.concatenate([tape, tape]))
        assert run.finish() == 0
    assert {take.name: info(take)["notes"] for take in tmp_path.iterdir()} == {
        f"deck-{deck}-take-00{take}": {"by": "MK", "tape": number}
        for deck, numbers in [(1, ["A7", "A8"]), (2, ["0413", "0414"])]
        for take, number in enumerate(numbers, 1)
    }
    assert_array_equal(recorded(tmp_path / "deck-2-take-002"), tape[16000:, 1:])


@pytest.mark.parametrize(
    "options",
    [
        ["--pre-roll", 3],
        ["--standby", "--pre-roll", 121],
        ["--standby", "--pre-roll", "nan"],
        ["--standby", "--no-record"],
        ["--deck-note", "2:tape=1"],
        ["--deck-note", "tape=1"],
    ],
)
def test_options_that_make_no_sense_are_bad_usage(earmark, tmp_path, options):
    assert earmark(*pipe_arguments("day"), *options)[0] == 2
    assert not any(tmp_path.iterdir())


def test_a_model_that_will_not_load_replaces_no_take_and_ends_a_standby(tmp_path):
    take, model = tmp_path / "take", tmp_path / "model.npz"
    model.write_text("damaged")
    with Earmark(*pipe_arguments(take)) as run:
        run.send(noise(1))
        assert run.finish() == 0
    for out, option in [(take, "--force"), (tmp_path / "day", "--standby")]:
        with Earmark(*pipe_arguments(out), option, "--model", model) as run:
            assert run.wait() == 1
        assert "model.npz" in run.err
    assert set(tmp_path.iterdir()) == {take, model}
    assert_array_equal(recorded(take), noise(1))


@pytest.mark.parametrize(
    ("typed", "calls"),
    [
        ("R", ["1 record"]),
        ("2s", ["2 stop"]),
        ("9n", ["1 next_take"]),
        ("\x1bOS", []),
        ("pasted words", []),
    ],
)
def test_a_key_goes_to_the_chosen_deck_and_a_paste_to_none(monkeypatch, typed, calls):
    made, actions = [], ("record", "stop", "next_take")
    decks = [
        SimpleNamespace(**{name: partial(made.append, f"{deck} {name}") for name in actions})
        for deck in (1, 2)
    ]
    monkeypatch.setattr(keys, "_typed", lambda: typed)
    monkeypatch.setattr(keys, "_in_foreground", lambda: True)
    monkeypatch.setattr(keys.os, "isatty", lambda _: True)
    transport = TransportKeys(decks)
    for key in keys.Keys(wanted=True).pressed():
        transport.press(key)
    assert made == calls
