"""Expands wildcards on Windows, whose shells leave that to the program."""

import glob
import os


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Expand `*`, `?` and a leading `~`. Brackets are letters: `side[1].wav` is one file."""
    return [path for argument in arguments for path in _expanded(argument)]


def _expanded(argument: str) -> list[str]:
    if os.path.lexists(argument):
        return [argument]
    if argument == "~" or argument.startswith(("~/", "~\\")):
        argument = os.path.expanduser(argument)  # noqa: PTH111 (a Path would rewrite the rest)
    if "*" not in argument and "?" not in argument:
        return [argument]
    pattern = argument.replace("[", "[[]")
    return sorted(glob.glob(pattern, recursive=True)) or [argument]  # noqa: PTH207
