"""How ``earmark train`` and ``earmark evaluate`` are told of labelled material."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.cli.output import working

if TYPE_CHECKING:
    from earmark.models.model import Model
    from earmark.training.extraction import ExtractedRecording
    from earmark.training.label_sheets import Condition
    from earmark.training.labels import LabelledRecording

_LABELS = "Reading labels"

Material = Annotated[
    list[Path],
    typer.Argument(
        metavar="MATERIAL...",
        help='Sheets with "file" and "label" columns, recordings with Audacity, Praat, ELAN or '
        "Raven labels beside them, corrected takes, or folders of these.",
    ),
]
LabelColumn = Annotated[
    str,
    typer.Option(
        "--column", metavar="COLUMN", help="A sheet's column of labels.", rich_help_panel=_LABELS
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="COLUMN=A,B",
        help="Only these rows of a sheet or, with != for =, the others. May be repeated.",
        rich_help_panel=_LABELS,
    ),
]
Tier = Annotated[
    str | None,
    typer.Option(
        "--tier",
        metavar="NAME",
        help='A tier, or a Raven column. Default: "segments", or else the first.',
        rich_help_panel=_LABELS,
    ),
]
Rename = Annotated[
    list[str] | None,
    typer.Option(
        "--rename",
        metavar="OLD=NEW",
        help="Read one label as another. May be repeated.",
        rich_help_panel=_LABELS,
    ),
]
Ignore = Annotated[
    list[str] | None,
    typer.Option(
        "--ignore",
        metavar="LABEL,...",
        help="Leave out what has these labels.",
        rich_help_panel=_LABELS,
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="Of a sheet that is not in Unicode, as in cp1250.",
        rich_help_panel=_LABELS,
    ),
]


def names_in(values: list[str] | None) -> list[str]:
    names = (" ".join(name.split()) for value in values or () for name in value.split(","))
    return list(filter(None, names))


def parse_where(texts: list[str] | None) -> list["Condition"]:
    from earmark.training.label_sheets import Condition

    conditions = []
    for text in texts or ():
        if not (match := re.fullmatch(r"(.+?)(!=|==?)(.*)", text)):
            raise typer.BadParameter(f'"{text}" is not COLUMN=VALUE.', param_hint="--where")
        column, sign, values = match.groups()
        conditions.append(Condition(column.strip(), names_in([values]) or [""], sign != "!="))
    return conditions


def parse_names(rename: list[str] | None, ignore: list[str] | None) -> dict[str, str]:
    """Each label's new name, which is empty if it is to be left out."""
    names = dict.fromkeys(names_in(ignore), "")
    for text in rename or ():
        old, _, new = (part.strip() for part in text.rpartition("="))
        if not (old and new):
            raise typer.BadParameter(f'"{text}" is not OLD=NEW.', param_hint="--rename")
        names[old] = new
    return names


def listen_to(
    recordings: list["LabelledRecording"],
    model: "Model",
    warn: Callable[[str], None],
    jobs: int | None,
    copies: int = 0,
) -> list["ExtractedRecording"]:
    from earmark.cli.summary import COMPILING
    from earmark.cli.terminal import notice
    from earmark.runtime.first_run import when_compiling
    from earmark.training.extraction import extract_all

    when_compiling(lambda: notice(COMPILING))
    with working("Listening") as progress:
        return extract_all(model, recordings, warn, progress, copies, jobs)
