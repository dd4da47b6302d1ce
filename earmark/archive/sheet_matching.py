"""Decides which row of a metadata sheet describes each recording of an archive."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from earmark.io.spreadsheet import Row, column_name


class _Claim(NamedTuple):
    """A row's claim to a recording. The greater `strength` wins."""

    strength: tuple[int, int]
    row: Row


_BY_FOLDER, _BY_NAME, _BY_PATH = range(3)


def match_rows(rows: Iterable[Row], digests: Mapping[Path, str]) -> dict[str, list[Row]]:
    """The rows that name each recording, by its digest, the most exact first.

    A row names it by its path, else by a name that only it has, else by a folder that holds it.
    """
    matcher, claims = _Matcher(digests), defaultdict(list)
    for row in rows:
        for digest, strength in matcher.claims(row) if row["file"] else ():
            claims[digest].append(_Claim(strength, row))
    return {digest: _ranked(each) for digest, each in claims.items()}


def _ranked(claims: list[_Claim]) -> list[Row]:
    """A row for a folder is meant to give way to a more exact one, so it is no rival."""
    best, *rest = sorted(claims, key=lambda claim: claim.strength, reverse=True)
    rivals = (c for c in rest if c.strength[0] != _BY_FOLDER or c.strength == best.strength)
    return [claim.row for claim in (best, *rivals)]


class _Matcher:
    def __init__(self, digests: Mapping[Path, str]) -> None:
        self._digests = digests
        self._by_name = defaultdict(list)
        for path in digests:
            for name in {column_name(path.name), column_name(path.stem)}:
                self._by_name[name].append(path)

    def claims(self, row: Row) -> Iterator[tuple[str, tuple[int, int]]]:
        path = Path(os.path.realpath(row.path()))
        if path in self._digests:
            yield self._digests[path], (_BY_PATH, 0)
        elif os.path.isdir(path):  # noqa: PTH112, as Path raises on too long a name
            inside = {digest for file, digest in self._digests.items() if file.is_relative_to(path)}
            yield from ((digest, (_BY_FOLDER, len(path.parts))) for digest in inside)
        elif not os.path.exists(path):  # noqa: PTH110
            yield from self._by_name_alone(
                path, names_folder=path.parent != row.sheet.parent.resolve()
            )

    def _by_name_alone(
        self, path: Path, names_folder: bool
    ) -> Iterator[tuple[str, tuple[int, int]]]:
        """A sheet often comes from another computer, where only the last folders are the same."""
        likeness = {
            file: _folders_in_common(path, file) if names_folder else 0
            for file in self._by_name[column_name(path.name)]
            if not (names_folder and _is_another_folder(path.parent, file.parent))
        }
        most = max(likeness.values(), default=0)
        likeliest = {self._digests[file] for file, shared in likeness.items() if shared == most}
        if len(likeliest) == 1:
            yield likeliest.pop(), (_BY_NAME, most)


def _folders_in_common(one: Path, other: Path) -> int:
    pairs = zip(reversed(one.parent.parts), reversed(other.parent.parts), strict=False)
    return next((n for n, (a, b) in enumerate(pairs) if column_name(a) != column_name(b)), 0)


def _is_another_folder(named: Path, actual: Path) -> bool:
    """`tape-01/side-a.wav` is not `tape-02/side-a.wav`, even while tape 1 is not there."""
    one, other = column_name(named.name), column_name(actual.name)
    is_numbered_alike = re.sub(r"\d+|(?<=_).$", "#", one) == re.sub(r"\d+|(?<=_).$", "#", other)
    return one != other and (is_numbered_alike or os.path.isdir(named))  # noqa: PTH112
