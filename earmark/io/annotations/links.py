"""Follows the links by which annotation files name their recordings."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from earmark.wording import spelling


def find_linked(path: Path, links: Iterable[str]) -> Path | None:
    """Links often come from another computer, so a file of that name beside `path` will do."""
    for place in (place for link in links for place in _places(link)):
        for candidate in (path.parent / place, path.parent / place.rpartition("/")[2]):
            if os.path.isfile(candidate):  # noqa: PTH113, as Path raises on too long a name
                return candidate
    return None


def is_link_to(link: str, file: Path) -> bool:
    """Judged by name alone."""
    return spelling(file.name) in (spelling(place.rpartition("/")[2]) for place in _places(link))


def _places(link: str) -> Iterator[str]:
    plain = re.sub(r"^file:(//)?(/(?=[A-Za-z]:))?", "", link).replace("\\", "/")
    yield from (plain, unquote(plain))
