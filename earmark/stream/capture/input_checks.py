"""Checks that an input delivers what was asked of it.

They run in the capture process, since the analysis may still be compiling, or behind.
"""

import sys
from collections.abc import Callable

import numpy as np

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.messages import AlarmMessage

ZEROS_SECONDS = 1.2
# Only frames in which the signal moves are evidence of its depth.
EVIDENCE_SECONDS = 1.0
# No converter gives more, whatever holds its samples.
CONVERTER_BITS = 24
_ZEROS = "Only exact zeros are arriving. Check the cable, and that the input is not muted."
_PERMISSION = " Allow this terminal in System Settings, Privacy & Security, Microphone."


class ZeroCheck:
    """Raises `no_signal` for as long as the input is digital silence."""

    def __init__(self, pcm: PcmFormat, report: Callable[[AlarmMessage], None]) -> None:
        self._pcm, self._report = pcm, report
        self._zeros = 0

    def push(self, data: bytes) -> None:
        longest, size = ZEROS_SECONDS * self._pcm.rate, self._pcm.frame_bytes
        was_silent = self._zeros >= longest
        zeros = (len(data) - len(data.rstrip(b"\0"))) // size
        self._zeros = zeros + (self._zeros if zeros * size == len(data) else 0)
        if was_silent != (self._zeros >= longest):
            text = _ZEROS + _PERMISSION * (sys.platform == "darwin")
            self._report(AlarmMessage("no_signal", None if was_silent else text))


class BitDepthCheck:
    """Raises `bit_depth` while no sample of a take has used its lowest bits.

    `warning` is then the text for the take to keep.
    """

    def __init__(self, pcm: PcmFormat, report: Callable[[AlarmMessage], None]) -> None:
        self._pcm, self._report = pcm, report
        self._expected_bits = min(pcm.bits, CONVERTER_BITS)
        self.restart()

    def restart(self) -> None:
        """Judge a new take. An alarm stands until its samples show otherwise."""
        self.warning: str | None = None
        self._bits = self._moving_frames = 0

    def push(self, data: bytes) -> None:
        if self._bits >= self._expected_bits:
            return
        words = self._left_justified(data)
        used = int(np.bitwise_or.reduce(words, axis=None))
        bits = max(self._bits, 33 - (used & -used).bit_length() if used else 0)
        self._moving_frames += int((words[1:] != words[:-1]).any(axis=1).sum())
        changed, self._bits = bits != self._bits, bits
        if bits >= self._expected_bits:
            self.warning = None
            self._report(AlarmMessage("bit_depth"))
        elif self._moving_frames >= EVIDENCE_SECONDS * self._pcm.rate and (
            changed or not self.warning
        ):
            self.warning = (
                f"The input carries only {bits} bits, where {self._pcm.bits} were asked for. "
                "Check the format that the device and the system's sound settings are set to."
            )
            self._report(AlarmMessage("bit_depth", self.warning))

    def _left_justified(self, data: bytes) -> np.ndarray:
        """(frames, channels) of integers whose full scale is 2**31."""
        samples = self._pcm.decode(data)
        if not self._pcm.is_float:
            return samples.astype(np.int32) << (32 - 8 * samples.itemsize)
        finite = np.nan_to_num(samples, posinf=0, neginf=0).clip(-1, 1)
        return (finite.astype(np.float64) * 2**31).astype(np.int64)
