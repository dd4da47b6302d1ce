"""Fetches, installs and checks the encoder's weights. Nothing here downloads unless asked to."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from earmark.errors import EarmarkError, missing_extra
from earmark.io.atomic import writing_to
from earmark.models import store
from earmark.models.names import MODEL_FORMAT_VERSION

REPOSITORY = "openai/whisper-tiny"
REVISION = "169d4a4341b33bc18d8881c4b69c2e104e1cc0af"
FILE_NAME = "model.safetensors"
FILE_SHA256 = "7ebd0e69e78190ffe1438491fa05cc1f5c1aa3a4c4db3bc1723adbb551ea2395"
# Of the arrays that are kept, by `store.fingerprint`.
FINGERPRINT = "36a4194d3840"
FORMAT_VERSION = 1
# The first two layers tell the classes apart as well as all four, at half the cost.
LAYERS = 2
FOLDER_VARIABLE = "EARMARK_MODELS"

_PREFIX = "model.encoder."
_KEPT = ("conv", "embed_positions", *(f"layers.{layer}." for layer in range(LAYERS)))
_REMEDY = "Run `earmark models get large`, with --from FOLDER if there is no internet."


def weights_path() -> Path:
    """Where the weights are installed: with the user's data, since caches get emptied."""
    if folder := os.environ.get(FOLDER_VARIABLE):
        return Path(folder) / "whisper-tiny-encoder.npz"
    if sys.platform == "win32":
        data = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data) / "earmark" / "whisper-tiny-encoder.npz"


def load_weights() -> store.Arrays:
    """The installed weights, by their names in the published file less its prefix."""
    path = weights_path()
    if not path.is_file():
        raise EarmarkError(f"the large model's weights are not installed at {path}. {_REMEDY}")
    status = path.stat()
    return _read_installed(path, (status.st_size, status.st_mtime_ns))


def check_weights_for(model: str) -> None:
    """Refuse a model's name or file if it needs weights that are not there, without numba."""
    features = model
    if Path(model).is_file():
        with suppress(EarmarkError, KeyError):  # loading it will say what is wrong
            features = store.load(Path(model), "model", MODEL_FORMAT_VERSION)[0]["features"]
    if features == "large":
        load_weights()


def is_installed() -> bool:
    try:
        return bool(load_weights())
    except EarmarkError:
        return False


def install(source: Path | None = None) -> Path:
    """Install from the hub, or from a folder with the published file or an installed copy."""
    path = weights_path()
    with writing_to(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent) as scratch:
            arrays = _read_folder(source) if source else _read_published(_download(Path(scratch)))
    store.save(path, "encoder", FORMAT_VERSION, {"from": REPOSITORY}, arrays)
    return path


@cache
def _read_installed(path: Path, stamp: tuple[int, int] | None = None) -> store.Arrays:
    """`stamp` makes a changed file be read again."""
    try:
        _, arrays = store.load(path, "encoder", FORMAT_VERSION)
    except EarmarkError:
        arrays = {}
    if store.fingerprint(arrays) != FINGERPRINT:
        raise EarmarkError(f"the large model's weights at {path} are damaged. {_REMEDY}")
    return arrays


def _read_folder(source: Path) -> store.Arrays:
    copy = weights_path().name
    file = next(filter(Path.is_file, (source, source / FILE_NAME, source / copy)), None)
    if file is None:
        raise EarmarkError(
            f"{source} holds neither {FILE_NAME} nor {copy}. Download the first from "
            f"https://huggingface.co/{REPOSITORY}, or copy the second from another computer."
        )
    return _read_installed(file) if file.suffix == ".npz" else _read_published(file)


def _download(folder: Path) -> Path:
    try:
        from huggingface_hub import hf_hub_download
    except ImportError as error:
        raise missing_extra("fetching the large model needs huggingface_hub", "large") from error
    try:
        return Path(hf_hub_download(REPOSITORY, FILE_NAME, revision=REVISION, local_dir=folder))
    except Exception as error:  # the hub's client raises its HTTP library's errors too
        raise EarmarkError(
            f"cannot fetch {REPOSITORY} from huggingface.co ({type(error).__name__}). Check the "
            f"connection, or download its {FILE_NAME} elsewhere and add --from FOLDER."
        ) from error


def _read_published(file: Path) -> store.Arrays:
    try:
        from safetensors import safe_open
    except ImportError as error:
        raise missing_extra("installing the large model needs safetensors", "large") from error
    try:
        with file.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise EarmarkError(f"cannot read {file}: {error.strerror}.") from error
    if digest != FILE_SHA256:
        raise EarmarkError(
            f"{file} is damaged, or is not the {FILE_NAME} of {REPOSITORY}: its checksum differs. "
            "Download it again."
        )
    with safe_open(file, "numpy") as tensors:
        names = [name.removeprefix(_PREFIX) for name in tensors.keys()]  # noqa: SIM118
        kept = [name for name in names if name.startswith(_KEPT)]
        # They were trained in half precision, so this loses nothing.
        return {name: tensors.get_tensor(_PREFIX + name).astype(np.float16) for name in kept}
