"""A ring of frames in shared memory, with one writer that never waits and independent readers."""

import ctypes
import multiprocessing

import numpy as np

from earmark.io.audio.pcm import PcmFormat

_NEVER = 2**62


class Ring:
    """Positions count frames from the first ever written. Pass it to a process as that starts."""

    def __init__(self, pcm: PcmFormat, capacity: int, readers: int) -> None:
        self.pcm = pcm
        self.capacity = capacity
        # Unlike named shared memory, these leave nothing behind when a process is killed.
        shared = multiprocessing.get_context("spawn")
        self._memory = shared.RawArray(ctypes.c_uint8, capacity * pcm.frame_bytes)
        self._written = shared.RawValue(ctypes.c_int64)
        # Runs ahead of `_written` during a write, so that a reader can tell what was torn.
        self._claimed = shared.RawValue(ctypes.c_int64)
        self._needed_from = shared.RawArray(ctypes.c_int64, readers)

    @property
    def written(self) -> int:
        return int(self._written.value)

    @property
    def oldest(self) -> int:
        """The first position that has not been overwritten, nor is being."""
        return max(0, int(self._claimed.value) - self.capacity)

    @property
    def room(self) -> int:
        """Frames that can be written without overtaking a reader, for a writer that can wait."""
        return self.capacity - max(0, self.written - min(self._needed_from))

    def write(self, data: bytes | memoryview) -> None:
        """Append whole frames."""
        size = self.pcm.frame_bytes
        end = self._claimed.value = self.written + len(data) // size
        newest = memoryview(data)[-self.capacity * size :]
        first, second = self._slots(end - len(newest) // size, end)
        first[:], second[:] = newest[: len(first)], newest[len(first) :]
        self._written.value = end

    def read(self, start: int, end: int, channels: range) -> tuple[int, bytes]:
        """How many frames from `start` on were already overwritten, and the rest up to `end`."""
        first = min(max(start, self.oldest), end)
        data = b"".join(self._slots(first, end))
        intact = min(max(first, self.oldest), end)
        data = data[(intact - first) * self.pcm.frame_bytes :]
        if len(channels) < self.pcm.channels:
            frames = np.frombuffer(data, f"V{self.pcm.sample_bytes}").reshape(-1, self.pcm.channels)
            data = frames[:, channels.start : channels.stop].tobytes()
        return intact - start, data

    def release(self, reader: int, before: int = _NEVER) -> None:
        """Give up, for good, a reader's need of the frames before a position, or of all."""
        self._needed_from[reader] = max(before, self._needed_from[reader])

    def _slots(self, start: int, end: int) -> tuple[memoryview, memoryview]:
        """The memory that holds these frames, before and after it wraps."""
        memory, size = memoryview(self._memory).cast("B"), self.pcm.frame_bytes
        length = (end - start) * size
        first = memory[start % self.capacity * size :][:length]
        return first, memory[: length - len(first)]
