"""The inputs that PortAudio offers."""

from dataclasses import dataclass
from types import ModuleType

from earmark.errors import EarmarkError


@dataclass(frozen=True, slots=True)
class Device:
    index: int
    name: str
    host: str
    channels: int
    rate: int
    default: bool


def portaudio() -> ModuleType:
    """The sounddevice module, imported late so that files work without PortAudio."""
    try:
        import sounddevice
    except OSError:
        raise EarmarkError(
            "live input needs PortAudio, which is not installed. "
            "On Debian or Ubuntu: sudo apt-get install libportaudio2"
        ) from None
    return sounddevice


def list_inputs() -> list[Device]:
    library = portaudio()
    return [
        Device(
            index=found["index"],
            name=found["name"],
            host=library.query_hostapis(found["hostapi"])["name"],
            channels=found["max_input_channels"],
            rate=round(found["default_samplerate"]),
            default=found["index"] == library.default.device[0],
        )
        for found in library.query_devices()
        if found["max_input_channels"] > 0
    ]


def choose_input(wanted: str, inputs: list[Device]) -> Device:
    """The input with this number, this name or this in its name, or for "" the default."""
    if not inputs:
        missing = f'no input matches "{wanted}": there is' if wanted else "there is"
        raise EarmarkError(f"{missing} no audio input. Connect one, or use --stdin.")
    if not wanted:
        return next((device for device in inputs if device.default), inputs[0])
    text = wanted.strip().casefold()
    if text.isdecimal() and (numbered := [one for one in inputs if one.index == int(text)]):
        return numbered[0]
    matches = [device for device in inputs if text == device.name.casefold()]
    if not matches and not text.isdecimal():
        matches = [device for device in inputs if text in device.name.casefold()]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise EarmarkError(f'several inputs match "{wanted}". Give a number: {_names(matches)}.')
    raise EarmarkError(f'no input matches "{wanted}". Inputs: {_names(inputs)}.')


def find_again(device: Device, before: list[Device], now: list[Device]) -> Device | None:
    """The same input after a replugging, which may renumber it. Never its twin instead."""
    twins_before, twins_now = (
        [one for one in inputs if (one.name, one.host) == (device.name, device.host)]
        for inputs in (before, now)
    )
    if len(twins_now) != len(twins_before):
        return None
    return twins_now[[twin.index for twin in twins_before].index(device.index)]


def _names(inputs: list[Device]) -> str:
    return ", ".join(f"{device.index} {device.name}" for device in inputs)
