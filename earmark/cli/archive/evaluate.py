"""``earmark archive evaluate`` and ``report``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from earmark.cli import options, output
from earmark.cli.archive import options as shared
from earmark.cli.archive.outliers import COUNTRY, collect, ranked
from earmark.cli.archive.similar import MethodChoice
from earmark.cli.archive.tags import TagMethod, measure_for
from earmark.errors import missing_extra

SHORTEST_WINDOW, LONGEST_WINDOW = 1, 30


def _texture_windows(lengths: list[float] | None) -> list[float] | None:
    if any(not SHORTEST_WINDOW <= each <= LONGEST_WINDOW or each % 0.5 for each in lengths or ()):
        raise typer.BadParameter(f"give {SHORTEST_WINDOW} to {LONGEST_WINDOW}, in half seconds.")
    return lengths


def evaluate(
    archive: shared.Archive,
    by: Annotated[str, typer.Option("--by", metavar="COLUMN", help="The labels to tell apart.")],
    group: Annotated[
        str | None,
        typer.Option(
            "--group",
            metavar="COLUMN",
            help="Never test on what shares this with a training piece.",
        ),
    ] = None,
    learners: Annotated[
        list[shared.Learner] | None,
        typer.Option("--learner", case_sensitive=False, help="Only this one. May be repeated."),
    ] = None,
    windows: Annotated[
        list[float] | None,
        typer.Option(
            "--window",
            metavar="S",
            callback=_texture_windows,
            help="The texture window, 8 s by default. May be repeated. Others need the audio.",
        ),
    ] = None,
    methods: Annotated[
        list[MethodChoice] | None,
        typer.Option(
            "--method",
            case_sensitive=False,
            metavar="METHOD",
            help='Only this method of "archive similar". May be repeated.',
        ),
    ] = None,
    tags: Annotated[
        str | None,
        typer.Option(
            "--tags", metavar="COLUMN", help="The words to test taggers on. Default: --by."
        ),
    ] = None,
    tag_methods: Annotated[
        list[TagMethod] | None,
        typer.Option(
            "--tag-method", case_sensitive=False, help="Default: sketch. May be repeated."
        ),
    ] = None,
    at_least: shared.AtLeast = None,
    at_most: shared.AtMost = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Compare methods by how well they tell your own labels apart.

    Example: earmark archive evaluate songs --by region --group performer --window 4 --window 8
    """
    from earmark.archive.collection import column_of
    from earmark.archive.evaluation.tables import EvaluationRequest
    from earmark.archive.evaluation.tables import evaluate as compare
    from earmark.archive.feature_sets import style_set
    from earmark.archive.ingest import Ingester
    from earmark.cli.terminal import say
    from earmark.runtime.workers import open_workers

    notes = output.new_notes()
    given: dict[str, Any] = {
        "at_least": at_least,
        "at_most": at_most,
        "learners": learners,
        "windows": windows,
    }
    given |= {"methods": methods, "tags": tags, "tag_methods": tag_methods}
    chosen: dict[str, Any] = {name: value for name, value in given.items() if value}
    with shared.opened(archive, notes) as catalogue, output.working() as progress:
        for column in filter(None, (by, group, tags)):
            column_of(catalogue.pieces(), column)  # a slip is refused before any long work
        measure_for(catalogue, tag_methods or (), jobs, scheduler, progress, notes)
        if windows:
            with open_workers(jobs, scheduler) as workers:
                ingester = Ingester(catalogue, workers, progress)
                ingester.fill_in([style_set(seconds) for seconds in set(windows)])
            for failure in ingester.tally.failures:
                notes(failure)
        tables = compare(EvaluationRequest(catalogue, by, notes, progress, group, **chosen))
    if as_json:
        output.print_json({table.name: table.rows for table in tables} | {"notes": notes})
        return
    for table in tables:
        say(f"\n{table.title}")
        output.print_rows(table.rows)


def report(
    archive: shared.Archive,
    out: Annotated[Path, typer.Option("--out", metavar="HTML", help="The page to write.")],
    by: Annotated[
        str | None,
        typer.Option("--by", metavar="COLUMN", help="The labels to compare. Default: country."),
    ] = None,
    reference: shared.Reference = None,
    rule: shared.OutlierRule = None,
    group: shared.Performer = None,
) -> None:
    """Write one self-contained page of maps, plots and outliers to play.

    Example: earmark archive report songs --by region --out songs.html
    """
    from earmark.cli.terminal import say
    from earmark.io.atomic import replacing, writing_to

    try:
        from earmark.archive.report.page import archive_report, is_archive_report
    except ModuleNotFoundError as error:
        raise missing_extra("reports need matplotlib", "reports") from error

    output.check_out(out, "a page", is_archive_report, force=True)
    notes = output.new_notes()
    with shared.opened(archive, notes) as catalogue:
        by = by or (COUNTRY if COUNTRY in catalogue.columns() else "label")
        recordings = catalogue.recordings()
    collection = collect(archive, notes, by, group)
    with output.working("Drawing"):
        page = archive_report(ranked(collection, reference, rule, notes), recordings, by, notes)
    with writing_to(out), replacing(out) as file:
        file.write(page)
    say(f"Wrote {out}.")
