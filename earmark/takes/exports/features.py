"""The take's windows and all its features, as one `.npz` file for numpy."""

import shutil
import zipfile
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from earmark.analysis.events import Features
from earmark.dsp.hop import FRAME_RATE
from earmark.io.atomic import replacing
from earmark.io.audio.checksum import Progress
from earmark.io.audio.reader import AudioFile
from earmark.takes.exports.tiers import Selection
from earmark.takes.fixity import verified_audio
from earmark.takes.reanalysis import analyse_audio, analyser_for
from earmark.takes.trace_layout import STYLE_COLUMNS

VERSION = 1
FRAME_FEATURES = ("mel", "mfcc", "entropy", "onsets", "chroma", "pitch")


def features(selection: Selection, out: Path, progress: Progress | None) -> list[Path]:
    with replacing(out, None) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in _findings(selection).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(values), allow_pickle=False)
        if selection.take.audio_path:
            with _Spools(out.parent) as spools:
                _measure(selection, spools, progress)
                spools.copy_to(archive)
    return [out]


def _findings(selection: Selection) -> dict[str, Any]:
    info, windows = selection.take.info, selection.take.windows()
    pieces = selection.segments.values()
    return {
        "version": VERSION,
        "classes": np.array(info.classes, str),
        "time": windows.time,
        "label": np.array(windows.labels)[windows.label],
        "probabilities": windows.probabilities,
        "level": windows.level,
        **dict(zip(STYLE_COLUMNS, windows.style.T, strict=True)),
        "segment_start": [piece.start for piece in pieces],
        "segment_end": [piece.end for piece in pieces],
        "segment_label": [piece.label for piece in pieces],
        "segment_title": [piece.title for piece in pieces],
    }


def _measure(selection: Selection, spools: "_Spools", progress: Progress | None) -> None:
    """A take keeps only rough traces, so the features are measured again."""
    info = selection.take.info
    analyser = analyser_for(info, features=True)
    frame_seconds = 1 / (FRAME_RATE * info.speed_factor)
    frames = round(selection.duration * info.rate)
    with AudioFile(verified_audio(selection.take, progress)) as audio:
        for events in analyse_audio(analyser, audio, frames, progress):
            for event in events:
                if isinstance(event, Features):
                    _spool(event, spools, frame_seconds, selection.duration)


def _spool(event: Features, spools: "_Spools", frame_seconds: float, duration: float) -> None:
    times = event.time + np.arange(len(event.hop.mel)) * frame_seconds
    inside = times < duration
    spools.add("frame_time", times[inside])
    for name in FRAME_FEATURES:
        spools.add(name, getattr(event.hop, name)[inside])
    end = np.array([event.time + len(times) * frame_seconds])
    for name, values in (("content", event.content), ("style", event.style)):
        if values is not None:
            spools.add(f"{name}_end", end)
            spools.add(name, values[None])


class _Spools(ExitStack):
    """Arrays that grow on disk, because an hour of features is half a gigabyte."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._spools: dict[str, tuple[IO[bytes], NDArray[Any]]] = {}

    def add(self, name: str, rows: NDArray[Any]) -> None:
        if name not in self._spools:
            spool = TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._spools[name] = self.enter_context(spool), rows[:1].copy()
        self._spools[name][0].write(rows.tobytes())

    def copy_to(self, archive: zipfile.ZipFile) -> None:
        for name, (spool, row) in self._spools.items():
            shape = (spool.tell() // row.nbytes, *row.shape[1:])
            header = {"descr": row.dtype.str, "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, header)
                spool.seek(0)
                shutil.copyfileobj(spool, member)
