"""Walks a folder, and sorts what it holds into audio files, takes and the rest."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from earmark.io.audio.recognition import is_audio
from earmark.takes.folder import is_set_aside, is_take_or_wreck

# What operating systems, file servers and zip programs keep for themselves, deleted files included.
SYSTEM_FOLDERS = frozenset(
    {"system volume information", "$recycle.bin", "recycler", "recycled", "lost+found"}
    | {"__macosx", "@eadir", "#recycle", "@recycle", "#snapshot"}
)


@dataclass
class FolderContents:
    """What lies at any depth in a folder, each list in order of path. Show the user `warnings`."""

    files: list[Path] = field(default_factory=list)
    takes: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def audio(self) -> list[Path]:
        return list(filter(is_audio, self.files))

    @property
    def others(self) -> list[Path]:
        """The files that are not audio, and links to folders."""
        audio = set(self.audio)
        return [path for path in self.files if path not in audio]


def walk(folder: Path) -> FolderContents:
    """Hidden files, system folders, takes set aside and the insides of takes are passed over."""
    contents = FolderContents()
    _visit(folder, contents)
    return contents


def _visit(folder: Path, contents: FolderContents) -> None:
    try:
        paths = sorted(filter(_is_the_users, folder.iterdir()))
        # A link to a folder is not followed, since it may lead in a circle.
        folders = {path for path in paths if not path.is_symlink() and path.is_dir()}
    except OSError as error:
        contents.warnings.append(f"cannot read {folder}: {error.strerror}. It was left out.")
        return
    for path in paths:
        if path not in folders:
            contents.files.append(path)
        elif not is_take_or_wreck(path):
            _visit(path, contents)
        elif not is_set_aside(path):
            contents.takes.append(path)


def _is_the_users(path: Path) -> bool:
    # Office programs mark a file that they have open with a twin named "~$...".
    return not path.name.startswith((".", "~$")) and path.name.lower() not in SYSTEM_FOLDERS
