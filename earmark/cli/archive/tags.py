"""``earmark archive learn-tags`` and ``tag``."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from earmark.cli import options, output
from earmark.cli.archive import options as shared

if TYPE_CHECKING:
    from earmark.archive.catalogue import Catalogue
    from earmark.archive.collection import Note
    from earmark.archive.ingest import Progress

TAGS_SHOWN = 4


class TagMethod(StrEnum):
    SKETCH = "sketch"
    HAMEL = "hamel"
    HAMEL_SINGLE = "hamel-single"


def learn_tags(
    archive: shared.Archive,
    column: Annotated[
        str, typer.Option("--column", metavar="COLUMN", help="Words, separated by semicolons.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="TAGGER", help="The file to write.")],
    method: Annotated[
        TagMethod,
        typer.Option(
            "--method",
            case_sensitive=False,
            help="The paper's network, on four timescales or a single one, needs the audio again.",
        ),
    ] = TagMethod.SKETCH,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Learn your own words from the pieces that have some, to tag other pieces and live takes.

    Example: earmark archive learn-tags songs --column instruments --out instruments.npz
    """
    from earmark.archive.collection import column_of, load_collection
    from earmark.archive.feature_sets import tagger_set
    from earmark.archive.tagging import tagged
    from earmark.cli.terminal import say
    from earmark.models.similarity.tagger import KIND
    from earmark.takes.overwrite import stored_as
    from earmark.wording import count, some

    output.check_out(out, "a tagger", stored_as(KIND), force=True)
    notes = output.new_notes()
    with shared.opened(archive, notes) as catalogue, output.working("Learning") as progress:
        column_of(catalogue.pieces(), column)  # a slip is refused before any long work
        measure_for(catalogue, [method], jobs, scheduler, progress, notes)
        collection = load_collection(catalogue, notes, column, features=tagger_set(method))
    known = tagged(collection, notes)
    with output.working("Learning"):
        known.learn(method).save(out)
    words, pieces = count(len(known.words), "tag"), count(len(known.collection), "piece")
    say(f"Learnt {words} from {pieces}: {some(known.words, 20)}. Wrote {out}.")


def tag(
    archive: shared.Archive,
    tagger: Annotated[
        Path, typer.Option("--tagger", metavar="TAGGER", help='A file from "archive learn-tags".')
    ],
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Say how likely each of a tagger's words is, for every piece.

    Example: earmark archive tag songs --tagger instruments.npz --json
    """
    from earmark.archive.collection import load_collection
    from earmark.archive.feature_sets import tagger_set
    from earmark.archive.tagging import tagger_inputs
    from earmark.models.similarity.tagger import load_tagger

    learnt, notes = load_tagger(tagger), output.new_notes()
    rows: list[dict[str, Any]] = []
    with shared.opened(archive, notes) as catalogue, output.working("Tagging") as progress:
        measure_for(catalogue, [learnt.method], jobs, scheduler, progress, notes)
        collection = load_collection(catalogue, notes, features=tagger_set(learnt.method))
        if mismatch := learnt.mismatch(collection.embedding_id):
            notes(f"Note: {mismatch}")
        suited = learnt.suited_to(collection.embedding_id)
        for piece, inputs in zip(collection.pieces, tagger_inputs(collection), strict=True):
            progress("Tagging", len(rows), len(collection))
            rows.append(piece.identity() | {"tags": suited.tags(*inputs)})
    if as_json:
        output.print_json(rows)
    else:
        output.print_rows([shared.place(row) | {"tags": _likeliest(row["tags"])} for row in rows])


def measure_for(
    catalogue: "Catalogue",
    methods: Iterable[str],
    jobs: int | None,
    scheduler: str | None,
    progress: "Progress",
    note: "Note",
) -> None:
    """The paper's spectra are too large for `add` to keep, so they are measured when needed."""
    from earmark.archive.feature_sets import TIMESCALE_SPECTRA, tagger_set
    from earmark.archive.ingest import Ingester
    from earmark.runtime.workers import open_workers

    if TIMESCALE_SPECTRA in map(tagger_set, methods):
        with open_workers(jobs, scheduler) as workers:
            ingester = Ingester(catalogue, workers, progress)
            ingester.fill_in([TIMESCALE_SPECTRA])
        for failure in ingester.tally.failures:
            note(failure)


def _likeliest(tags: dict[str, float]) -> str:
    return ", ".join(f"{word} {share:.0%}" for word, share in list(tags.items())[:TAGS_SHOWN])
