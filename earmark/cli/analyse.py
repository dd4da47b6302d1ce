"""``earmark analyse``."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.cli import options, search_options, take_options
from earmark.cli.interrupts import INTERRUPTED, Interrupts
from earmark.errors import EarmarkError

if TYPE_CHECKING:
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
    from earmark.stream.batch import FileJob

    notes, kinds = take_options.parse_notes(note), take_options.parse_kinds(fail_on)
    settings = take_options.parse_settings(
        model, reference, channel, speed_factor, min_segment, min_pause
    )
    settings = search_options.added_to(settings, archive, tagger, guessing=False)
    with Interrupts() as stop:
        if len(paths) == 1 and not paths[0].is_dir():
            outcomes = [_one(FileJob(paths[0], out, settings, notes, force), stop, as_json)]
        else:
            places = _places(paths, out)
            work = [FileJob(path, folder, settings, notes, force) for path, folder in places]
            outcomes = _many(work, jobs, stop, as_json)
    if as_json:
        say(json.dumps([asdict(outcome) for outcome in outcomes], indent=2, default=str))
    status = summary.exit_status(outcomes, kinds)
    raise typer.Exit(INTERRUPTED if stop.requested else status)


def _places(paths: list[Path], out: Path) -> list[tuple[Path, Path]]:
    """Each file, once, with the folder for its take."""
    from earmark.stream.batch import take_names
    from earmark.takes.discovery import walk
    from earmark.takes.folder import is_take

    if out.is_file() or is_take(out):
        raise EarmarkError(f"{out} cannot hold a take for each file. Choose another folder.")
    files: dict[Path, Path] = {}
    for path in paths:
        for file in walk(path).audio if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    if not files:
        raise EarmarkError(f"there are no audio files in {', '.join(map(str, paths))}.")
    found = list(files.values())
    return [(file, out / name) for file, name in zip(found, take_names(found), strict=True)]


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
