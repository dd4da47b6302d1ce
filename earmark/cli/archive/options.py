"""Options and output that the ``earmark archive`` commands share."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from earmark.archive.catalogue import Catalogue
    from earmark.archive.collection import Note


class Learner(StrEnum):
    PCA = "pca"
    NMF = "nmf"
    SSNMF = "ssnmf"
    LDA = "lda"


class Rule(StrEnum):
    NEIGHBOURS = "neighbours"
    MAHALANOBIS = "mahalanobis"
    CHI_SQUARED = "chi-squared"


Archive = Annotated[Path, typer.Argument(metavar="ARCHIVE", help="The archive's folder.")]
Reference = Annotated[
    str | None,
    typer.Option(
        "--reference",
        metavar="REFERENCE",
        help='What counts as usual: a file from "archive fit". Default: the rest of the archive.',
    ),
]
OutlierRule = Annotated[
    Rule | None,
    typer.Option(
        "--rule",
        help="Distance to the nearest recordings (the default) or to the mean, with a calibrated "
        "threshold; or the paper's distance to the mean with its chi-squared threshold.",
    ),
]
Performer = Annotated[
    str | None,
    typer.Option(
        "--group",
        metavar="COLUMN",
        help="Pieces that share this are never compared when thresholds are set. "
        "Default: a column named group, performer, artist or singer.",
    ),
]
AtLeast = Annotated[
    int | None,
    typer.Option(
        "--at-least", min=1, metavar="N", help="Leave out labels with fewer pieces. The paper: 10."
    ),
]
AtMost = Annotated[
    int | None,
    typer.Option(
        "--at-most", min=1, metavar="N", help="Sample so many pieces a label. The paper: 100."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", min=1, metavar="N", help="Files at a time. Default: one per core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Listen on a Dask cluster, whose workers see the audio under the same paths.",
    ),
]


def opened(archive: Path, note: "Note") -> "Catalogue":
    """An archive to read from, with a note if it is out of date."""
    from earmark.archive.catalogue import Catalogue
    from earmark.archive.models_used import outdated_note

    catalogue = Catalogue(archive)
    if outdated := outdated_note(catalogue):
        note(outdated)
    return catalogue


def place(row: Mapping[str, Any]) -> dict[str, str]:
    """The columns that name a piece in a table."""
    from earmark.wording import clock

    file = Path(row["file"])
    near = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file.name
    return {"file": str(near), "time": f"{clock(row['start'])}-{clock(row['end'])}"}
