"""A take as a BagIt bag for an archive: its master, an access copy, tables, report and record."""

import shutil
import zipfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import patiently, replacing
from earmark.io.audio.bwf_chunks import ORIGINATOR
from earmark.io.audio.checksum import Progress
from earmark.takes.edits import one_line
from earmark.takes.exports import bagit_format
from earmark.takes.exports.bagit_format import PAYLOAD, Digests, payload_name
from earmark.takes.exports.drafts import check_room, draft_folder
from earmark.takes.exports.file_names import piece_names, safe_name
from earmark.takes.exports.pieces import pieces_bytes, recorded_at, write_pieces
from earmark.takes.exports.report import report
from earmark.takes.exports.selection import Selection
from earmark.takes.exports.split import is_zip
from earmark.takes.fixity import changed_file, verify
from earmark.takes.folder import FLAGS, SEGMENTS, WINDOWS
from earmark.takes.tables import flags_table, segments_table
from earmark.takes.take import Take

# The access copy in stereo, and the tables.
DERIVED_BYTES_PER_SECOND = 25_000
# The RFC's own labels, each filled from the first of these notes that the take has.
_LABELS_FROM_NOTES = {
    "Source-Organization": ("organisation", "organization", "institution"),
    "Contact-Name": ("contact", "operator", "recordist"),
    "Contact-Email": ("email",),
    "External-Identifier": ("identifier", "tape"),
    "External-Description": ("description", "title"),
    "Bag-Group-Identifier": ("collection",),
}


def bag(selection: Selection, out: Path, progress: Progress | None) -> list[Path]:
    """Nothing appears at `out`, and no earlier bag goes, until the new one is whole."""
    take = selection.take
    if take.recording:
        raise EarmarkError(
            f"{take.folder} is still being recorded. Make its bag when it has ended."
        )
    take.find_audio()
    names = _piece_names(selection)
    size = sum(path.stat().st_size for path in take.audio_paths) + pieces_bytes(selection, names)
    size += round(selection.duration * DERIVED_BYTES_PER_SECOND)
    place = out.resolve()  # the draft must be on the disk that a link leads to
    check_room(place.parent, size * (1 + is_zip(out)))
    verify(take, progress)
    with draft_folder(place.parent, place) as draft:
        _pack(selection, names, draft / "bag", progress)
        if is_zip(out):
            _zip(draft / "bag", place)
        else:
            _swap(draft / "bag", place, draft / "earlier")
    return [out]


def is_own_bag(take: Take, path: Path) -> bool:
    """Whether a folder or a zip file is a bag of this very take, as Earmark left it."""
    read = bagit_format.untouched_info if path.is_dir() else bagit_format.untouched_zipped_info
    lines = read(path)
    return all(f"{label}: {value}" in lines for label, value in _identity(take).items())


def _piece_names(selection: Selection) -> dict[int, str]:
    wanted = selection.options.pieces and selection.segments.keys() - selection.restricted.keys()
    return piece_names(selection, payload_name) if wanted else {}


def _pack(
    selection: Selection, names: dict[int, str], root: Path, progress: Progress | None
) -> None:
    # Imported late, so that the other exports do not wait for FFmpeg and numba.
    from earmark.takes.exports.access_copy import write_access_copy
    from earmark.takes.exports.pbcore import Contents, pbcore

    take = selection.take

    def folder(name: str) -> Path:
        (root / PAYLOAD / name).mkdir(parents=True, exist_ok=True)
        return root / PAYLOAD / name

    masters = _master_copies(take, folder("master"))
    read = {copy: bagit_format.copy_file(path, copy, progress) for copy, path in masters.items()}
    access = None
    if len(selection.restricted) < len(selection.all_segments):
        access = folder("access") / payload_name(f"{safe_name(take.name)}.mp3")
        write_access_copy(selection, access, progress)
    pieces = write_pieces(selection, names, folder("pieces"), progress) if names else []
    digests = bagit_format.hash_files([*masters, *filter(None, [access]), *pieces], progress)
    _check_copies(take, read, digests, progress)

    with take.open_audio() as audio:
        when = recorded_at(take, audio.metadata)
    contents = Contents(root, masters, access, dict(zip(names, pieces, strict=True)), digests)
    metadata = folder("metadata")
    texts = {
        "pbcore.xml": pbcore(selection, contents, when),
        "report.html": report(selection.whole(), metadata),
    }
    for name, text in texts.items():
        with replacing(metadata / name) as file:
            file.write(text)
    _write_tables(selection, metadata)
    digests |= bagit_format.hash_files(sorted(metadata.iterdir()), progress)
    bagit_format.write_tags(root, digests, _bag_info(selection))


def _master_copies(take: Take, folder: Path) -> dict[Path, Path]:
    """Where each of the take's files goes. Those that were joined may have come with one name."""
    paths = take.audio_paths
    if take.info.kind != "file":
        names = [f"{safe_name(take.name)}.wav"]
    else:
        names = [safe_name(path.stem) + safe_name(f"_{path.suffix}")[1:] for path in paths]
    names = [payload_name(name) for name in names]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{number:02}-{name}" for number, name in enumerate(names, 1)]
    return {folder / name: path for name, path in zip(names, paths, strict=True)}


def _check_copies(
    take: Take, read: dict[Path, str], digests: dict[Path, Digests], progress: Progress | None
) -> None:
    """Each copy must have the bytes that were read, and match the take's checksum."""
    same_bytes = all(digests[copy]["sha256"] == digest for copy, digest in read.items())
    if not same_bytes or changed_file(list(read), take.info, progress):
        raise EarmarkError(
            f"the copy of the master of {take.folder} does not match it, so no bag was made. "
            "One of the two disks may be failing: try another."
        )


def _write_tables(selection: Selection, folder: Path) -> None:
    """From the snapshot, since the take's own lag behind its edits while a spreadsheet has them."""
    take, flags = selection.take, selection.flags
    tables = {
        SEGMENTS: segments_table(list(selection.all_segments.values())),
        FLAGS: flags_table(flags, [take.verdict(flag) for flag in flags]),
    }
    for name, table in tables.items():
        (folder / name).write_bytes(table)
    shutil.copyfile(take.folder / WINDOWS, folder / WINDOWS)


def _bag_info(selection: Selection) -> Iterator[tuple[str, str]]:
    take = selection.take
    own = {"Bagging-Date": date.today().isoformat(), "Bag-Software-Agent": ORIGINATOR}
    own |= _identity(take) | {"Earmark-Restricted-Segments": str(len(selection.restricted))}
    notes = {key.casefold(): one_line(text) for key, text in take.info.notes.items()}
    for label, keys in _LABELS_FROM_NOTES.items():
        if label.casefold() not in notes and (key := next(filter(notes.get, keys), None)):
            yield label, notes[key]
    computed = {each.casefold() for each in (*own, bagit_format.OXUM, "Bag-Size", "Bag-Count")}
    for key, text in take.info.notes.items():
        label = one_line(key.replace(":", " ")) or "Note"
        yield f"Note-{label}" if label.casefold() in computed else label, one_line(text)
    yield from own.items()
    yield from (("Earmark-Warning", one_line(text)) for text in selection.warnings)


def _identity(take: Take) -> dict[str, str]:
    return {"Earmark-Take": one_line(take.name), "Earmark-Audio-Checksum": take.info.checksum or ""}


def _swap(new: Path, out: Path, aside: Path) -> None:
    """Put a folder in place of another, which comes back if that fails."""
    try:
        if out.exists():
            patiently(lambda: out.rename(aside))
        patiently(lambda: new.rename(out))
    finally:
        if aside.exists() and not out.exists():
            aside.rename(out)


def _zip(root: Path, out: Path) -> None:
    """In one folder of the file's own name, as a serialised bag should be."""
    with replacing(out, None, durable=True) as file:
        # Zip cannot hold a date before 1980, which a recorder whose clock was never set may give.
        with zipfile.ZipFile(file, "w", strict_timestamps=False) as archive:
            for path in sorted(filter(Path.is_file, root.rglob("*"))):
                archive.write(path, Path(safe_name(out.stem), path.relative_to(root)))
        file.flush()
        with zipfile.ZipFile(file.name) as written:
            if damaged := written.testzip():
                raise EarmarkError(f"{damaged} was damaged in being written. Try another disk.")
