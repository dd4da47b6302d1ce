"""Tidies the help that typer prints."""

from collections.abc import Iterator
from typing import Any

from typer.core import TyperGroup


class PlainSwitches(TyperGroup):
    """A group whose switches, at any depth, show no type: newer typer prints `<bool>`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for command in _below(self):
            for parameter in command.get_params(ctx):
                if getattr(parameter, "is_flag", False):
                    parameter.metavar = ""
        return super().parse_args(ctx, args)


def _below(command: Any) -> Iterator[Any]:
    yield command
    for each in getattr(command, "commands", {}).values():
        yield from _below(each)
