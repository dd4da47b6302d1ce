"""A few seconds of a piece, small enough to embed in a page."""

import base64
import io

import numpy as np
import soundfile
import soxr

from earmark.archive.records import Piece
from earmark.errors import EarmarkError
from earmark.io.audio.reader import AudioFile, ReadOptions
from earmark.io.audio.samples import as_float

EXCERPT_SECONDS = 12
EXCERPT_RATE = 22050
# How far into a piece to start, where it is long enough: its opening is often an announcement.
LEAD_SECONDS = 5
PEAK = 0.7


def excerpt_url(piece: Piece, reading: ReadOptions) -> str:
    """MP3, which every browser plays, of the loudest channel, in a data URL."""
    spare = max(piece.end - piece.start - EXCERPT_SECONDS, 0)
    start = piece.start + min(spare / 2, LEAD_SECONDS)
    with AudioFile(piece.file, reading) as audio:
        seconds = min(EXCERPT_SECONDS, piece.end - start)
        samples = audio.read(round(start * audio.rate), round(seconds * audio.rate))
    if not len(samples):
        raise EarmarkError(f"{piece.file} is shorter than it was. Add it again.")
    channels = np.nan_to_num(as_float(samples), posinf=0, neginf=0)
    loudest = channels[:, np.abs(channels).sum(axis=0).argmax()]
    mono = soxr.resample(loudest * PEAK / (np.abs(loudest).max() or 1), audio.rate, EXCERPT_RATE)
    coded = io.BytesIO()
    soundfile.write(coded, mono, EXCERPT_RATE, format="MP3")
    return "data:audio/mpeg;base64," + base64.b64encode(coded.getvalue()).decode()
