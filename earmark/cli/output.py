"""Progress bars, tables and JSON, for the commands that print results."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.archive.collection import Notes
    from earmark.archive.ingest import Progress

# A wider table of confusions would not fit a terminal.
MAX_NESTED_COLUMNS = 6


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


def check_out(out: Path, kind: str, is_earlier: Callable[[Path], bool], force: bool) -> None:
    """Find out before the long work whether a result can be written to `out`."""
    from earmark.takes.overwrite import check_output

    if not out.parent.is_dir():
        raise EarmarkError(f"cannot write {out}. Name a file in a folder that exists.")
    check_output(out, kind, is_earlier, force=force)


def print_json(value: object) -> None:
    from earmark.cli.terminal import say

    say(json.dumps(value, indent=2, allow_nan=False))


def print_rows(rows: Sequence[Mapping[str, Any]]) -> None:
    """As a table. A cell that holds a dict becomes columns or, if it is long, its largest items."""
    from earmark.cli.terminal import print_table

    flat = [dict(cell for item in row.items() for cell in _cells(*item)) for row in rows]
    if flat:
        print_table([name.replace("_", " ") for name in flat[0]], (list(r.values()) for r in flat))


def _cells(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and len(value) <= MAX_NESTED_COLUMNS:
        yield from ((f"as {key}", str(each)) for key, each in value.items())
    elif isinstance(value, dict):
        largest = sorted(value.items(), key=lambda item: -item[1])[:3]
        yield name, ", ".join(f"{key} {each}" for key, each in largest if each)
    elif isinstance(value, float):
        yield name, f"{value:g}" if name == "window" else f"{value:.2f}"
    else:
        yield name, "-" if value is None else str(value)
