"""A PortAudio input, which is reopened when its stream ends or stops delivering."""

import time
from typing import Any, Final

from earmark.errors import EarmarkError
from earmark.stream.capture.devices import Device, find_again, list_inputs, portaudio
from earmark.stream.capture.gap_estimator import GapEstimator
from earmark.stream.capture.intake import Intake
from earmark.stream.capture.messages import AlarmMessage
from earmark.stream.capture.recorder import TICK_SECONDS, tick_frames

# What the driver can hold while this process waits for a core. With the block that is being read
# it makes ALSA's four periods, and longer periods would make the meters late.
BUFFER_SECONDS = 3 * TICK_SECONDS
POLL_SECONDS = 0.25
# A lost device may end its stream or just go quiet. After this long, quiet counts as lost.
QUIET_SECONDS = 4
_SAMPLE_TYPES = {"s16le": "int16", "s24le": "int24", "s32le": "int32", "f32le": "float32"}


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
        self._gap_estimator = GapEstimator(intake.ring.pcm.rate)
        self._start()

    def run(self, intake: Intake) -> None:
        while True:
            self._wait_for_failure()
            text = f"{self.name} was lost. Check its cable and power: the take will carry on."
            intake.report(AlarmMessage("device_lost", text))
            self._stream.abort()
            self._stream.close()
            if gap := self._gap_estimator.settle(time.monotonic()):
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
        try:
            self._stream = library.RawInputStream(
                device=device.index,
                samplerate=pcm.rate,
                channels=pcm.channels,
                dtype=_SAMPLE_TYPES[pcm.encoding],
                blocksize=tick_frames(pcm.rate),
                latency=BUFFER_SECONDS,
                dither_off=True,
                callback=self._receive,
            )
            self._stream.start()
        except library.PortAudioError as error:
            cause = str(error.args[0]).partition(": ")[2].lower()
            raise EarmarkError(
                f"{self.name} cannot record {pcm}: {cause}. "
                "Try another --rate, --channels or --bits, and close other programs that use it."
            ) from None

    def _receive(self, data: memoryview, frames: int, _times: object, status: Any) -> None:
        """The audio callback. Blocks stay unreleased while a gap may yet be put before them."""
        self._intake.ring.write(data)
        cause = self._lost_because or ("the input overflowed" if status.input_overflow else None)
        self._lost_because = None
        if gap := self._gap_estimator.push(frames, time.monotonic(), cause):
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
