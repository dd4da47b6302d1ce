"""``earmark analyse``."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.cli import file_options, options, search_options, take_options
from earmark.cli.interrupts import INTERRUPTED, Interrupts
from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.io.audio.joining import FileSet
    from earmark.stream.batch import FileJob
    from earmark.stream.outcome import Outcome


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

    Example: earmark analyse tapes/ --out takes --fail-on clipping,dropout
    """
    from earmark.cli import summary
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
            outcomes = [_one(job(found[0], out), stop, as_json)]
        else:
            outcomes = _many(list(map(job, found, _folders(found, out))), jobs, stop, as_json)
    if as_json:
        say(json.dumps([asdict(outcome) for outcome in outcomes], indent=2, default=str))
    status = summary.exit_status(outcomes, kinds)
    raise typer.Exit(INTERRUPTED if stop.requested else status)


def _folders(recordings: list["FileSet"], out: Path) -> list[Path]:
    """The folder for the take of each recording."""
    from earmark.stream.batch import take_names
    from earmark.takes.folder import is_take

    if out.is_file() or is_take(out):
        raise EarmarkError(f"{out} cannot hold a take for each file. Choose another folder.")
    return [out / name for name in take_names([each.stem for each in recordings])]


def _one(job: "FileJob", stop: Interrupts, quiet: bool) -> "Outcome":
    from earmark.cli import summary
    from earmark.cli.terminal import print_table, progress, say
    from earmark.runtime.first_run import when_compiling
    from earmark.stream.batch import REPORT_SECONDS
    from earmark.takes.resemblances import in_words
    from earmark.wording import clock

    when_compiling(_announce_compiling)
    deck = job.deck()
    deck.start()
    with progress() as bar:
        task = bar.add_task(job.path.name, total=deck.status().length)
        while not deck.wait(REPORT_SECONDS):
            bar.update(task, completed=deck.status().analysed)
            if stop.requested:
                deck.stop()
    outcome = deck.outcomes[0]
    if outcome.segments and not quiet:
        rows = [
            (clock(piece.start), clock(piece.end), piece.label, f"{piece.confidence:.0%}")
            for piece in outcome.segments
        ]
        print_table(["start", "end", "label", "confidence"], rows)
        for found in outcome.resemblances:
            say(f"{clock(found.start)} to {clock(found.end)}: {in_words(found)}")
    (summary.report_problems if quiet else summary.report)(outcome)
    return outcome


def _many(
    jobs: list["FileJob"], workers: int | None, stop: Interrupts, quiet: bool
) -> list["Outcome"]:
    from earmark.cli import summary
    from earmark.cli.takes import progress_bar
    from earmark.cli.terminal import notice
    from earmark.runtime.process import usable_cores
    from earmark.stream.batch import analyse_files

    outcomes = []
    with progress_bar(f"{len(jobs)} files") as progress:
        for outcome in analyse_files(
            jobs, workers or usable_cores(), progress, _announce_compiling, lambda: stop.requested
        ):
            outcomes.append(outcome)
            (summary.report_problems if quiet else summary.report)(outcome)
    good = sum(outcome.error is None for outcome in outcomes)
    notice(f"Analysed {good} of {len(jobs)} files into {jobs[0].folder.parent}.")
    return sorted(outcomes, key=lambda outcome: outcome.source)


@cache
def _announce_compiling() -> None:
    from earmark.cli.summary import COMPILING
    from earmark.cli.terminal import notice

    notice(COMPILING)
