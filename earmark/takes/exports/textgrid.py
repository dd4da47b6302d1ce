"""A Praat TextGrid in the long text form."""

from collections.abc import Iterator
from pathlib import Path

from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import TierEntry, tiers


def textgrid(selection: Selection, _: Path) -> str:
    found = tiers(selection)
    lines = [
        'File type = "ooTextFile"',
        'Object class = "TextGrid"',
        "",
        *_extent(0, selection.duration, ""),
        "tiers? <exists>",
        f"size = {len(found)}",
        "item []:",
    ]
    for number, (name, entries) in enumerate(found.items(), 1):
        lines.append(f"    item [{number}]:")
        lines += (f"        {line}" for line in _tier(name, entries, selection.duration))
    return "".join(f"{line} \n" if "=" in line else f"{line}\n" for line in lines)


def _tier(name: str, entries: list[TierEntry], duration: float) -> Iterator[str]:
    intervals = list(_with_gaps(entries, duration))
    yield 'class = "IntervalTier"'
    yield f"name = {_quoted(name)}"
    yield from _extent(0, duration, "")
    yield f"intervals: size = {len(intervals)}"
    for number, interval in enumerate(intervals, 1):
        yield f"intervals [{number}]:"
        yield from _extent(interval.start, interval.end, "    ")
        yield f"    text = {_quoted(interval.text)}"


def _with_gaps(entries: list[TierEntry], duration: float) -> Iterator[TierEntry]:
    """Praat's intervals must tile their tier."""
    reached = 0.0
    for entry in entries:
        if entry.start > reached:
            yield TierEntry(reached, entry.start, "")
        yield entry
        reached = entry.end
    if reached < duration:
        yield TierEntry(reached, duration, "")


def _extent(start: float, end: float, indent: str) -> list[str]:
    return [f"{indent}xmin = {start:.6f}", f"{indent}xmax = {end:.6f}"]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
