"""A table with one row for each take, as CSV, a workbook or a page."""

import csv
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing, writing_to
from earmark.io.audio.checksum import Progress
from earmark.takes.edits import one_line
from earmark.takes.exports import markup
from earmark.takes.exports.file_names import take_names
from earmark.takes.exports.selection import Selection
from earmark.takes.overwrite import check_output, signed
from earmark.takes.recovery import read_take
from earmark.takes.summary import TakeSummary, summarise
from earmark.takes.tables import cell
from earmark.wording import clock, count

COLUMNS = (
    *("take", "source", "duration", "segments", "faults", "reviewed", "doubtful", "restricted"),
    *("rate", "channels", "titles", "warnings", "error", "model", "checksum"),
)
SIGNATURE = "Earmark summary"
MAX_COLUMN_CHARACTERS = 50

Row = dict[str, Any]


def summary(selection: Selection, out: Path, _: Progress | None) -> list[Path]:
    write_summary([selection.take.folder], out, force=True)
    return [out]


def write_summary(
    folders: Sequence[Path], out: Path, *, force: bool = False, progress: Progress | None = None
) -> list[TakeSummary]:
    """The suffix of `out` picks the form. A take that cannot be read is a row that says why."""
    write = {"": _csv, ".csv": _csv, ".xlsx": _workbook, ".html": _page}.get(out.suffix.lower())
    if write is None or out.is_dir():
        raise EarmarkError(f"{out} cannot hold a summary. Name a .csv, .xlsx or .html file.")
    with writing_to(out):
        check_output(out, "a summary", is_summary, force=force)
        summaries = []
        for folder in folders:
            summaries.append(summarise(folder))
            if progress:
                progress(len(summaries) / len(folders))
        rows = list(map(_row, take_names(folders), summaries))
        further = dict.fromkeys(name for row in rows for name in row if name not in COLUMNS)
        columns = [*COLUMNS, *sorted(further, key=lambda name: name.startswith("seconds_"))]
        out.parent.mkdir(parents=True, exist_ok=True)
        write(out, columns, [[row.get(name) for name in columns] for row in rows])
    return summaries


def is_summary(path: Path) -> bool:
    """One that a spreadsheet program has saved again no longer counts: it may hold typing."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as workbook:
            properties = workbook.read("docProps/core.xml")
        return SIGNATURE.encode() in properties and b"lastModifiedBy" not in properties
    header = rf"\A{','.join(COLUMNS)}[^\r\n]*(\n|\Z)"
    return signed(f'{header}|"generator" content="{SIGNATURE}"'.encode())(path)


def _row(name: Path, take: TakeSummary) -> Row:
    row: Row = {"take": name.as_posix(), "error": take.error, "warnings": " ".join(take.cautions)}
    if info := take.info:
        row |= {
            key: getattr(info, key) for key in ("source", "rate", "channels", "model", "checksum")
        }
        row |= {"duration": take.duration, "reviewed": "yes" if take.reviewed else "no"}
    if not take.error:
        row |= {key: getattr(take, key) for key in ("faults", "doubtful", "restricted")}
        row |= {"segments": len(take.strip), "titles": "; ".join(_open_titles(take))}
    seconds: defaultdict[str, float] = defaultdict(float)
    for start, end, label in take.strip:
        seconds[f"seconds_{label}"] += end - start
    row |= {_note_column(key): text for key, text in take.notes.items()}
    row |= {column: round(total, 3) for column, total in seconds.items()}
    return {one_line(k): one_line(v) if isinstance(v, str) else v for k, v in row.items()}


def _note_column(key: str) -> str:
    is_taken = key.casefold() in COLUMNS or key.startswith(("seconds_", "note_"))
    return f"note_{key}" if is_taken else key


def _open_titles(take: TakeSummary) -> Sequence[str]:
    """The titles of the segments that are not restricted."""
    if not take.restricted:
        return take.titles
    with suppress(EarmarkError):
        segments = read_take(take.folder).segments()
        return [each.title for each in segments if each.title and not each.restricted]
    return ()


def _csv(out: Path, columns: list[str], rows: list[list[Any]]) -> None:
    with replacing(out) as file:
        csv.writer(file, lineterminator="\n").writerows(map(cell, row) for row in (columns, *rows))


def _workbook(out: Path, columns: list[str], rows: list[list[Any]]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    workbook = Workbook()
    workbook.properties.creator = SIGNATURE
    sheet = workbook.worksheets[0]
    sheet.title, sheet.freeze_panes = "Takes", "B2"
    for row in (columns, *rows):
        sheet.append([None if value == "" else value for value in row])
    for cells in sheet.columns:
        widest = max(len(str(each.value or "")) for each in cells)
        sheet.column_dimensions[cells[0].column_letter].width = (
            min(widest, MAX_COLUMN_CHARACTERS) + 3
        )
        cells[0].font = Font(bold=True)
        for each in cells:
            if isinstance(each.value, str):  # or "=1+1" would be a formula, and "007" soon a number
                each.data_type, each.number_format = "s", "@"
    sheet.auto_filter.ref = sheet.dimensions
    with replacing(out, None) as file:
        workbook.save(file)


def _page(out: Path, columns: list[str], rows: list[list[Any]]) -> None:
    table = {name: [row[place] for row in rows] for place, name in enumerate(columns)}
    total = sum(filter(None, table["duration"]))
    words = [name for name, cells in table.items() if any(isinstance(v, str) for v in cells)]
    shown = (["" if value is None else value for value in row] for row in rows)
    body = [
        "<h1>Summary</h1>",
        f'<p class="quiet">{count(len(rows), "take")}, {clock(total)} in all</p>',
        f'<div class="wide">{markup.table(columns, shown, words=words)}</div>',
    ]
    with replacing(out) as file:
        file.write(markup.page("Summary", body, generator=SIGNATURE))
