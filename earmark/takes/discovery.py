"""Walks a folder, and sorts what it holds into audio files, takes and the rest."""

from dataclasses import dataclass, field
from pathlib import Path

from earmark.io.audio.recognition import AUDIO_SUFFIXES
from earmark.takes.folder import is_set_aside, is_take


@dataclass
class FolderContents:
    """What lies at any depth in a folder, each list in order of path. Show the user `warnings`."""

    audio: list[Path] = field(default_factory=list)
    takes: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)  # files that are not audio
    warnings: list[str] = field(default_factory=list)


def walk(folder: Path) -> FolderContents:
    """Hidden files, linked folders, takes set aside and the insides of takes are passed over."""
    contents = FolderContents()
    _visit(folder, contents)
    return contents


def _visit(folder: Path, contents: FolderContents) -> None:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        contents.warnings.append(f"cannot read {folder}: {error.strerror}.")
        return
    for path in paths:
        if not path.is_dir():
            is_audio = path.suffix.lower() in AUDIO_SUFFIXES
            (contents.audio if is_audio else contents.others).append(path)
        elif path.is_symlink() or is_set_aside(path):
            continue
        elif is_take(path):
            contents.takes.append(path)
        else:
            _visit(path, contents)
