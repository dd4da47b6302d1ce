"""``earmark listen``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from earmark.cli import options, search_options, take_options
from earmark.cli.take_options import positive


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


def listen(
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="TAKE",
            help="The take, or a folder of one for each deck. Default: named by date and time.",
        ),
    ] = None,
    note: take_options.Notes = None,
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
    speed_factor: take_options.SpeedFactor = 1.0,
    fail_on: take_options.FailOn = None,
    port: options.Port = None,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Record and analyse a live input, until Ctrl-C.

    Example: earmark listen --device scarlett --rate 96000 --out tape-12 --note tape=12
    """
    from earmark.cli import listen_inputs, listen_run

    notes, kinds = take_options.parse_notes(note), take_options.parse_kinds(fail_on)
    settings = take_options.parse_settings(model, reference, channel, speed_factor)
    settings = search_options.added_to(settings, archive, tagger)
    wanted = listen_inputs.InputOptions(
        rate, channels, group or [], channel, duration, stop_after_silence
    )
    if stdin and (device or bits):
        raise typer.BadParameter("it takes --format, not --device or --bits.", param_hint="--stdin")
    if stdin:
        inputs = [wanted.of_stdin((encoding or Encoding.S16LE).value)]
    elif encoding:
        raise typer.BadParameter("it is for --stdin. A device takes --bits.", param_hint="--format")
    else:
        inputs = wanted.of_devices(device or [], _ENCODINGS[bits], wait_for_device)
    job = listen_run.ListenRun(inputs, out, settings, notes, not no_record, force)
    raise typer.Exit(job.run(host, port, not no_browser, kinds))
