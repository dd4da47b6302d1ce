"""Options and output that the ``earmark archive`` commands share."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.archive.adding import Progress
    from earmark.archive.collection import Notes

# A wider table of confusions would not fit a terminal.
MOST_NESTED_COLUMNS = 6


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


def new_notes() -> "Notes":
    from earmark.archive.collection import Notes
    from earmark.cli.terminal import notice

    return Notes(notice)


@contextmanager
def working(doing: str = "") -> Iterator["Progress"]:
    """A progress bar, which only pulses until it is told how much there is to do."""
    from earmark.cli.terminal import progress

    with progress() as bar:
        task = bar.add_task(doing, total=None)

        def show(doing: str, done: int, total: int) -> None:
            update: Callable[..., None] = bar.update if done else bar.reset
            update(task, description=f"{doing}, {done} of {total}", completed=done, total=total)

        yield show


def check_replaceable(out: Path, opening: bytes, kind: str) -> None:
    """An earlier result may be replaced, but a slip must not cost a recording or a sheet."""
    if not out.parent.is_dir() or out.is_dir():
        raise EarmarkError(f"cannot write {out}. Name a file in a folder that exists.")
    with suppress(OSError), out.open("rb") as file:
        head = file.read(100)
        if head and opening not in head.lower():
            raise EarmarkError(f"{out} exists and is not {kind}. Choose another name.")


def print_json(value: object) -> None:
    from earmark.cli.terminal import say

    say(json.dumps(value, indent=2, allow_nan=False))


def print_rows(rows: Sequence[Mapping[str, Any]]) -> None:
    """As a table. A cell that holds a dict becomes columns or, if it is long, its largest items."""
    from earmark.cli.terminal import print_table

    flat = [dict(cell for item in row.items() for cell in _cells(*item)) for row in rows]
    if flat:
        print_table([name.replace("_", " ") for name in flat[0]], (list(r.values()) for r in flat))


def place(row: Mapping[str, Any]) -> dict[str, str]:
    """The columns that name a piece in a table."""
    from earmark.wording import clock

    file = Path(row["file"])
    near = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file.name
    return {"file": str(near), "time": f"{clock(row['start'])}-{clock(row['end'])}"}


def _cells(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and len(value) <= MOST_NESTED_COLUMNS:
        yield from ((f"as {key}", str(each)) for key, each in value.items())
    elif isinstance(value, dict):
        largest = sorted(value.items(), key=lambda item: -item[1])[:3]
        yield name, ", ".join(f"{key} {each}" for key, each in largest if each)
    elif isinstance(value, float):
        yield name, f"{value:g}" if name == "window" else f"{value:.2f}"
    else:
        yield name, "-" if value is None else str(value)
