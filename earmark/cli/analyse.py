"""``earmark analyse``."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.cli import file_options, options, search_options, take_options
from earmark.cli.interrupts import INTERRUPTED, Interrupts

if TYPE_CHECKING:
    from earmark.io.audio.joining import FileSet


def analyse(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Audio files, or folders of them.")
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out", metavar="TAKE", help="The take. For several files, a folder of one for each."
        ),
    ],
    note: take_options.Notes = None,
    force: options.Force = False,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", min=1, metavar="N", help="Files at a time. Default: one per core."),
    ] = None,
    as_json: options.Json = False,
    model: options.Model = None,
    reference: options.Reference = None,
    archive: search_options.Archive = None,
    tagger: search_options.Tagger = None,
    channel: options.Channel = None,
    layout: file_options.Layout = None,
    track: file_options.Track = None,
    join: file_options.Join = False,
    join_by: file_options.JoinBy = None,
    list_skipped: file_options.ListSkipped = False,
    speed_factor: take_options.SpeedFactor = 1.0,
    min_segment: take_options.MinSegment = None,
    min_pause: take_options.MinPause = None,
    fail_on: take_options.FailOn = None,
) -> None:
    """Analyse files as fast as possible, with no dashboard.

    A batch can be run again: it skips the files that are done, and finishes the rest.

    Example: earmark analyse tapes/ --out takes --fail-on clipping,dropout
    """
    from earmark.cli import summary
    from earmark.cli.analyse_run import analyse_many, analyse_one
    from earmark.cli.terminal import say
    from earmark.io.audio.reader import ReadOptions
    from earmark.stream.batch import FileJob

    notes, kinds = take_options.parse_notes(note), take_options.parse_kinds(fail_on)
    settings = take_options.parse_settings(
        model, reference, channel, speed_factor, min_segment, min_pause, layout
    )
    settings = search_options.added_to(settings, archive, tagger, guessing=False)
    chosen_track = file_options.parse_track(track)

    def job(recording: "FileSet", folder: Path) -> FileJob:
        reading = ReadOptions(chosen_track, recording.parts)
        return FileJob(recording.first, folder, settings, notes, force, reading)

    found = file_options.find_recordings(paths, join, join_by, list_skipped)
    is_one_file = len(paths) == 1 and not paths[0].is_dir()
    with Interrupts() as stop:
        if is_one_file or (len(found) == 1 and found[0].parts):
            outcomes = [analyse_one(job(found[0], out), stop, as_json)]
        else:
            work = [job(each, Path(each.stem)) for each in found]
            outcomes = analyse_many(work, out, jobs, stop, as_json)
    if as_json:
        say(json.dumps([asdict(outcome) for outcome in outcomes], indent=2, default=str))
    status = summary.exit_status(outcomes, kinds)
    raise typer.Exit(INTERRUPTED if stop.requested else status)
