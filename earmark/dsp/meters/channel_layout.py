"""What each channel of a recording is, which decides how it is weighed, mixed and compared."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from earmark.errors import EarmarkError

Layout = Literal["stereo", "ms", "ambix", "discrete"]
LAYOUTS: tuple[Layout, ...] = get_args(Layout)

# Loudspeakers, as bits of the channel mask of WAVE_FORMAT_EXTENSIBLE.
LFE, BACK_PAIR, SIDE_PAIR = 0x8, 0x30, 0x600
SPEAKER_BITS = 18
FIVE_SPEAKERS = 0x37  # L R C Ls Rs, which is how EBU Tech 3341 reads five channels with no mask
SURROUND_WEIGHT = 1.41  # ITU-R BS.1770, for a loudspeaker 60 to 120 degrees from the front


@dataclass(frozen=True, slots=True)
class ChannelLayout:
    """The part that each channel plays. The tuples have one value for each channel."""

    weights: tuple[float, ...]  # of its power, in loudness
    mixed: tuple[bool, ...]  # whether it belongs in the mono mix
    optional: tuple[bool, ...]  # whether it may be silent without being dead
    pair: Literal["stereo", "ms"] | None  # how the first two give a correlation
    in_phase: bool  # whether the mixed channels should agree in polarity


def channel_layout(channels: int, layout: Layout | None = None, mask: int = 0) -> ChannelLayout:
    """The named layout, or else that of a WAV channel `mask`, or else channels of equal rank."""
    every, none = (True,) * channels, (False,) * channels
    first = (True, *none[1:])
    match layout:
        case None:
            return _loudspeakers(channels, mask or (FIVE_SPEAKERS if channels == 5 else 0))
        case "stereo":
            return _loudspeakers(channels, 0)
        case "discrete":
            return ChannelLayout((1.0,) * channels, every, none, None, in_phase=False)
        case "ms" if channels == 2:
            # Left is M + S and right is M - S, so together they have twice the power of M and S.
            return ChannelLayout((2.0, 2.0), first, none, "ms", in_phase=False)
        case "ambix" if channels > 1 and math.isqrt(channels) ** 2 == channels:
            directional = (False, *every[1:])
            return ChannelLayout(tuple(map(float, first)), first, directional, None, in_phase=False)
        case "ms" | "ambix":
            needed = "2" if layout == "ms" else "4, 9, 16 or another square number of"
            raise EarmarkError(
                f"the layout {layout} needs {needed} channels, and this audio has {channels}. "
                "Choose another layout, or none."
            )
    raise EarmarkError(f"there is no layout {layout!r}. Choose from {', '.join(LAYOUTS)}.")


def _loudspeakers(channels: int, mask: int) -> ChannelLayout:
    """Channels take the mask's bits from the lowest up. Any that are left over have no position."""
    speakers = [1 << bit for bit in range(SPEAKER_BITS) if mask >> bit & 1]
    # A lone channel is the whole programme, whichever loudspeaker it was meant for.
    speakers = [*speakers, *[0] * channels][:channels] if channels > 1 else [0]
    surround = SIDE_PAIR if mask & SIDE_PAIR else BACK_PAIR
    return ChannelLayout(
        tuple(0.0 if s == LFE else SURROUND_WEIGHT if s & surround else 1.0 for s in speakers),
        tuple(speaker != LFE for speaker in speakers),
        tuple(speaker == LFE for speaker in speakers),
        "stereo" if channels > 1 else None,
        in_phase=channels > 1,
    )
