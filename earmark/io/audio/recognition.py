"""Tells which files of a folder are recordings."""

import re
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.audio.decoders import NoSoundTrackError
from earmark.io.audio.reader import AudioFile

_SOUND = (
    ".aac .ac3 .aif .aifc .aiff .amr .ape .au .bwf .caf .flac .m4a .m4b .mka .mp2 .mp3 .oga .ogg "
    ".opus .rf64 .snd .w64 .wav .wave .wma .wv"
)
_VIDEO = ".3gp .asf .avi .m4v .mkv .mov .mp4 .mpeg .mpg .mts .mxf .ogv .webm .wmv"
SOUND_SUFFIXES, VIDEO_SUFFIXES = frozenset(_SOUND.split()), frozenset(_VIDEO.split())
AUDIO_SUFFIXES = SOUND_SUFFIXES | VIDEO_SUFFIXES

HEAD_BYTES = 512
# FFmpeg finds a few frames of MP3 or AMR in almost any bytes, but not this much with no fault.
TRIAL_SECONDS = 1

# Pictures, documents, programs and archives, in which FFmpeg might find a recording packed.
_OTHER_FORMATS = re.compile(
    rb"\xff\xd8\xff|\x89PNG|GIF8|II\*\0|MM\0\*|%PDF|PK\x03\x04|\xd0\xcf\x11\xe0|SQLite|\x7fELF|MZ"
    rb"|Rar!|7z\xbc\xaf|\x1f\x8b|\x93NUMPY|\xff\xfe|\xfe\xff|.{257}ustar",
    re.DOTALL,
)
_CONTROL_BYTES = re.compile(rb"[\0-\x08\x0e-\x19]")
_TEXT_HEADERS = (b"NIST_1A", b"#!AMR")


def is_audio(path: Path) -> bool:
    """Whether a file holds sound that can be read, or is named as if it did.

    So a damaged `.wav` counts, and gets an error of its own. A video with no sound does not.
    """
    suffix = path.suffix.lower()
    if suffix in SOUND_SUFFIXES:
        return True
    try:
        if suffix not in VIDEO_SUFFIXES and not _may_be_audio(path):
            return False
        with AudioFile(path) as audio:
            return suffix in VIDEO_SUFFIXES or _reads_cleanly(audio)
    except NoSoundTrackError:
        return False
    except (EarmarkError, OSError):
        return suffix in VIDEO_SUFFIXES


def _may_be_audio(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    is_text = not _CONTROL_BYTES.search(head) and not head.startswith(_TEXT_HEADERS)
    return not is_text and not _OTHER_FORMATS.match(head)


def _reads_cleanly(audio: AudioFile) -> bool:
    has_samples = len(audio.read(0, TRIAL_SECONDS * audio.rate)) > 0
    return has_samples and not any(" is damaged at " in warning for warning in audio.warnings)
