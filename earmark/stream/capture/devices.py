"""The inputs that PortAudio offers."""

import re
from dataclasses import dataclass
from types import ModuleType

from earmark.errors import EarmarkError
from earmark.stream.capture.hosts import KERNEL_STREAMING, SIXTEEN_BIT_HOSTS, WASAPI

# ALSA ends a name with "(hw:2,0)", and may give the card another number when it is replugged.
_CARD_NUMBER = re.compile(r"(?<=hw:)\d+(?=,\d+\)$)")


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
    """Every input, once for each host API that offers it. On Windows the default is WASAPI's."""
    library = portaudio()
    hosts, default = library.query_hostapis(), library.default.device[0]
    for host in hosts:
        if host["name"] == WASAPI and host["default_input_device"] >= 0:
            default = host["default_input_device"]
    return [
        Device(
            index=found["index"],
            name=found["name"],
            host=hosts[found["hostapi"]]["name"],
            channels=found["max_input_channels"],
            rate=round(found["default_samplerate"]),
            default=found["index"] == default,
        )
        for found in library.query_devices()
        if found["max_input_channels"] > 0
    ]


def distinct_inputs(inputs: list[Device]) -> list[Device]:
    """Each input once: where WASAPI has any, without Windows' older hosts and its loopbacks."""
    if not any(device.host == WASAPI for device in inputs):
        return inputs
    older = (*SIXTEEN_BIT_HOSTS, KERNEL_STREAMING)
    return [one for one in inputs if one.host not in older and not one.name.endswith("[Loopback]")]


def choose_input(wanted: str, inputs: list[Device]) -> Device:
    """The input with this number, this name or this in its name, or for "" the default.

    Words of a host's name choose among hosts, as in "scarlett asio".
    """
    if not inputs:
        missing = f'no input matches "{wanted}": there is' if wanted else "there is"
        raise EarmarkError(f"{missing} no audio input. Connect one, or use --stdin.")
    distinct = distinct_inputs(inputs) or inputs
    if not wanted:
        return next((device for device in distinct if device.default), distinct[0])
    text = wanted.strip().casefold()
    if text.isdecimal() and (numbered := [one for one in inputs if one.index == int(text)]):
        return numbered[0]
    matches = _matching(text, distinct) or _matching(text, inputs)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise EarmarkError(f'several inputs match "{wanted}". Give a number: {_names(matches)}.')
    raise EarmarkError(f'no input matches "{wanted}". Inputs: {_names(distinct)}.')


def find_again(device: Device, before: list[Device], now: list[Device]) -> Device | None:
    """The same input after a replugging, which may renumber it. Never its twin instead."""
    for identity in (_full_name, _name_without_card):
        twins_before, twins_now = (
            [one for one in inputs if identity(one) == identity(device)] for inputs in (before, now)
        )
        if len(twins_now) != len(twins_before):
            continue
        # Twins that have kept their card numbers are not the one that was lost.
        moved = [one for one in twins_now if one.name not in {twin.name for twin in twins_before}]
        if not moved:
            return twins_now[[twin.index for twin in twins_before].index(device.index)]
        if len(moved) == 1:
            return moved[0]
    return None


def _full_name(device: Device) -> tuple[str, str]:
    return device.name, device.host


def _name_without_card(device: Device) -> tuple[str, str]:
    return _CARD_NUMBER.sub("", device.name), device.host


def _matching(text: str, inputs: list[Device]) -> list[Device]:
    """The inputs with this name, or else with it in their name, or else with all its words."""
    exact = [device for device in inputs if text == device.name.casefold()]
    if exact or text.isdecimal():
        return exact
    return [device for device in inputs if text in device.name.casefold()] or [
        device
        for device in inputs
        if all(word in f"{device.name} {device.host}".casefold() for word in text.split())
    ]


def _names(inputs: list[Device]) -> str:
    with_host = len({device.host for device in inputs}) > 1
    return ", ".join(f"{one.index} {one.name}" + f" ({one.host})" * with_host for one in inputs)
