"""The manifests and tag files of BagIt 1.0 (RFC 8493), and copies that are fit to go in a bag."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from earmark.io.atomic import sync
from earmark.io.audio.checksum import READ_BYTES, Progress

ALGORITHMS: dict[str, Callable[..., Any]] = {
    "sha256": hashlib.sha256,
    "md5": partial(hashlib.md5, usedforsecurity=False),
}
PAYLOAD = "data"
DECLARATION = "bagit.txt"
BAG_INFO = "bag-info.txt"
OXUM = "Payload-Oxum"


Digests = dict[str, str]  # in hexadecimal, by algorithm


def payload_name(name: str) -> str:
    """The RFC has "%" escaped in a manifest, and validators differ on it, so no name holds one."""
    return name.replace("%", "_")


def copy_file(source: Path, copy: Path, progress: Progress | None) -> str:
    """Copy a file and its modification time, and return the SHA-256 of what was read."""
    digest, status = hashlib.sha256(), source.stat()
    with source.open("rb") as reading, copy.open("xb") as writing:
        while data := reading.read(READ_BYTES):
            digest.update(data)
            writing.write(data)
            if progress:
                progress(writing.tell() / status.st_size)
        sync(writing)
        if hasattr(os, "posix_fadvise"):  # so that a check reads the disk, and not the cache
            os.posix_fadvise(writing.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with suppress(OSError):
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
    return digest.hexdigest()


def hash_files(paths: Iterable[Path], progress: Progress | None) -> dict[Path, Digests]:
    return {path: _digests(path, progress) for path in paths}


def write_tags(bag: Path, payload: dict[Path, Digests], info: Iterable[tuple[str, str]]) -> None:
    """Make a folder into a bag. The declaration comes last, so no half-made bag has one."""
    for path in payload:
        with suppress(PermissionError), path.open("r+b") as file:
            sync(file)
    oxum = _oxum([path.stat().st_size for path in payload])
    texts = _manifests("manifest", {p.relative_to(bag).as_posix(): d for p, d in payload.items()})
    texts[BAG_INFO] = "".join(f"{label}: {value}\n" for label, value in (*info, (OXUM, oxum)))
    declaration = {DECLARATION: "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"}
    tags = {
        name: {each: new(text.encode()).hexdigest() for each, new in ALGORITHMS.items()}
        for name, text in (texts | declaration).items()
    }
    for name, text in (texts | _manifests("tagmanifest", tags) | declaration).items():
        with (bag / name).open("xb") as file:
            file.write(text.encode())
            sync(file)


def untouched_info(bag: Path) -> list[str]:
    """The lines of `bag-info.txt`, or none if files have come, gone or changed size since."""
    with suppress(OSError, ValueError):
        lines = (bag / BAG_INFO).read_text(encoding="utf-8").splitlines()
        found = {path.name for path in bag.iterdir()} - {".DS_Store"}
        payload = [p for p in (bag / PAYLOAD).rglob("*") if p.is_file() and p.name != ".DS_Store"]
        if _is_untouched(lines, found, [path.stat().st_size for path in payload]):
            return lines
    return []


def untouched_zipped_info(bag: Path) -> list[str]:
    """As `untouched_info`, for a zip file that holds a bag's folder."""
    with zipfile.ZipFile(bag) as archive:
        root = archive.namelist()[0].partition("/")[0]
        lines = archive.read(f"{root}/{BAG_INFO}").decode().splitlines()
        files = [each for each in archive.infolist() if not each.is_dir()]
    tops = [each.filename.removeprefix(f"{root}/").partition("/")[0] for each in files]
    sizes = [each.file_size for each, top in zip(files, tops, strict=True) if top == PAYLOAD]
    return lines if _is_untouched(lines, set(tops), sizes) else []


def _is_untouched(info: list[str], found: set[str], payload_sizes: list[int]) -> bool:
    expected = {PAYLOAD, DECLARATION, BAG_INFO}
    expected |= {f"{kind}manifest-{each}.txt" for kind in ("", "tag") for each in ALGORITHMS}
    return found == expected and f"{OXUM}: {_oxum(payload_sizes)}" in info


def _oxum(sizes: list[int]) -> str:
    return f"{sum(sizes)}.{len(sizes)}"


def _manifests(kind: str, files: dict[str, Digests]) -> dict[str, str]:
    return {
        f"{kind}-{each}.txt": "".join(f"{sums[each]}  {name}\n" for name, sums in files.items())
        for each in ALGORITHMS
    }


def _digests(path: Path, progress: Progress | None) -> Digests:
    hashers, size = {each: new() for each, new in ALGORITHMS.items()}, path.stat().st_size
    with path.open("rb") as file:
        while data := file.read(READ_BYTES):
            for hasher in hashers.values():
                hasher.update(data)
            if progress and size > READ_BYTES:
                progress(file.tell() / size)
    return {name: hasher.hexdigest() for name, hasher in hashers.items()}
