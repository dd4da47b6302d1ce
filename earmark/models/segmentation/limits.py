"""How finely a take may be cut."""

import math
from typing import NamedTuple

from earmark.dsp.hop import HOP_SECONDS
from earmark.errors import EarmarkError
from earmark.limits import MAX_MIN_PAUSE_SECONDS, MAX_MIN_SEGMENT_SECONDS

MIN_MUSIC_STEPS = 10
# Of talk, such as a spoken title, and of any sound that stands alone in a silence.
MIN_SOUND_STEPS = 4
# A pause of this length is a segment of its own, if the classifier too hears nobody in it.
LONG_PAUSE_STEPS = 20
# Between two stretches of music it must last this long: a breath, or two fades, can take 12 s.
LONG_PAUSE_IN_MUSIC_STEPS = 26


class SegmentLimits(NamedTuple):
    """The least lengths, in steps of half a second."""

    music: int = MIN_MUSIC_STEPS
    sound: int = MIN_SOUND_STEPS
    silence: int = LONG_PAUSE_STEPS
    parting_pause: int = 0  # between two pieces of one class


def segment_limits(
    min_segment: float | None, min_pause: float | None, speed_factor: float = 1.0
) -> SegmentLimits:
    """From seconds of the recording. None leaves a limit at its default."""
    for name, value, most in (
        ("shortest segment", min_segment, MAX_MIN_SEGMENT_SECONDS),
        ("shortest pause", min_pause, MAX_MIN_PAUSE_SECONDS),
    ):
        if value is not None and not 0 <= value <= most:
            raise EarmarkError(f"the {name} must be from 0 to {most} s, not {value}.")
    segment, pause = (
        math.ceil((each or 0) * speed_factor / HOP_SECONDS) for each in (min_segment, min_pause)
    )
    limits = SegmentLimits(silence=max(LONG_PAUSE_STEPS, segment, pause), parting_pause=pause)
    return limits if min_segment is None else limits._replace(music=segment, sound=segment)
