"""Streams the XML parts of an xlsx file, within limits."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from earmark.io.table import check_size

READ_BYTES = 2**20
MAX_DEPTH = 64
# A cell takes up to four elements, each of which has two tags.
TAGS_PER_CELL = 8

# An element's name without its prefix, its attributes and its text, given as the element ends.
Element = tuple[str, dict[str, str], str]

# Formatting a whole column can write a million of these.
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')


class Package:
    """Raises ValueError, KeyError or an error of `zipfile` or `expat` if the file is damaged."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path, self._archive = path, archive
        self._names = {name.lower(): name for name in archive.namelist()}

    def check_size(self, parts: list[str]) -> None:
        """Counting tags is many times quicker than parsing them, so a refusal comes at once."""
        sizes = (self._archive.getinfo(self._names[part.lower()]).file_size for part in parts)
        check_size(self._path, size=sum(sizes))
        rows = values = strings = tags = 0
        for part in parts:
            for data in self._without_empty_cells(part):
                rows, tags = rows + data.count(b"row>"), tags + data.count(b"<")
                values += data.count(b"v>") // 2 + data.count(b"is>") // 2
                strings += data.count(b"si>") // 2
                check_size(self._path, rows=rows, cells=max(values, strings, tags // TAGS_PER_CELL))

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its identifier."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        self.check_size([listing])
        return {
            found["Id"]: (
                posixpath.basename(found["Type"]),
                posixpath.normpath(posixpath.join(folder, found["Target"])).lstrip("/"),
            )
            for element, found, _ in self.elements(listing)
            if element == "Relationship"
        }

    def elements(self, part: str) -> Iterator[Element]:
        ended: list[Element] = []
        open_elements: list[tuple[dict[str, str], list[str]]] = []

        def start(_: str, attributes: dict[str, str]) -> None:
            open_elements.append((attributes, []))
            if len(open_elements) > MAX_DEPTH:
                raise ValueError("nested too deeply")

        def end(name: str) -> None:
            attributes, texts = open_elements.pop()
            ended.append((name.rpartition(":")[2], attributes, "".join(texts)))

        def refuse(*_: object) -> None:
            raise ValueError("workbooks declare no entities")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = lambda text: open_elements[-1][1].append(text)
        parser.EntityDeclHandler = refuse
        for data in self._without_empty_cells(part):
            parser.Parse(data)
            yield from ended
            ended.clear()
        parser.Parse(b"", True)
        yield from ended

    def _without_empty_cells(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._names[part.lower()]) as file:
            while data := file.read(READ_BYTES):
                if len(data) == READ_BYTES and b"<" not in data:
                    raise ValueError("no cell holds so much")
                yield _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", data))
