"""``earmark replay`` and ``earmark demo``."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from earmark.cli import file_options, options, search_options, take_options

DEMO = Path(__file__).parents[1] / "demo.opus"

Speed = Annotated[
    str, typer.Option("--speed", metavar="X|max", help="How many times faster than life to play.")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="TAKE", help="Keep the results in this folder."),
]


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Any audio or video file.")],
    speed: Speed = "1",
    out: Out = None,
    note: take_options.Notes = None,
    force: options.Force = False,
    model: options.Model = None,
    reference: options.Reference = None,
    archive: search_options.Archive = None,
    tagger: search_options.Tagger = None,
    channel: options.Channel = None,
    layout: file_options.Layout = None,
    track: file_options.Track = None,
    speed_factor: take_options.SpeedFactor = 1.0,
    min_segment: take_options.MinSegment = None,
    min_pause: take_options.MinPause = None,
    fail_on: take_options.FailOn = None,
    port: options.Port = None,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Play a file through the live path, as if it were arriving now.

    Example: earmark replay side-a.wav --speed 8 --out takes/side-a
    """
    from tempfile import TemporaryDirectory

    from earmark.cli import run_decks, summary
    from earmark.cli.interrupts import Interrupts
    from earmark.cli.terminal import say
    from earmark.dashboard.server import Dashboard
    from earmark.io.audio.reader import ReadOptions
    from earmark.runtime.first_run import when_compiling
    from earmark.stream.batch import FileJob

    pace, notes = _parse_speed(speed), take_options.parse_notes(note)
    kinds, reading = take_options.parse_kinds(fail_on), ReadOptions(file_options.parse_track(track))
    settings = take_options.parse_settings(
        model, reference, channel, speed_factor, min_segment, min_pause, layout
    )
    settings = search_options.added_to(settings, archive, tagger)
    with ExitStack() as stack:
        stop = stack.enter_context(Interrupts())
        scratch = TemporaryDirectory(prefix="earmark-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch), file.stem.strip(".") or "take")
        dashboard = stack.enter_context(Dashboard(host, port))
        when_compiling(summary.begin_first_run)
        deck = FileJob(file, out or folder, settings, notes, force, reading).deck(pace)
        if out is None:
            say("Nothing is kept, edits included, unless you add --out TAKE.")
        run_decks.serve([deck], dashboard, not no_browser)
        run_decks.run_decks([deck], stop)
        summary.report(deck.outcomes[0], None if out else file.name)
        status = summary.exit_status(deck.outcomes, kinds)
        if deck.outcomes[0].folder and not no_browser:
            run_decks.stay_for_review(dashboard, stop)
    raise typer.Exit(status)


def demo(
    speed: Speed = "1",
    out: Out = None,
    force: options.Force = False,
    model: options.Model = None,
    reference: options.Reference = None,
    port: options.Port = None,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
) -> None:
    """Replay a short synthetic recording with the dashboard open.

    Example: earmark demo --speed 4
    """
    from earmark.cli.terminal import say

    say("This recording is synthetic: its talk, singing, strings and bells were all computed.")
    notes = ["recording=synthetic"]
    replay(
        DEMO,
        speed,
        out,
        notes,
        force,
        model,
        reference,
        port=port,
        host=host,
        no_browser=no_browser,
    )


def _parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise typer.BadParameter(f'"{text}" is not a number above 0, or max.', param_hint="--speed")
    return speed
