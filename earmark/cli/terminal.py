"""Printing. Results go to standard output, and progress and problems to standard error."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

# Without markup, so that a file named "[red].wav" is shown as it is spelled.
console = Console(stderr=True, markup=False, emoji=False, highlight=False)
_results = Console(markup=False, emoji=False, highlight=False)


def say(text: str) -> None:
    _print(text, sys.stdout)


def notice(text: str) -> None:
    _print(text, sys.stderr)


def warn(text: str) -> None:
    notice(f"earmark: {text}")


def _print(text: str, stream: TextIO) -> None:
    """A terminal that has been closed must not end a recording."""
    with suppress(OSError):
        stream.write(f"{text}\n")
        stream.flush()


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    _results.print(table)


def progress() -> Progress:
    """A bar with the time left, which shows only on a terminal and leaves nothing behind."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
