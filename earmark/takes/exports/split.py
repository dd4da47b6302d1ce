"""One Broadcast WAV for each segment, with the very samples of the source."""

import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing
from earmark.io.audio.bwf_writer import Bext, BwfWriter
from earmark.io.audio.checksum import Progress
from earmark.io.audio.pcm import PcmFormat
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import Samples
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.exports.tiers import Selection, caption
from earmark.takes.fixity import verified_audio
from earmark.takes.take import Take

BLOCK_FRAMES = 2**17
# Well inside the 255 bytes of a file name, and leaves room in the 260 of a path on Windows.
MAX_NAME_BYTES = 120

_UNSAFE = re.compile(r'[<>:"/\\|?*\s\u202a-\u202e\u2066-\u2069]+')
_PIECE_NAME = re.compile(r"\d{3,}-.*\.wav")


def split(selection: Selection, out: Path, progress: Progress | None) -> list[Path]:
    """Nothing appears in `out`, and no earlier piece goes, until every piece is whole."""
    source = verified_audio(selection.take, progress)
    zipped = out.suffix.lower() == ".zip"
    home = out.parent if zipped else out
    home.mkdir(exist_ok=True)
    with TemporaryDirectory(prefix=".pieces-", dir=home) as drafts, AudioFile(source) as audio:
        paths = _write_pieces(selection, audio, Path(drafts), progress)
        if zipped:
            with replacing(out, None) as file, zipfile.ZipFile(file, "w") as archive:
                for path in paths:
                    archive.write(path, path.name)
            return [out]
        earlier = earlier_pieces(out)
        for path in paths:
            if (out / path.name).exists() and out / path.name not in earlier:
                raise EarmarkError(f"{out / path.name} is in the way. Choose another folder.")
        for path in earlier:
            path.unlink()
        return [path.rename(out / path.name) for path in paths]


def earlier_pieces(folder: Path) -> list[Path]:
    """What a split has left in a folder, which must not be mixed with the pieces of another."""
    found = []
    for path in folder.glob("*.wav"):
        if _PIECE_NAME.fullmatch(path.name) and path.is_file():
            with path.open("rb") as file:
                if re.search(rb"(?s)Earmark .*; segment \d+ of ", file.read(1024)):
                    found.append(path)
    return found


def file_name(number: int, digits: int, piece: EditedSegment) -> str:
    """Such as `002-solo-Lullaby.wav`: valid on every system, and sorted in order of time."""
    words = unicodedata.normalize("NFC", "-".join(filter(None, (piece.label, piece.title))))
    short = _UNSAFE.sub(" ", words).encode()[:MAX_NAME_BYTES].decode(errors="ignore")
    return f"{number:0{digits}}-{short.strip(' .-')}.wav"


def _write_pieces(
    selection: Selection, audio: AudioFile, folder: Path, progress: Progress | None
) -> list[Path]:
    pcm = PcmFormat(audio.rate, audio.channels, audio.sample_format)
    digits = max(3, len(str(max(selection.segments))))
    cutter = _Cutter(audio.blocks(BLOCK_FRAMES, exact=True))
    paths = []
    for number, piece in selection.segments.items():
        paths.append(folder / file_name(number, digits, piece))
        with closing(BwfWriter(paths[-1], pcm, _bext(selection.take, number, piece))) as writer:
            for samples in cutter.between(*(round(t * pcm.rate) for t in (piece.start, piece.end))):
                writer.write(pcm.encode(samples))
        if progress:
            progress(piece.end / selection.duration)
    return paths


def _bext(take: Take, number: int, piece: EditedSegment) -> Bext:
    """The time reference lets an editor put the piece back where it came from."""
    info = take.info
    origin = datetime.fromisoformat(info.started)
    if info.kind == "file":
        origin = origin.replace(hour=0, minute=0, second=0, microsecond=0)
    description = "; ".join([caption(piece), *(f"{key}={v}" for key, v in info.notes.items())])
    started = origin + timedelta(seconds=piece.start)
    return Bext(description, started, f"segment {number} of {take.name}")


class _Cutter:
    """Cuts stretches from one pass over the audio, since a seek in a lossy file is not exact."""

    def __init__(self, blocks: Iterator[Samples]) -> None:
        self._blocks = blocks
        self._block = next(blocks, None)
        self._position = 0

    def between(self, first: int, last: int) -> Iterator[Samples]:
        while self._block is not None:
            yield self._block[max(0, first - self._position) : last - self._position]
            if last <= self._position + len(self._block):
                return
            self._position += len(self._block)
            self._block = next(self._blocks, None)
