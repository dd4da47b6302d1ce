"""``earmark devices``."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from earmark.cli import options


def devices(
    as_json: options.Json = False,
    every_host: Annotated[
        bool, typer.Option("--all", help="On Windows, list each input under every host API.")
    ] = False,
) -> None:
    """List the audio inputs. Give a number, or part of a name, to listen --device.

    Example: earmark devices --json
    """
    from earmark.cli.terminal import print_table, say
    from earmark.stream.capture.devices import distinct_inputs, list_inputs

    inputs = list_inputs() if every_host else distinct_inputs(list_inputs())
    if as_json:
        say(json.dumps([asdict(device) for device in inputs], indent=2))
    elif inputs:
        rows = [
            (one.index, one.name, one.channels, one.rate, one.host, "default" * one.default)
            for one in inputs
        ]
        print_table(["number", "name", "channels", "rate", "system", ""], rows)
    else:
        say("There is no audio input. Connect one, or pipe audio to earmark listen --stdin.")
