"""``earmark models``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from earmark.cli import options, output
from earmark.errors import EarmarkError
from earmark.models.names import SHIPPED_MODELS

app = typer.Typer()


class Fetchable(StrEnum):
    LARGE = "large"


@app.callback(invoke_without_command=True)
def models(context: typer.Context, as_json: options.Json = False) -> None:
    """List the models that --model accepts by name, and whether each is ready to use.

    Example: earmark models get large
    """
    if context.invoked_subcommand:
        return
    from earmark.cli.terminal import notice
    from earmark.models.model import load_model

    rows = []
    for name, description in SHIPPED_MODELS.items():
        try:
            model_id = load_model(name).id
        except EarmarkError as error:
            model_id = None
            notice(str(error))
        rows.append({"name": name, "ready": bool(model_id), "id": model_id, "about": description})
    if as_json:
        output.print_json(rows)
    else:
        output.print_rows([row | {"ready": "yes" if row["ready"] else "no"} for row in rows])


@app.command()
def get(
    name: Annotated[Fetchable, typer.Argument(metavar="MODEL", help='"large".')],
    source: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="FOLDER",
            help="Install from a copy of openai/whisper-tiny, and use no network.",
        ),
    ] = None,
) -> None:
    """Fetch the pretrained weights of a model, once: 151 MB from huggingface.co.

    Example: earmark models get large
    """
    from earmark.cli.terminal import say
    from earmark.models.encoder import weights

    if source or not weights.is_installed():
        weights.install(source)
    say(f"The {name} model's weights are at {weights.weights_path()}. Use it with --model {name}.")
