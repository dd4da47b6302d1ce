"""How to open an input on each of PortAudio's host APIs, so that nothing converts its samples."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

ALSA = "ALSA"
WASAPI = "Windows WASAPI"
MME = "MME"
DIRECT_SOUND = "Windows DirectSound"
KERNEL_STREAMING = "Windows WDM-KS"
CORE_AUDIO = "Core Audio"

# PortAudio opens these at 16 bits whatever is asked, and Windows resamples for them.
SIXTEEN_BIT_HOSTS = (MME, DIRECT_SOUND)
# These never set the flag that says that audio was lost.
HOSTS_WITHOUT_OVERFLOW = (WASAPI, DIRECT_SOUND)


@dataclass(frozen=True, slots=True)
class OpenMode:
    """`settings` is sounddevice's `extra_settings`.

    `fixed_blocks` is false where the driver's buffers are long. Cutting those into equal blocks
    holds back a varying remainder, which the clock would take for lost audio.
    """

    settings: Any = None
    fixed_blocks: bool = True


def open_modes(library: ModuleType, host: str, at_own_rate: bool) -> list[OpenMode]:
    """The ways to try, in order. `at_own_rate` is whether the device is already set to the rate."""
    if host == WASAPI:
        shared = OpenMode(library.WasapiSettings(exclusive=False))
        exclusive = OpenMode(library.WasapiSettings(exclusive=True), fixed_blocks=False)
        return [shared, exclusive] if at_own_rate else [exclusive]
    if host == CORE_AUDIO:
        unconverted = library.CoreAudioSettings(
            change_device_parameters=True, fail_if_conversion_required=True
        )
        return [OpenMode(unconverted)]
    return [OpenMode(fixed_blocks=host != DIRECT_SOUND)]
