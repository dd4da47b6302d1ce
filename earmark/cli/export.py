"""``earmark export``."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.cli import options
from earmark.cli.takes import for_each_take, progress_bar, takes_in
from earmark.errors import EarmarkError
from earmark.wording import count

if TYPE_CHECKING:
    from earmark.io.audio.checksum import Progress
    from earmark.takes.exports.selection import ExportOptions
    from earmark.takes.take import Take


class FormatName(StrEnum):
    AUDACITY = "audacity"
    TEXTGRID = "textgrid"
    EAF = "eaf"
    SONIC_VISUALISER = "sonic-visualiser"
    REAPER = "reaper"
    FEATURES = "features"
    REPORT = "report"
    SPLIT = "split"
    SUMMARY = "summary"
    BAG = "bag"


def export(
    folder: Annotated[Path, typer.Argument(metavar="TAKE", help="A take, or a folder of them.")],
    name: Annotated[
        FormatName,
        typer.Option(
            "--format", metavar="FORMAT", case_sensitive=False, help=", ".join(FormatName)
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            metavar="PATH",
            help="A file, or for split and bag a folder or a .zip file. For a folder of takes, "
            "a folder; but a summary is always one .csv, .xlsx or .html file.",
        ),
    ],
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="LABEL,...", help="Keep only segments with these labels."),
    ] = None,
    pieces: Annotated[
        bool, typer.Option("--pieces", help="Put one WAV for each segment in the bag too.")
    ] = False,
    pattern: Annotated[
        str | None,
        typer.Option(
            "--name",
            metavar="PATTERN",
            help="Name pieces from the notes, as in {tape}_{side}_{number}. "
            "Default: {number}-{label}-{title}.",
        ),
    ] = None,
    force: options.Force = False,
) -> None:
    """Write takes, as corrected, for another program, as a report, as pieces or for an archive.

    Example: earmark export side-a --format split --only solo,choir --out songs
    """
    from earmark.takes.exports.formats import check_options
    from earmark.takes.exports.selection import ExportOptions

    labels = [label.strip() for value in only or () for label in value.split(",") if label.strip()]
    chosen = ExportOptions(labels, pieces, pattern)
    check_options(name, chosen)
    takes = takes_in([folder])
    with _unwinding_on_sigterm():
        if name == FormatName.SUMMARY:
            status = _summarise(folder, takes, out, force)
        elif takes == [folder]:
            status = for_each_take(takes, "Exporting", partial(_write, name, chosen, out, force))
        else:
            status = _write_each(name, chosen, _places(folder, takes, name, out), force)
    raise typer.Exit(status)


def _write(
    name: str, chosen: "ExportOptions", out: Path, force: bool, take: "Take", progress: "Progress"
) -> str:
    from earmark.cli.terminal import warn
    from earmark.takes.exports import formats

    paths = formats.export(take, name, out, **asdict(chosen), force=force, progress=progress)
    for text in formats.cautions(take, name, chosen.only):
        warn(f"{take.folder}: {text}")
    if name == FormatName.SPLIT and out.is_dir():
        return f"Wrote {count(len(paths), 'piece')} to {out}"
    return f"Wrote {out} ({formats.FORMATS[name].description})"


def _write_each(name: str, chosen: "ExportOptions", places: dict[Path, Path], force: bool) -> int:
    """A label of `--only` need not be in every take, but one that is in none is a mistake."""
    unknown = set(chosen.only)

    def write(take: "Take", progress: "Progress") -> str:
        unknown.difference_update(take.labels)
        present = {segment.label for segment in take.segments()}
        own = replace(chosen, only=[label for label in chosen.only if label in present])
        if chosen.only and not own.only:
            if name != FormatName.BAG:
                return f"Passed over {take.folder}: it has no {' or '.join(chosen.only)} segment"
            own = replace(own, pieces=False, pattern=None)
        return _write(name, own, places[take.folder], force, take, progress)

    status = for_each_take(list(places), "Exporting", write)
    if unknown:
        raise EarmarkError(f'none of these takes has the label "{min(unknown)}". Check --only.')
    return status


def _places(folder: Path, takes: list[Path], name: str, out: Path) -> dict[Path, Path]:
    """Each take's export lies in `out` as the take lies in `folder`."""
    from earmark.takes.exports.formats import FOLDER_FORMATS, FORMATS

    if out.is_file() or (not out.exists() and out.suffix.lower() == FORMATS[name].suffix.lower()):
        raise EarmarkError(f"{folder} is a folder of takes, so --out must be a folder, not {out}.")
    suffix = "" if name in FOLDER_FORMATS else FORMATS[name].suffix
    return {take: out / f"{take.relative_to(folder)}{suffix}" for take in takes}


def _summarise(folder: Path, takes: list[Path], out: Path, force: bool) -> int:
    from earmark.cli.terminal import say, warn
    from earmark.takes.exports.summary import write_summary
    from earmark.takes.summary import summarise

    if takes == [folder] and (error := summarise(folder).error):
        raise EarmarkError(error)
    with progress_bar(f"Summarising {folder}") as progress:
        summaries = write_summary(takes, out, force=force, progress=progress)
    for take in summaries:
        if problem := take.error or " ".join(take.cautions):
            warn(f"{take.folder}: {problem}")
    say(f"Wrote {out} ({count(len(takes), 'take')})")
    return int(any(take.error for take in summaries))


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Treat it as Ctrl-C, so that a half-made export is removed."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
