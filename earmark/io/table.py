"""The filled cells of a CSV file or a worksheet, and the limits on how many there may be."""

from dataclasses import dataclass, field
from pathlib import Path

from earmark.errors import EarmarkError

MAX_BYTES = 256 * 2**20  # of a text file, or of a workbook's sheets when unpacked
MAX_ROWS = 250_000
MAX_CELLS = 4_000_000
MAX_COLUMNS = 16_384  # as in Excel

Cells = dict[int, str]  # by column, from 0


@dataclass
class Table:
    """`rows` are keyed by the number that a spreadsheet shows. Empty rows and cells are left out.

    `warnings` and `fault` start with the place, as in "row 3: ...". A fault cut the table short.
    """

    tab: str = ""
    is_hidden: bool = False
    rows: dict[int, Cells] = field(default_factory=dict)
    widths: dict[int, int] = field(default_factory=dict)  # of each row of text, with empty cells
    warnings: list[str] = field(default_factory=list)
    fault: str = ""


def check_size(path: Path, *, size: int = 0, rows: int = 0, cells: int = 0) -> None:
    for amount, limit, words in (
        (size, MAX_BYTES, f"{MAX_BYTES >> 20} MiB of contents"),
        (rows, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (cells, MAX_CELLS, f"{MAX_CELLS:,} cells"),
    ):
        if amount > limit:
            raise EarmarkError(
                f"{path} has over {words}, which is the limit. Divide it into parts."
            )


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
