"""``earmark archive add`` and ``list``."""

import signal
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from earmark.cli import options, output, take_options
from earmark.cli.archive import options as shared
from earmark.cli.interrupts import INTERRUPTED
from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.archive.ingest import IngestSummary


def add(
    archive: shared.Archive,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PATH]...", help="Audio files, takes, or folders of them."),
    ] = None,
    metadata: Annotated[
        Path | None,
        typer.Option(
            "--metadata",
            metavar="SHEET",
            help='CSV or xlsx with a "file" column. With no PATH, it is the list to add.',
        ),
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option("--encoding", metavar="NAME", help="Of a CSV in an old code page: cp1250."),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(
            "--seconds",
            min=0,
            max=86400,
            metavar="S",
            help="How much of each piece's music to keep, or 0 for all. Default: 30.",
        ),
    ] = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    as_json: options.Json = False,
    model: options.Model = None,
    channel: options.Channel = None,
) -> None:
    """Add recordings and their metadata. Run it again to resume.

    With nothing to add, it analyses again what an earlier model, or not this --model, analysed.

    Example: earmark archive add songs tapes/ --metadata tapes.xlsx
    """
    from earmark.archive.catalogue import Catalogue
    from earmark.archive.ingest import Ingester
    from earmark.archive.models_used import outdated_note
    from earmark.cli.terminal import notice
    from earmark.io.spreadsheet import read_sheet
    from earmark.runtime.workers import open_workers

    sheet = read_sheet(metadata, encoding=encoding) if metadata else None
    _check(archive, paths or [], model)
    chosen = {"seconds": seconds, "channel": channel}
    recipe: dict[str, Any] = {name: value for name, value in chosen.items() if value is not None}
    if model:
        recipe["model"] = take_options.parse_settings(model, None, channel, 1.0).model
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            open_workers(jobs, scheduler) as workers,
            Catalogue(archive, create=bool(paths or sheet)) as catalogue,
            output.working("Looking for audio") as progress,
        ):
            ingester = Ingester(catalogue, workers, progress)
            ingester.add(paths or [], sheet, recipe)
            total, outdated = catalogue.count(), outdated_note(catalogue)
    except KeyboardInterrupt:
        notice("Stopped. What was finished is kept: run the same command to carry on.")
        raise typer.Exit(INTERRUPTED) from None
    ingester.tally.warnings += filter(None, [outdated])
    _report(ingester.tally, archive, total, as_json)
    raise typer.Exit(1 if ingester.tally.failures else 0)


def list_pieces(archive: shared.Archive, as_json: options.Json = False) -> None:
    """List the pieces. --json gives their metadata too.

    Example: earmark archive list songs
    """
    with shared.opened(archive, output.new_notes()) as catalogue:
        rows = [
            piece.identity()
            | {"label": piece.label, "title": piece.title, "metadata": piece.metadata}
            for piece in catalogue.pieces()
        ]
    if as_json:
        output.print_json(rows)
    else:
        output.print_rows(
            [shared.place(r) | {"label": r["label"], "title": r["title"]} for r in rows]
        )


def _check(archive: Path, paths: list[Path], model: str | None) -> None:
    """Refuse a slip before anything is made."""
    if archive.is_file():
        raise EarmarkError(f"{archive} is a file. Name the archive's folder first, then the audio.")
    if paths and not any(path.exists() for path in paths):
        raise EarmarkError(f"{paths[0]} does not exist.")
    if model:
        from earmark.models.model import load_model

        load_model(model).extractor()  # which finds out whether its weights are installed


def _report(tally: "IngestSummary", archive: Path, total: int, as_json: bool) -> None:
    from earmark.cli.terminal import say, warn
    from earmark.wording import count

    for text in (*tally.warnings, *tally.failures):
        warn(text)
    if as_json:
        output.print_json(asdict(tally) | {"total": total})
        return
    others = {
        "unchanged": tally.unchanged,
        "brought up to date": tally.updated,
        "given new features": tally.extended,
        "described": tally.described,
        "unreadable": len(tally.failures),
    }
    parts = [f"Added {count(tally.pieces, 'piece')} from {count(tally.added, 'recording')}"]
    parts += [f"{number} {what}" for what, number in others.items() if number]
    say(f"{'; '.join(parts)}. {archive} holds {count(total, 'piece')}.")
