import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from earmark.takes.discovery import walk
from tests.io.audio.making import DATA, saved, wav
from tests.takes.making import ffmpeg, finished


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_a_folder_is_searched_but_not_its_takes_or_what_the_system_keeps(tmp_path):
    finished(tmp_path / "take")
    touch(tmp_path, "b.WAV", "box/a.mp3", "._b.wav", "notes.txt", "take/audio.wav")
    touch(tmp_path, "$RECYCLE.BIN/S-1/$R1.wav", "System Volume Information/a", "lost+found/a.wav")
    contents = walk(tmp_path)
    assert contents.audio == [tmp_path / "b.WAV", tmp_path / "box" / "a.mp3"]
    assert (contents.takes, contents.others) == ([tmp_path / "take"], [tmp_path / "notes.txt"])


def test_files_are_chosen_by_content(tmp_path):
    source = saved(tmp_path, wav(), "FILE0001.CHK")
    formats = {"a.tta": "tta", "a.voc": "voc", "a.ts": "mpegts", "bare": "mp3"}
    outputs = [w for name, f in formats.items() for w in ("-ar", 44100, "-f", f, tmp_path / name)]
    ffmpeg("-i", source, *outputs)
    minidisc = b"ea3\3" + bytes(6) + b"EA3\1\0\x60\xff\xff".ljust(32, b"\0") + b"\4"
    saved(tmp_path, minidisc.ljust(106, b"\0") + DATA, "disc.oma")
    ffmpeg("-f", "lavfi", "-i", "color=s=16x16:d=1:r=1", tmp_path / "mute.mp4", tmp_path / "a.png")
    with zipfile.ZipFile(tmp_path / "backup.zip", "w") as archive:
        archive.write(tmp_path / "bare", "a.mp3")
    for seed in range(8):
        saved(tmp_path, np.random.default_rng(seed).bytes(100_000), f"peaks-{seed}.pk")
    assert {path.name for path in walk(tmp_path).audio} == {source.name, "disc.oma", *formats}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_opened_and_a_link_to_a_folder_is_not_followed(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "circle").symlink_to(tmp_path)
    assert walk(tmp_path).others == [tmp_path / "circle", tmp_path / "pipe"]


def test_a_folder_that_cannot_be_read_is_a_warning(tmp_path, monkeypatch):
    touch(tmp_path, "locked/a.wav", "open/b.wav")
    iterdir = Path.iterdir

    def refusing(path):  # permissions do not stop root, as which tests may run
        if path.name == "locked":
            raise PermissionError(13, "Permission denied")
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", refusing)
    contents = walk(tmp_path)
    assert contents.audio == [tmp_path / "open" / "b.wav"]
    assert "locked: Permission denied" in contents.warnings[0]
