"""``earmark archive similar`` and ``distances``."""

import csv
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from earmark.cli import options, output, take_options
from earmark.cli.archive import options as shared

if TYPE_CHECKING:
    from earmark.archive.catalogue import Catalogue
    from earmark.archive.collection import Note
    from earmark.archive.records import Measured, Piece
    from earmark.archive.search import Search

CORNER = "earmark distances"


class MethodChoice(StrEnum):
    COMBINED = "combined"
    GAUSSIAN = "gaussian"
    DOUBLE_GAUSSIAN = "double-gaussian"
    FLUCTUATION = "fluctuation"
    MOTIF = "motif"
    RHYTHM = "rhythm"
    SIGNATURE = "signature"
    THUMBNAIL = "thumbnail"
    STYLE = "style"


ChosenMethod = Annotated[
    MethodChoice,
    typer.Option(
        "--method",
        case_sensitive=False,
        metavar="METHOD",
        help=f"What to compare: {', '.join(MethodChoice)}.",
    ),
]
StyleSpace = Annotated[
    Path | None,
    typer.Option(
        "--reference",
        metavar="REFERENCE",
        help='The space for --method style: a file from "archive fit". Default: the shipped one.',
    ),
]


def similar(
    archive: shared.Archive,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An audio file or a take.")],
    method: ChosenMethod = MethodChoice.COMBINED,
    top: Annotated[
        int, typer.Option("--top", min=1, metavar="K", help="How many for each piece of FILE.")
    ] = 10,
    as_json: options.Json = False,
    reference: StyleSpace = None,
    model: options.Model = None,
    channel: options.Channel = None,
) -> None:
    """Find the recordings that are most like a file, and say if one is the same performance.

    Example: earmark archive similar songs unknown.wav --method rhythm --top 5
    """
    from earmark.archive.queries import pieces_of
    from earmark.cli.terminal import say, warn
    from earmark.wording import clock

    chosen: dict[str, Any] = {"channel": channel} if channel else {}
    if model:
        chosen["model"] = take_options.parse_settings(model, None, channel, 1.0).model
    notes = output.new_notes()
    with shared.opened(archive, notes) as catalogue, output.working("Searching"):
        queries = pieces_of(file, catalogue, chosen, warn)
        search = _search(catalogue, method, reference, notes, queries[0])
        answers = {
            span: [each.as_json() for each in search.nearest(features, top)]
            for span, features in queries
        }
    if as_json:
        output.print_json(
            [
                row | {"query_start": span.start, "query_end": span.end}
                for span, rows in answers.items()
                for row in rows
            ]
        )
        return
    for span, rows in answers.items():
        if len(answers) > 1:
            say(f"\n{clock(span.start)} to {clock(span.end)}, {span.label}")
        output.print_rows([shared.place(row) | _verdict(row) for row in rows])


def distances(
    archive: shared.Archive,
    out: Annotated[Path, typer.Option("--out", metavar="CSV", help="The table to write.")],
    method: ChosenMethod = MethodChoice.COMBINED,
    reference: StyleSpace = None,
) -> None:
    """Write the distance between every two pieces.

    Example: earmark archive distances songs --method rhythm --out rhythm.csv
    """
    from earmark.archive.search import DISTANCE_DECIMALS
    from earmark.cli.terminal import say
    from earmark.io.atomic import replacing, writing_to
    from earmark.takes.overwrite import signed

    output.check_out(out, "a table of distances", signed(rf"\A{CORNER},".encode()), force=True)
    notes = output.new_notes()
    with shared.opened(archive, notes) as catalogue:
        search = _search(catalogue, method, reference, notes)
    names = _names(search.pieces)
    with output.working("Comparing") as progress, writing_to(out), replacing(out) as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow([CORNER, *names])
        for at, row in enumerate(search.rows(range(len(names)))):
            progress("Comparing", at, len(names))
            table.writerow([names[at], *row.round(DISTANCE_DECIMALS).tolist()])
    say(f"Wrote {len(names)} by {len(names)} {method} distances to {out}.")


def _search(
    catalogue: "Catalogue",
    method: MethodChoice,
    reference: Path | None,
    note: "Note",
    query: "Measured | None" = None,
) -> "Search":
    from earmark.archive.collection import load_collection
    from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, embedding_set
    from earmark.archive.models_used import OTHER_MODEL
    from earmark.archive.search import Search
    from earmark.models.outliers.reference import learned_space, load_reference

    collection = load_collection(catalogue, note, features=SKETCHES)
    learned = learned_space(collection.embedding_id)
    if learned and query and embedding_set(learned.embedding_id).key not in query.features:
        note(f"Note: {OTHER_MODEL}")
        learned = None
    fingerprints = catalogue.features(FINGERPRINTS)
    return Search(collection, fingerprints, method, load_reference(reference), learned)


def _verdict(row: dict[str, Any]) -> dict[str, str]:
    from earmark.wording import clock

    return {
        "distance": f"{row['distance']:.3f}",
        "excerpt": f"{clock(row['excerpt_start'])}-{clock(row['excerpt_end'])}",
        "": "likely duplicate" if row["duplicate"] else "",
    }


def _names(pieces: Sequence["Piece"]) -> list[str]:
    """A file with several pieces has each named as a media fragment: `tape.wav#t=65,190.5`."""
    counts = Counter(piece.file for piece in pieces)
    return [
        f"{piece.file}#t={piece.start:.10g},{piece.end:.10g}"
        if counts[piece.file] > 1
        else str(piece.file)
        for piece in pieces
    ]
