"""``earmark train``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from earmark.cli import material_options as reading
from earmark.cli import options, output
from earmark.cli.archive import options as shared

USUAL_COPIES = 2
UNKNOWN_LABEL = (
    "Declare a class of your own with --music or --not-music, or use --rename or --ignore."
)


class FeatureChoice(StrEnum):
    NETWORK = "network"
    CONTENT = "content"
    MAROLT = "marolt"


def train(
    material: reading.Material,
    out: Annotated[Path, typer.Option("--out", metavar="MODEL", help="The file to write.")],
    adapt: Annotated[
        bool,
        typer.Option(
            "--adapt",
            help="Keep the classes and knowledge of the model, so that a few minutes are enough. "
            "Without this, the new model knows only the classes of your labels.",
        ),
    ] = False,
    music: Annotated[
        list[str] | None,
        typer.Option("--music", metavar="CLASS,...", help="Your own classes that are music."),
    ] = None,
    not_music: Annotated[
        list[str] | None,
        typer.Option("--not-music", metavar="CLASS,...", help="Your own classes that are not."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help='The model to build on: a file, "large" or "marolt". Default: the shipped model.',
        ),
    ] = None,
    features: Annotated[
        FeatureChoice | None,
        typer.Option(
            "--features",
            metavar="KIND",
            case_sensitive=False,
            help="network, content (173 statistics) or marolt (nine). Default: the model's own.",
        ),
    ] = None,
    copies: Annotated[
        int | None,
        typer.Option(
            "--augment",
            min=0,
            max=20,
            metavar="N",
            help="Hear examples N more times, in other rooms, noise and pitch. "
            f"Default: {USUAL_COPIES}, or 0 with --adapt.",
        ),
    ] = None,
    column: reading.LabelColumn = "label",
    where: reading.Where = None,
    tier: reading.Tier = None,
    rename: reading.Rename = None,
    ignore: reading.Ignore = None,
    encoding: reading.Encoding = None,
    channel: options.Channel = None,
    jobs: shared.Jobs = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Fit a model to your own labelled recordings, or adapt the shipped one to them.

    Example: earmark train corrected-takes --adapt --out village.npz

    Example: earmark train clips.csv --music lament,fiddle --not-music interview --out ours.npz
    """
    from earmark.models.model import load_model
    from earmark.takes.overwrite import stored_as
    from earmark.training import trainer, vocabulary
    from earmark.training.discovery import LabelFinder
    from earmark.training.rehearsal import rehearsal

    conditions, names = reading.parse_where(where), reading.parse_names(rename, ignore)
    base, notes = load_model(model), output.new_notes()
    if features and features != base.features:
        if adapt:
            raise typer.BadParameter("--adapt keeps the model's own.", param_hint="--features")
        base = trainer.with_features(base, features.value)
    output.check_out(out, "a model", stored_as("model"), force)
    offered = vocabulary.on_offer(base, reading.names_in(music), reading.names_in(not_music))
    recordings = LabelFinder(notes, column, conditions, tier, encoding, channel).gather(material)
    recordings = vocabulary.renamed(recordings, names, notes)
    recordings = vocabulary.matched(recordings, offered.names, UNKNOWN_LABEL)
    classes = vocabulary.chosen(offered, recordings, base, adapt)

    copies = (0 if adapt else USUAL_COPIES) if copies is None else copies
    hearings = reading.listen_to(recordings, base, notes, jobs, copies)
    with output.working("Fitting"):
        rehearsed = rehearsal(base) if adapt else None
        trained = trainer.train(base, out.stem, classes, hearings, notes, rehearsed)
    trained.model.save(out)
    if as_json:
        output.print_json({"file": str(out), **trained.as_json(), "notes": notes})
    else:
        _report(trained.as_json(), base.name, out)


def _report(result: dict[str, Any], base: str, out: Path) -> None:
    from earmark.cli.terminal import print_table, say
    from earmark.wording import clock

    print_table(
        ("class", "music", "examples", "groups"),
        (
            (name, "yes" if each["music"] else "no", clock(each["seconds"]), each["groups"])
            for name, each in result["classes"].items()
        ),
    )
    if (right := result["held_out"]) is None:
        say("Too few groups to hold any out, so there is no estimate of accuracy.")
    else:
        before = f", against {right['before']:.0%} before adapting" if "before" in right else ""
        say(f"On held-out groups, {right['after']:.0%} of single windows were right{before}.")
    count, kinds = result["boundaries"], " and ".join(result["refitted_boundaries"])
    if kinds:
        say(f"Boundaries: refitted for {kinds} candidates, from {count} labelled.")
    else:
        say(f"Boundaries: {count} labelled, too few to refit, so as in the model {base}.")
    if names := ", ".join(result["refitted_durations"]):
        say(f"Durations: refitted for {names}.")
    else:
        say(f"Durations: too few segments of any class to refit, so as in the model {base}.")
    say(f"Wrote {out}. Use it with --model.")
