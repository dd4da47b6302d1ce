"""One spell of standby, inside the capture process."""

from collections.abc import Callable

from earmark.io.audio.samples import Samples
from earmark.stream.capture.deck_spec import StandbySpec
from earmark.stream.capture.messages import AlarmMessage
from earmark.stream.capture.sound_detector import SoundDetector

_NOT_RECORDING = "Sound is arriving, and it is NOT being recorded."


class Standby:
    """Listens for sound from the frame `start` on, and says where the next take begins."""

    def __init__(
        self,
        spec: StandbySpec,
        rate: int,
        start: int,
        sound: SoundDetector,
        report: Callable[[AlarmMessage], None],
    ) -> None:
        self.onset: int | None = None
        self.reach_frames = spec.reach_frames(rate)
        self._spec, self._start, self._sound, self._report = spec, start, sound, report
        self._pre_roll_frames = round(spec.pre_roll * rate)

    def push(self, samples: Samples, frame: int) -> None:
        """Take (frames, channels) that begin at `frame`. Sets `onset` if a take is to start."""
        was_sustained, onset = self._sound.sustained, self._sound.push(samples)
        if onset is not None and self._spec.start_on_sound:
            self.onset = frame + onset
        if was_sustained != self._sound.sustained:
            self._report(AlarmMessage("not_recording", None if was_sustained else _NOT_RECORDING))

    def first_frame(self, cue: int, now: int) -> int:
        """Where a take that is cued at a frame begins. No frame is ever in two takes."""
        return max(cue - self._pre_roll_frames, self._start, now - self.reach_frames)
