"""A PortAudio input, which is reopened when its stream ends or stops delivering."""

import time
from typing import Any, Final

import numpy as np

from earmark.errors import EarmarkError
from earmark.io.audio.pcm import PcmFormat
from earmark.runtime import clock
from earmark.stream.capture.devices import Device, find_again, list_inputs, portaudio
from earmark.stream.capture.gap_estimator import GapEstimator
from earmark.stream.capture.hosts import ALSA, HOSTS_WITHOUT_OVERFLOW, WASAPI, OpenMode, open_modes
from earmark.stream.capture.intake import Intake
from earmark.stream.capture.messages import AlarmMessage
from earmark.stream.capture.recorder import TICK_SECONDS, tick_frames

# What the driver can hold while this process waits for a core. With the block that is being read
# it makes ALSA's four periods, and longer periods would make the meters late.
BUFFER_SECONDS = 3 * TICK_SECONDS
POLL_SECONDS = 0.25
# A lost device may end its stream or just go quiet. After this long, quiet counts as lost.
QUIET_SECONDS = 4
MIN_SLEEP_SECONDS = 1.0
_FLOAT_BITS = 24
_WINDOWS_REMEDY = (
    " In Windows' Sound settings, set the device to that format or allow exclusive control of it."
)


class DeviceInput:
    kind: Final = "device"

    def __init__(self, device: Device, inputs: list[Device], wait_seconds: float) -> None:
        """`wait_seconds` is how long a lost device has to come back."""
        self.name = device.name
        self._device = device
        self._inputs = inputs
        self._wait_seconds = wait_seconds
        self._lost_because: str | None = None

    def open(self, intake: Intake) -> None:
        self._intake = intake
        self._gap_estimator = GapEstimator(
            intake.ring.pcm.rate, self._device.host not in HOSTS_WITHOUT_OVERFLOW
        )
        self._time_asleep = clock.time_asleep()
        self._start()

    def run(self, intake: Intake) -> None:
        while True:
            self._wait_for_failure()
            text = f"{self.name} was lost. Check its cable and power: the take will carry on."
            intake.report(AlarmMessage("device_lost", text))
            self._stream.abort()
            self._stream.close()
            if gap := self._gap_estimator.settle(clock.now()):
                intake.lose(gap)
            intake.release()
            self._lost_because = "the input was lost"
            self._reopen()
            intake.report(AlarmMessage("device_lost"))

    def _start(self) -> None:
        library, pcm = portaudio(), self._intake.ring.pcm
        device = find_again(self._device, self._inputs, list_inputs())
        if device is None:
            raise EarmarkError(f"{self.name} is unplugged or in use. Free it and try again.")
        for mode in open_modes(library, device.host, at_own_rate=pcm.rate == device.rate):
            try:
                return self._open_stream(device, mode)
            except library.PortAudioError as error:
                cause = str(error.args[0]).partition(": ")[2].lower()
        remedy = _WINDOWS_REMEDY if device.host == WASAPI else ""
        raise EarmarkError(
            f"{self.name} cannot record {pcm}: {cause}. Try another --rate, --channels or "
            f"--bits, and close other programs that use it.{remedy}"
        )

    def _open_stream(self, device: Device, mode: OpenMode) -> None:
        pcm = self._intake.ring.pcm
        # ALSA's devices give integers, which PortAudio packs into 24 bits exactly and for less CPU.
        self._as_stored = device.host == ALSA and pcm.bits == 24
        self._stream = portaudio().RawInputStream(
            device=device.index,
            samplerate=pcm.rate,
            channels=pcm.channels,
            dtype="int24" if self._as_stored else "float32",
            blocksize=tick_frames(pcm.rate) if mode.fixed_blocks else 0,
            latency=BUFFER_SECONDS,
            extra_settings=mode.settings,
            dither_off=True,
            callback=self._receive,
        )
        try:
            self._stream.start()
        except Exception:
            self._stream.close()
            raise

    def _receive(self, data: memoryview, frames: int, _times: object, status: Any) -> None:
        """The audio callback. Blocks stay unreleased while a gap may yet be put before them."""
        now, asleep, ring = clock.now(), clock.time_asleep(), self._intake.ring
        ring.write(data if self._as_stored else from_float(data, ring.pcm))
        cause = self._lost_because or ("the input overflowed" if status.input_overflow else None)
        if asleep - self._time_asleep > MIN_SLEEP_SECONDS:
            cause = "the computer slept"
        self._lost_because, self._time_asleep = None, asleep
        if gap := self._gap_estimator.push(frames, now, cause):
            self._intake.lose(gap)
        if not self._gap_estimator.in_doubt:
            self._intake.release()

    def _wait_for_failure(self) -> None:
        # Counted in polls, so that time for which this process did not run is not blamed on it.
        quiet_polls = 0
        while self._stream.active and quiet_polls * POLL_SECONDS < QUIET_SECONDS:
            before = self._intake.ring.written
            time.sleep(POLL_SECONDS)
            quiet_polls = quiet_polls + 1 if self._intake.ring.written == before else 0

    def _reopen(self) -> None:
        library = portaudio()
        deadline = time.monotonic() + self._wait_seconds
        while time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
            # PortAudio looks for devices only as it starts.
            library._terminate()
            library._initialize()
            try:
                return self._start()
            except EarmarkError:
                continue
        raise EarmarkError(
            f"{self.name} was lost and did not come back within {self._wait_seconds:g} s. "
            "The take holds all that came before."
        )


def from_float(data: bytes | memoryview, pcm: PcmFormat) -> bytes | memoryview:
    """Round float32 samples to the format asked for. Those that fit in it come out unchanged.

    PortAudio widens any converter's samples to float exactly, but narrows them with a scale of one
    less than a power of two, and truncates.
    """
    if pcm.is_float:
        return data
    top = np.float32(2 ** (min(pcm.bits, _FLOAT_BITS) - 1))
    scaled = np.rint(np.frombuffer(data, np.float32) * top)
    # Unlike `clip`, these leave no NaN for the cast.
    words = np.fmin(np.fmax(scaled, -top, out=scaled), top - 1, out=scaled).astype(np.int32)
    return pcm.encode(words if pcm.bits == 16 else words << (32 - _FLOAT_BITS))
