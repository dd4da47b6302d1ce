"""An archive on disk: a SQLite catalogue, and one file of float32 rows for each feature set.

Rows are appended under the catalogue's write lock and reach the disk before the transaction that
points to them commits. So a kill leaves at most some unclaimed bytes, which the next writer
overwrites, and writers take turns.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from earmark.archive.records import FeatureSet, Measured, Piece, Recipe, Recording
from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.io.atomic import sync

# Version 2 has the same tables, and more fields in a recipe. An archive gets it with its next add.
SCHEMA_VERSION = 2
CATALOGUE = "catalogue.sqlite"
LOCK_WAIT_SECONDS = 600
STORED = np.dtype("<f4")
SCHEMA = (
    """CREATE TABLE recordings (
        digest TEXT PRIMARY KEY, file TEXT NOT NULL UNIQUE, stamp TEXT NOT NULL,
        recipe TEXT NOT NULL, metadata TEXT NOT NULL)""",
    """CREATE TABLE pieces (
        id TEXT PRIMARY KEY, digest TEXT NOT NULL REFERENCES recordings ON DELETE CASCADE,
        start REAL NOT NULL, end REAL NOT NULL, label TEXT NOT NULL, title TEXT NOT NULL)""",
    "CREATE INDEX pieces_of_recording ON pieces (digest)",
    """CREATE TABLE feature_sets (
        name TEXT PRIMARY KEY, width INTEGER NOT NULL, rows INTEGER NOT NULL)""",
    """CREATE TABLE features (
        piece TEXT NOT NULL REFERENCES pieces ON DELETE CASCADE, name TEXT NOT NULL,
        first INTEGER NOT NULL, rows INTEGER NOT NULL, PRIMARY KEY (piece, name))""",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)


@dataclass(frozen=True)
class FeatureTable(Sequence[Floats]):
    """One feature set of some pieces: `table[i]` is the (rows, width) array of `pieces[i]`.

    Nothing is read until it is asked for, and nothing is kept afterwards.
    """

    pieces: Sequence[Piece]
    file: Path
    width: int
    spans: np.ndarray  # (pieces, 2): first row and number of rows

    def __len__(self) -> int:
        return len(self.pieces)

    def __getitem__(self, index: Any) -> Any:
        first, rows = self.spans[index]
        offset = int(first) * self.width * STORED.itemsize
        return np.fromfile(self.file, STORED, rows * self.width, offset=offset).reshape(rows, -1)

    def first_rows(self) -> Floats:
        """(pieces, width), in one read: the whole of a set that has one row for each piece."""
        if not self.pieces:
            return np.empty((0, self.width), np.float32)
        shape = (int(self.spans.sum(axis=1).max()), self.width)
        return np.asarray(np.memmap(self.file, STORED, "r", shape=shape)[self.spans[:, 0]])

    def after_first_rows(self) -> "FeatureTable":
        return FeatureTable(self.pieces, self.file, self.width, self.spans + np.array([1, -1]))

    def select(self, indices: Sequence[int] | np.ndarray) -> "FeatureTable":
        pieces = [self.pieces[index] for index in indices]
        return FeatureTable(pieces, self.file, self.width, self.spans[list(indices)])


class Catalogue:
    """An open archive. Use it from one thread; any number of processes may have it open."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.folder = Path(folder).resolve()
        if not (create or (self.folder / CATALOGUE).is_file()):
            raise EarmarkError(f"{folder} is not an archive. Make one with `earmark archive add`.")
        with self._plain_errors():
            if create:
                (self.folder / "features").mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(
                self.folder / CATALOGUE, timeout=LOCK_WAIT_SECONDS, isolation_level=None
            )
            self._db.execute("PRAGMA foreign_keys = ON")
            # On macOS, a plain fsync leaves the data in the drive's cache.
            self._db.execute("PRAGMA fullfsync = ON")
        try:
            self._check_schema(create)
        except EarmarkError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def recordings(self) -> list[Recording]:
        return [
            Recording(digest, self._located(file), stamp, Recipe.from_json(recipe))
            for digest, file, stamp, recipe in self._query(
                "SELECT digest, file, stamp, recipe FROM recordings ORDER BY file"
            )
        ]

    def pieces(self) -> list[Piece]:
        """Every piece, in order of file and start, whatever order they were added in."""
        rows = self._query(
            """SELECT id, file, start, end, label, title, metadata, digest
            FROM pieces JOIN recordings USING (digest) ORDER BY file, start"""
        )
        return [
            Piece(id, self._located(file), start, end, label, title, json.loads(metadata), digest)
            for id, file, start, end, label, title, metadata, digest in rows
        ]

    def count(self) -> int:
        """The number of pieces."""
        return self._query("SELECT count(*) FROM pieces")[0][0]

    def columns(self) -> set[str]:
        """The columns of metadata that any recording has."""
        rows = self._query("SELECT DISTINCT key FROM recordings, json_each(metadata)")
        return {name for (name,) in rows}

    def feature_keys(self) -> list[str]:
        """The keys of the feature sets that any piece has rows of."""
        rows = self._query("SELECT DISTINCT name FROM features WHERE rows > 0 ORDER BY name")
        return [name for (name,) in rows]

    def features(self, wanted: FeatureSet) -> FeatureTable:
        """The pieces that have at least one row of a feature set, with those rows."""
        found = self._query(
            "SELECT piece, first, rows FROM features WHERE name = ? AND rows > 0", wanted.key
        )
        spans = {piece: (first, rows) for piece, first, rows in found}
        pieces = [piece for piece in self.pieces() if piece.id in spans]
        width, rows = self._extent(wanted.key)
        file = self._feature_file(wanted.key, width * rows)
        table = np.array([spans[piece.id] for piece in pieces], np.int64).reshape(-1, 2)
        return FeatureTable(pieces, file, width, table)

    def lacking(self, wanted: FeatureSet) -> set[str]:
        """Digests of the recordings with a piece on which this set was never measured."""
        rows = self._query(
            """SELECT digest FROM pieces
            WHERE NOT EXISTS (SELECT 1 FROM features WHERE piece = id AND name = ?)""",
            wanted.key,
        )
        return {digest for (digest,) in rows}

    def store(self, recording: Recording, pieces: Sequence[Measured]) -> None:
        """Enter a recording with its pieces, in place of what that audio or that file had."""
        with self._writing():
            self._db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
            file = self._stored_path(recording.file)
            same = "FROM recordings WHERE digest = ? OR file = ?"
            keys = (recording.digest, file)
            known = self._query(f"SELECT metadata {same} ORDER BY digest != ?", *keys, keys[0])
            self._db.execute(f"DELETE {same}", keys)
            self._db.execute(
                "INSERT INTO recordings VALUES (?, ?, ?, ?, ?)",
                (
                    *keys,
                    recording.stamp,
                    recording.recipe.to_json(),
                    known[0][0] if known else "{}",
                ),
            )
            for piece in pieces:
                span = piece.span
                self._db.execute(
                    "INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)",
                    (recording.piece_id(span), recording.digest, *span),
                )
            self._append(recording, pieces)

    def extend(self, recording: Recording, pieces: Sequence[Measured]) -> None:
        """Give more feature sets to pieces that are already entered."""
        with self._writing():
            ids = self._query("SELECT id FROM pieces WHERE digest = ?", recording.digest)
            self._append(recording, [p for p in pieces if (recording.piece_id(p.span),) in ids])

    def relocate(self, recordings: Sequence[Recording]) -> None:
        """Note where known audio now is. Whatever else was at such a place has gone."""
        with self._writing():
            # Two steps, so that files which swapped names do not displace each other.
            self._db.executemany(
                "UPDATE recordings SET file = digest WHERE digest = ?",
                [(recording.digest,) for recording in recordings],
            )
            self._db.executemany(
                "UPDATE OR REPLACE recordings SET file = ?, stamp = ? WHERE digest = ?",
                [(self._stored_path(r.file), r.stamp, r.digest) for r in recordings],
            )

    def remove(self, digests: Sequence[str]) -> None:
        with self._writing():
            self._db.executemany("DELETE FROM recordings WHERE digest = ?", zip(digests))

    def describe(self, metadata: Mapping[str, Mapping[str, str]]) -> None:
        """Set some columns of the recordings with these digests. Empty text clears a column."""
        with self._writing():
            self._db.executemany(
                "UPDATE recordings SET metadata = json_patch(metadata, ?) WHERE digest = ?",
                [
                    (json.dumps({name: text or None for name, text in cells.items()}), digest)
                    for digest, cells in metadata.items()
                ],
            )

    def _check_schema(self, create: bool) -> None:
        if create:
            with self._writing():
                if not self._query("SELECT 1 FROM sqlite_master"):
                    for statement in SCHEMA:
                        self._db.execute(statement)
        [(version,)] = self._query("PRAGMA user_version")
        if version not in range(1, SCHEMA_VERSION + 1):
            raise EarmarkError(
                f"{self.folder} is an archive of version {version}, and this Earmark reads "
                f"up to version {SCHEMA_VERSION}. Upgrade Earmark."
            )

    def _append(self, recording: Recording, pieces: Sequence[Measured]) -> None:
        for name in sorted({name for piece in pieces for name in piece.features}):
            width, rows = self._extent(name)
            with self._feature_file(name, width * rows).open("ab") as file:
                file.truncate(width * rows * STORED.itemsize)
                for piece in pieces:
                    values = np.asarray(piece.features[name], STORED)
                    if len(values):
                        if width not in (0, values.shape[1]):
                            raise ValueError(f"{name} changed its width but not its version")
                        width = values.shape[1]
                    file.write(values.tobytes())
                    self._db.execute(
                        "REPLACE INTO features VALUES (?, ?, ?, ?)",
                        (recording.piece_id(piece.span), name, rows, len(values)),
                    )
                    rows += len(values)
                sync(file)
            self._db.execute("REPLACE INTO feature_sets VALUES (?, ?, ?)", (name, width, rows))

    def _extent(self, name: str) -> tuple[int, int]:
        found = self._query("SELECT width, rows FROM feature_sets WHERE name = ?", name)
        return found[0] if found else (0, 0)

    def _feature_file(self, name: str, values: int) -> Path:
        file = self.folder / "features" / f"{name}.f32"
        if (file.stat().st_size if file.exists() else 0) < values * STORED.itemsize:
            raise EarmarkError(
                f"{file} is missing or cut short. Restore it, or add the audio to a new archive."
            )
        return file

    def _stored_path(self, file: Path) -> str:
        """Audio inside the archive's folder is found again when the whole folder moves."""
        return (
            file.relative_to(self.folder) if file.is_relative_to(self.folder) else file
        ).as_posix()

    def _located(self, stored: str) -> Path:
        return self.folder / stored

    def _query(self, sql: str, *values: object) -> list[Any]:
        with self._plain_errors():
            return self._db.execute(sql, values).fetchall()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._plain_errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise EarmarkError(f"cannot use the archive {self.folder}: {cause}.") from error
