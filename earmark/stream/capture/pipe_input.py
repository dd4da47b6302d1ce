"""Raw PCM from a pipe, which is made to wait whenever the ring is full."""

import os
import sys
import time
from multiprocessing import reduction
from typing import Any, Final

from earmark.errors import EarmarkError
from earmark.stream.capture.intake import Intake

READ_BYTES = 1 << 16
FULL_POLL_SECONDS = 0.02
_CONTAINERS = (b"RIFF", b"RF64", b"FORM", b"fLaC", b"OggS")


class PipeInput:
    kind: Final = "pipe"
    name = "stdin"

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def __reduce__(self) -> tuple[Any, ...]:
        """Hand the open pipe itself to the capture process."""
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            handle = msvcrt.get_osfhandle(self._descriptor)
            return _adopt, (reduction.DupHandle(handle, _winapi.FILE_GENERIC_READ),)
        return _adopt, (reduction.DupFd(self._descriptor),)

    def open(self, intake: Intake) -> None:
        """A pipe is open already."""

    def run(self, intake: Intake) -> None:
        ring, pending = intake.ring, b""
        frame_bytes = ring.pcm.frame_bytes
        while data := self._read(intake):
            pending += data
            if ring.written == 0 and pending.startswith(_CONTAINERS):
                raise EarmarkError(
                    "stdin starts with a file header, which is not audio. Send raw samples "
                    "(arecord -t raw, ffmpeg -f s16le), or give the file to earmark analyse."
                )
            whole = len(pending) - len(pending) % frame_bytes
            ring.write(pending[:whole])
            intake.release()
            pending = pending[whole:]
        if pending:
            intake.warnings.append(
                "stdin ended in the middle of a frame, which was left out. "
                "Check --channels and --format."
            )

    def _read(self, intake: Intake) -> bytes:
        while intake.ring.room == 0:
            time.sleep(FULL_POLL_SECONDS)
        size = min(READ_BYTES, intake.ring.room * intake.ring.pcm.frame_bytes)
        return os.read(self._descriptor, size)


def _adopt(duplicate: Any) -> PipeInput:
    if sys.platform == "win32":
        import msvcrt

        return PipeInput(msvcrt.open_osfhandle(duplicate.detach(), os.O_RDONLY | os.O_BINARY))
    return PipeInput(os.dup(duplicate.detach()))
