"""Turns the input options of ``earmark listen`` into inputs and decks."""

import os
import re
import sys
from dataclasses import dataclass

import typer

from earmark.cli.terminal import warn
from earmark.errors import EarmarkError
from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.deck_spec import DeckSpec, StandbySpec
from earmark.stream.capture.device_input import DeviceInput
from earmark.stream.capture.devices import choose_input, list_inputs
from earmark.stream.capture.hosts import SIXTEEN_BIT_HOSTS, WASAPI
from earmark.stream.capture.intake import Input
from earmark.stream.capture.pipe_input import PipeInput
from earmark.stream.live_inputs import InputSpec

STANDARD_INPUT = 0
STEREO = 2


@dataclass(frozen=True, slots=True)
class InputOptions:
    """The format, channel groups and stopping rules that apply to every input."""

    rate: int | None
    channels: int | None
    groups: list[str]
    channel: int | None
    duration: float | None
    stop_after_silence: float | None
    silence_dbfs: float
    standby: StandbySpec | None

    def of_stdin(self, encoding: str) -> InputSpec:
        if self.rate is None or self.channels is None:
            text = "raw audio does not say what it is, so give --rate and --channels."
            raise typer.BadParameter(text, param_hint="--stdin")
        if sys.stdin is None or os.isatty(STANDARD_INPUT):
            raise EarmarkError("--stdin needs audio on standard input. Pipe it from a recorder.")
        return self._spec(PipeInput(STANDARD_INPUT), PcmFormat(self.rate, self.channels, encoding))

    def of_devices(self, names: list[str], encoding: str, wait_seconds: float) -> list[InputSpec]:
        needed = max((group.stop for group in map(_parse_group, self.groups)), default=None)
        available, specs = list_inputs(), []
        for device in [choose_input(name, available) for name in names or [""]]:
            usual = needed or min(max(STEREO, self.channel or 0), device.channels)
            channels = usual if self.channels is None else self.channels
            if channels > device.channels:
                raise EarmarkError(
                    f"{device.name} has {device.channels} channels, not {channels}. Ask for fewer."
                )
            if device.host in SIXTEEN_BIT_HOSTS:
                warn(
                    f"{device.host} gives 16 bits at most, and may resample. For a master, choose "
                    f"the {WASAPI} input from earmark devices."
                )
            pcm = PcmFormat(device.rate if self.rate is None else self.rate, channels, encoding)
            specs.append(self._spec(DeviceInput(device, available, wait_seconds), pcm))
        return specs

    def _spec(self, source: Input, pcm: PcmFormat) -> InputSpec:
        groups = [_parse_group(text) for text in self.groups] or [range(pcm.channels)]
        for group in groups:
            if group.stop > pcm.channels:
                raise EarmarkError(
                    f"{source.name} has no channel {group.stop}. See --channels and --group."
                )
            if self.channel and self.channel > len(group):
                raise EarmarkError(
                    f"there is no channel {self.channel} to analyse. Choose from 1 to {len(group)}."
                )
        decks = [
            DeckSpec(group, self.duration, self.stop_after_silence, self.silence_dbfs, self.standby)
            for group in groups
        ]
        return InputSpec(source, pcm, decks)


def _parse_group(text: str) -> range:
    if match := re.fullmatch(r"([1-9]\d{0,3})(?:-(\d{1,4}))?", text.strip()):
        first, last = int(match[1]), int(match[2] or match[1])
        if first <= last:
            return range(first - 1, last)
    raise typer.BadParameter(
        f'"{text}" is not a channel or a range like 3-4.', param_hint="--group"
    )
