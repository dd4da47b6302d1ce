"""``earmark evaluate``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from earmark.cli import material_options as reading
from earmark.cli import options, output
from earmark.cli.archive import options as shared
from earmark.errors import missing_extra

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
# A wider table of confusions would not fit a terminal.
MAX_COLUMNS = 8
MAX_COLLECTIONS = 100
UNKNOWN_LABEL = "Read it as one of the model's classes with --rename OLD=NEW, or use --ignore."


def evaluate(
    material: reading.Material,
    model: options.Model = None,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FILE", help="Also draw it all, as .png, .svg or .pdf."),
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
    """Score a model's classes and boundaries against your labels.

    Example: earmark evaluate clips.csv --where split=test --model ours.npz --plot scores.png
    """
    from earmark.cli.terminal import notice
    from earmark.models.model import load_model
    from earmark.training import evaluation, vocabulary
    from earmark.training.discovery import LabelFinder

    conditions, names = reading.parse_where(where), reading.parse_names(rename, ignore)
    draw = _plotter(plot, force) if plot else None
    judged, notes = load_model(model), output.new_notes()
    recordings = LabelFinder(notes, column, conditions, tier, encoding, channel).gather(material)
    recordings = vocabulary.renamed(recordings, names, notes)
    recordings = vocabulary.matched(recordings, judged.classes, UNKNOWN_LABEL)
    hearings = reading.listen_to(recordings, judged, notes, jobs)
    with output.working("Scoring"):
        result = evaluation.evaluate(judged, hearings, notes)
    if as_json:
        output.print_json(result.as_json() | {"notes": notes})
    else:
        _report(result.as_json())
    if draw:
        draw(result, plot)
        notice(f"Wrote {plot}.")


def _plotter(plot: Path, force: bool) -> Callable[..., None]:
    """Whatever would stop the plot is found before the long work."""
    if plot.suffix.lower() not in PLOT_SUFFIXES:
        raise typer.BadParameter("name a .png, .svg or .pdf file.", param_hint="--plot")
    try:
        from earmark.training.plot import is_plot, save_plot
    except ModuleNotFoundError as error:
        raise missing_extra("--plot needs matplotlib", "reports") from error
    output.check_out(plot, "a plot", is_plot, force)
    return save_plot


def _report(result: dict[str, Any]) -> None:
    from earmark.cli.terminal import print_table, say
    from earmark.training.evaluation import MEASURE_NAMES

    counts = "{labelled} labelled, {found} found, {matched} matched within 3 s"
    say(f"Model {result['model']}. Clips or segments: {sum(result['clips'].values())}.")
    if "time_labelled_right" in result["measures"]:
        say(f"Boundaries: {counts.format_map(result['boundaries'])}.")
    say("")
    scores = [(MEASURE_NAMES[key], f"{value:.3f}") for key, value in result["measures"].items()]
    print_table(("measure", "score"), scores)
    if result["confusion"]:
        say("\nWhat the windows of each class were taken for")
        _print_confusion(result["confusion"], result["clips"])
    if 1 < len(collections := result["collections"]) <= MAX_COLLECTIONS:
        say("\nBy collection")
        keys = [key for key in ("all_classes", "speech_or_music") if key in result["measures"]]
        print_table(
            ("collection", "clips", *(MEASURE_NAMES[key].lower() for key in keys)),
            (
                (name, own["clips"], *(f"{own[key]:.3f}" if key in own else "-" for key in keys))
                for name, own in collections.items()
            ),
        )


def _print_confusion(rows: dict[str, dict[str, float]], clips: dict[str, int]) -> None:
    from earmark.cli.terminal import print_table

    classes = list(next(iter(rows.values())))
    is_wide, table = len(classes) > MAX_COLUMNS, []
    for name, shares in rows.items():
        likeliest = sorted(classes, key=shares.__getitem__, reverse=True)[:3]
        in_words = ", ".join(f"{each} {shares[each]:.2f}" for each in likeliest if shares[each])
        cells = [in_words] if is_wide else [f"{share:.2f}" for share in shares.values()]
        table.append((name, clips[name], *cells))
    print_table(("labelled", "clips", *(["mostly"] if is_wide else classes)), table)
