"""Options of the commands that make takes, and their parsing."""

import math
from pathlib import Path
from typing import Annotated, get_args

import typer

from earmark.errors import EarmarkError
from earmark.limits import MAX_MIN_PAUSE_SECONDS, MAX_MIN_SEGMENT_SECONDS, SPEED_FACTORS
from earmark.models.names import SHIPPED_MODELS
from earmark.stream.settings import Settings


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def _number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("give a number of seconds.")
    return value


def _tape_speed(value: float | None) -> float | None:
    if value is not None and not SPEED_FACTORS.allow(value):
        raise typer.BadParameter(f"give a number from {SPEED_FACTORS}.")
    return value


Notes = Annotated[
    list[str] | None,
    typer.Option(
        "--note",
        metavar="NAME=TEXT",
        help='Kept with the take, as in --note performer="Ana Novak". May be repeated.',
    ),
]
_SPEED_FACTOR = typer.Option(
    "--speed-factor",
    metavar="X",
    callback=_tape_speed,
    help="2 for a tape that is played at double speed, 0.5 for half. The audio is not changed.",
    rich_help_panel="Analysis",
)
SpeedFactor = Annotated[float, _SPEED_FACTOR]
NewSpeedFactor = Annotated[float | None, _SPEED_FACTOR]
MinSegment = Annotated[
    float | None,
    typer.Option(
        "--min-segment",
        metavar="S",
        min=0,
        max=MAX_MIN_SEGMENT_SECONDS,
        callback=_number,
        help="The shortest segment. Default: 5 s of music, 2 s of talk, 10 s of silence.",
        rich_help_panel="Analysis",
    ),
]
MinPause = Annotated[
    float | None,
    typer.Option(
        "--min-pause",
        metavar="S",
        min=0,
        max=MAX_MIN_PAUSE_SECONDS,
        callback=_number,
        help="The shortest pause that may part two pieces of one class. Default: any.",
        rich_help_panel="Analysis",
    ),
]
FailOn = Annotated[
    list[str] | None,
    typer.Option(
        "--fail-on",
        metavar="KIND,...",
        help="Exit with status 3 if any of these is flagged, as in clipping,dropout,overrun.",
        rich_help_panel="Analysis",
    ),
]


def parse_notes(notes: list[str] | None) -> dict[str, str]:
    parsed: dict[str, str] = {}
    for note in notes or []:
        name, equals, text = (part.strip() for part in note.partition("="))
        if not (name and equals):
            raise typer.BadParameter(f'"{note}" is not NAME=TEXT.', param_hint="--note")
        parsed[name] = f"{parsed[name]}; {text}" if name in parsed else text
    return parsed


def parse_kinds(lists: list[str] | None) -> set[str]:
    from earmark.analysis.events import FlagKind

    kinds = {
        kind.strip().lower().replace("-", "_") for one in lists or [] for kind in one.split(",")
    }
    if unknown := kinds - {"", *get_args(FlagKind)}:
        known = ", ".join(get_args(FlagKind))
        raise typer.BadParameter(f'"{min(unknown)}" is not one of {known}.', param_hint="--fail-on")
    return kinds


def parse_settings(
    model: str | None,
    reference: str | None,
    channel: int | None,
    speed_factor: float,
    min_segment: float | None = None,
    min_pause: float | None = None,
    layout: str | None = None,
) -> Settings:
    # Takes and archives store this, so the default has one spelling.
    model = None if model == "default" else model
    model, reference = _locate(model, *SHIPPED_MODELS), _locate(reference, "self")
    if model:
        from earmark.models.encoder.weights import check_weights_for

        check_weights_for(model)
    return Settings(model, reference, channel, speed_factor, min_segment, min_pause, layout)


def _locate(name: str | None, *built_in: str) -> str | None:
    """A file's absolute path, so that a crashed take can be rebuilt from any folder."""
    if name is None or name in built_in:
        return name
    if not Path(name).exists():
        names = " or ".join(f'"{each}"' for each in built_in)
        raise EarmarkError(f"{name} does not exist. Give a file, or {names}.")
    return str(Path(name).resolve())
