"""A take's pieces in a folder or a zip file, in place of its earlier ones and of nothing else."""

import re
import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing
from earmark.io.audio.checksum import Progress, matches_embedded_md5
from earmark.io.audio.reader import AudioFile
from earmark.takes.exports.drafts import check_room, draft_folder
from earmark.takes.exports.file_names import piece_names
from earmark.takes.exports.pieces import pieces_bytes, take_reference, write_pieces
from earmark.takes.exports.selection import Selection
from earmark.takes.fixity import verified_audio
from earmark.takes.take import Take

DAY_SECONDS = 86400
HEADER_BYTES = 1024


def split(selection: Selection, out: Path, progress: Progress | None) -> list[Path]:
    """Nothing appears in `out`, and no earlier piece goes, until every piece is whole."""
    names, zipped = piece_names(selection), is_zip(out)
    home = out.parent if zipped else out
    earlier = [] if zipped else earlier_pieces(selection.take, out)
    for path in () if zipped else (out / name for name in names.values()):
        if path.exists() and not any(map(path.samefile, earlier)):
            raise EarmarkError(
                f"{path} is in the way, and is not a piece of {selection.take.folder}. "
                "Choose another folder, or other names with --name."
            )
    check_room(home, pieces_bytes(selection, names) * (1 + zipped))
    verified_audio(selection.take, progress)
    with draft_folder(home, out) as draft:
        paths = write_pieces(selection, names, draft, progress)
        if zipped:
            with replacing(out, None) as file, zipfile.ZipFile(file, "w") as archive:
                for path in paths:
                    archive.write(path, path.name)
            return [out]
        for path in earlier:
            path.unlink()
        return [path.rename(out / path.name) for path in paths]


def is_zip(out: Path) -> bool:
    return out.suffix.lower() == ".zip"


def is_own_zip(take: Take, path: Path) -> bool:
    """Whether a zip file holds this take's pieces and nothing else."""
    with take.open_audio() as audio:
        reference = take_reference(take, audio.metadata)
    unreferenced = rf"\0{{32}}.*; segment \d+ of {re.escape(_as_in_history(take.name))}\r\n"
    pattern = f"(?s)Earmark [^\0]+\0+{reference}|Earmark 0\\.1\\.0\0{{19}}{unreferenced}"
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                if not re.search(pattern.encode(errors="replace"), file.read(HEADER_BYTES)):
                    return False
    return True


def earlier_pieces(take: Take, folder: Path) -> list[Path]:
    """The pieces that earlier splits of this very take have left in a folder, if unchanged."""
    with take.open_audio() as audio:
        return [path for path in sorted(folder.glob("*.wav")) if _is_piece_of(take, audio, path)]


def _is_piece_of(take: Take, audio: AudioFile, path: Path) -> bool:
    with suppress(EarmarkError), AudioFile(path) as piece:
        said = piece.metadata
        if said.originator_reference:
            # An audio editor keeps the header of a piece that the user has worked on.
            is_ours = said.originator_reference == take_reference(take, audio.metadata)
            return is_ours and bool(matches_embedded_md5(path))
        if said.originator == "Earmark 0.1.0" and "; segment " in said.coding_history:
            return _is_unreferenced_piece_of(take, audio, piece)
    return False


def _is_unreferenced_piece_of(take: Take, audio: AudioFile, piece: AudioFile) -> bool:
    """The first release named only the take, and two takes can share a name: compare samples."""
    if not piece.metadata.coding_history.rstrip().endswith(f" of {_as_in_history(take.name)}"):
        return False
    start = piece.metadata.time_reference or 0
    if take.info.kind != "file":
        began = datetime.fromisoformat(take.info.started)
        start -= (began.hour * 3600 + began.minute * 60 + began.second) * audio.rate
        start %= DAY_SECONDS * audio.rate
    middle = piece.frames // 2
    samples = piece.read(middle, piece.rate)
    found = audio.read(start + middle, len(samples))
    return found.shape == samples.shape and np.allclose(found, samples, 0, 1e-4, equal_nan=True)


def _as_in_history(name: str) -> str:
    return " ".join(name.replace(",", " ").split())
