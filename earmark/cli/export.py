"""``earmark export``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from earmark.cli import options
from earmark.cli.takes import TakeFolder, opened, progress_bar


class FormatName(StrEnum):
    AUDACITY = "audacity"
    TEXTGRID = "textgrid"
    EAF = "eaf"
    SONIC_VISUALISER = "sonic-visualiser"
    REAPER = "reaper"
    FEATURES = "features"
    REPORT = "report"
    SPLIT = "split"


def export(
    folder: TakeFolder,
    name: Annotated[
        FormatName,
        typer.Option(
            "--format", metavar="FORMAT", case_sensitive=False, help=", ".join(FormatName)
        ),
    ],
    out: Annotated[
        Path,
        typer.Option("--out", metavar="PATH", help="A file, or for split a folder or a .zip file."),
    ],
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="LABEL,...", help="Keep only segments with these labels."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a take, as corrected, for another program, as a report, or as one WAV per segment.

    Example: earmark export side-a --format split --only solo,choir --out songs
    """
    from earmark.cli.terminal import say
    from earmark.takes.exports import formats

    labels = [label.strip() for value in only or () for label in value.split(",") if label.strip()]
    take = opened(folder)
    with progress_bar(f"Exporting {take.name}") as progress:
        paths = formats.export(take, name, out, labels, force=force, progress=progress)
    if out.is_dir():
        say(f"Wrote {len(paths)} {'piece' if len(paths) == 1 else 'pieces'} to {out}")
    else:
        say(f"Wrote {out} ({formats.FORMATS[name].description})")
