"""Model files: named arrays and a JSON header in a .npz, with a kind and a format version."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing, writing_to

SHIPPED = Path(__file__).parent / "shipped"
MAX_UNPACKED_BYTES = 4 << 30

Arrays = Mapping[str, NDArray]
_HEADER = "header.json"


def save(path: Path, kind: str, version: int, meta: Mapping[str, Any], arrays: Arrays) -> None:
    """Write the file whole or not at all. The same contents always give the same bytes."""
    header = json.dumps({"kind": kind, "version": version, "meta": meta}, indent=1)
    with writing_to(path), replacing(path, None) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_member(_HEADER), header)
        for name, array in arrays.items():
            with archive.open(_member(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def load(path: Path, kind: str, version: int) -> tuple[dict[str, Any], dict[str, NDArray]]:
    """Read a file of this kind, in any version up to this one, or say why it is not one."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise EarmarkError(f"{path} unpacks to over 4 GiB, so it is no Earmark {kind}.")
            header = json.loads(archive.read(_HEADER))
            _check(path, header, kind, version)
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name[:-4]: np.lib.format.read_array(archive.open(name)) for name in names}
            return header["meta"], arrays
    except OSError as error:
        raise EarmarkError(
            f"cannot read the {kind} {path}: {error.strerror}. Check the path."
        ) from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise EarmarkError(
            f"{path} is not an Earmark {kind}, or is damaged. Give a file that Earmark wrote."
        ) from error


def fingerprint(arrays: Arrays) -> str:
    """A short id that changes whenever any of the arrays does."""
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name]).tobytes())
    return digest.hexdigest()[:12]


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    return member


def _check(path: Path, header: dict[str, Any], kind: str, version: int) -> None:
    if header["kind"] != kind:
        raise EarmarkError(f"{path} is a {header['kind']}, but a {kind} is needed here.")
    if header["version"] not in range(1, version + 1):
        raise EarmarkError(
            f"{path} is in {kind} format {header['version']}, and this Earmark reads up to "
            f"format {version}. Upgrade Earmark."
        )
