"""``earmark listen``."""

import re
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from earmark.cli import file_options, options, search_options, take_options
from earmark.cli.take_options import positive

MAX_PRE_ROLL_SECONDS = 120
# A soft first note lies below the level that starts the take.
SOUND_PRE_ROLL_SECONDS = 2.0


class Bits(StrEnum):
    SIXTEEN = "16"
    TWENTY_FOUR = "24"
    FLOAT = "32"


class Encoding(StrEnum):
    S16LE = "s16le"
    S24LE = "s24le"
    S32LE = "s32le"
    F32LE = "f32le"


_ENCODINGS = {Bits.SIXTEEN: "s16le", Bits.TWENTY_FOUR: "s24le", Bits.FLOAT: "f32le", None: "s24le"}


def _input(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Input")


def _seconds(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="S", help=text, callback=positive, rich_help_panel="Ending")


def _transport(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Transport", **more)


def _within(lowest: float, highest: float) -> Callable[[float | None], float | None]:
    def check(value: float | None) -> float | None:
        if value is not None and not lowest <= value <= highest:
            raise typer.BadParameter(f"give a number from {lowest:g} to {highest:g}.")
        return value

    return check


def listen(
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="TAKE",
            help="The take, or with --standby or several decks a folder of takes. "
            "Default: named by date and time.",
        ),
    ] = None,
    note: take_options.Notes = None,
    deck_note: Annotated[
        list[str] | None,
        typer.Option(
            "--deck-note",
            metavar="N:NAME=TEXT",
            help="A note for one deck, as in --deck-note 2:tape=0413. May be repeated.",
        ),
    ] = None,
    no_record: Annotated[bool, typer.Option("--no-record", help="Keep no audio.")] = False,
    force: options.Force = False,
    device: Annotated[
        list[str] | None, _input("--device", "NAME", "From earmark devices. Repeat for more decks.")
    ] = None,
    group: Annotated[
        list[str] | None, _input("--group", "N-M", "Channels that are one deck. May be repeated.")
    ] = None,
    rate: Annotated[int | None, _input("--rate", "HZ", "Default: the device's own.")] = None,
    channels: Annotated[int | None, _input("--channels", "N", "Default: two.")] = None,
    bits: Annotated[Bits | None, _input("--bits", None, "32 is float. Default: 24.")] = None,
    stdin: Annotated[
        bool, _input("--stdin", None, "Read raw PCM of the given --rate, --channels and --format.")
    ] = False,
    encoding: Annotated[Encoding | None, _input("--format", None, "Default: s16le.")] = None,
    standby: Annotated[
        bool,
        _transport("--standby", None, "Keep nothing until Record. Stop returns to standby."),
    ] = False,
    pre_roll: Annotated[
        float | None,
        _transport(
            "--pre-roll",
            "S",
            "Start each take this long before Record. Default: 0, or 2 with --start-on-sound.",
            callback=_within(0, MAX_PRE_ROLL_SECONDS),
        ),
    ] = None,
    start_on_sound: Annotated[
        bool, _transport("--start-on-sound", None, "Wait in standby, and record when sound comes.")
    ] = False,
    sound_level: Annotated[
        float | None,
        _transport(
            "--sound-level",
            "DBFS",
            "Sound is above this, and silence below it. Default: -50.",
            callback=_within(-120, 0),
        ),
    ] = None,
    duration: Annotated[float | None, _seconds("--duration", "Stop after this long.")] = None,
    stop_after_silence: Annotated[
        float | None, _seconds("--stop-after-silence", "Stop when the tape has run out this long.")
    ] = None,
    wait_for_device: Annotated[
        float, _seconds("--wait-for-device", "How long a lost device has to come back.")
    ] = 30,
    model: options.Model = None,
    reference: options.Reference = None,
    archive: search_options.Archive = None,
    tagger: search_options.Tagger = None,
    channel: options.Channel = None,
    layout: file_options.Layout = None,
    speed_factor: take_options.SpeedFactor = 1.0,
    min_segment: take_options.MinSegment = None,
    min_pause: take_options.MinPause = None,
    fail_on: take_options.FailOn = None,
    port: options.Port = None,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Record and analyse a live input, until Ctrl-C.

    Example: earmark listen --device scarlett --rate 96000 --out tape-12 --note tape=12
    """
    from earmark.cli import listen_inputs, listen_run
    from earmark.stream.capture.deck_spec import StandbySpec
    from earmark.stream.capture.step_power import SILENCE_DBFS

    standby = standby or start_on_sound
    if pre_roll is not None and not standby:
        raise typer.BadParameter("it needs --standby or --start-on-sound.", param_hint="--pre-roll")
    if standby and no_record:
        raise typer.BadParameter("there is no Record to stand by for.", param_hint="--no-record")
    if pre_roll is None:
        pre_roll = SOUND_PRE_ROLL_SECONDS if start_on_sound else 0.0
    notes, kinds = take_options.parse_notes(note), take_options.parse_kinds(fail_on)
    settings = take_options.parse_settings(
        model, reference, channel, speed_factor, min_segment, min_pause, layout
    )
    settings = search_options.added_to(settings, archive, tagger)
    wanted = listen_inputs.InputOptions(
        rate,
        channels,
        group or [],
        channel,
        duration,
        stop_after_silence,
        SILENCE_DBFS if sound_level is None else sound_level,
        StandbySpec(pre_roll, start_on_sound) if standby else None,
    )
    if stdin and (device or bits):
        raise typer.BadParameter("it takes --format, not --device or --bits.", param_hint="--stdin")
    if stdin:
        inputs = [wanted.of_stdin((encoding or Encoding.S16LE).value)]
    elif encoding:
        raise typer.BadParameter("it is for --stdin. A device takes --bits.", param_hint="--format")
    else:
        inputs = wanted.of_devices(device or [], _ENCODINGS[bits], wait_for_device)
    own_notes = _parse_deck_notes(deck_note or [], sum(len(spec.decks) for spec in inputs))
    each_decks = [notes | own for own in own_notes]
    job = listen_run.ListenRun(
        inputs, out, settings, each_decks, not no_record, force, wanted.standby
    )
    raise typer.Exit(job.run(host, port, not no_browser, kinds))


def _parse_deck_notes(texts: list[str], decks: int) -> list[dict[str, str]]:
    notes: list[list[str]] = [[] for _ in range(decks)]
    for text in texts:
        match = re.fullmatch(r"\s*([0-9]{1,4})\s*:(\s*[^=\s][^=]*=.*)", text, re.DOTALL)
        if not match:
            raise typer.BadParameter(f'"{text}" is not N:NAME=TEXT.', param_hint="--deck-note")
        if not 1 <= int(match[1]) <= decks:
            problem = f"there is no deck {match[1]}. They count from 1, and the last is {decks}."
            raise typer.BadParameter(problem, param_hint="--deck-note")
        notes[int(match[1]) - 1].append(match[2])
    return [take_options.parse_notes(own) for own in notes]
