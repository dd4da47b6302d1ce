"""``earmark archive``."""

import typer

from earmark.cli.archive import add, evaluate, outliers, similar, tags

app = typer.Typer(
    no_args_is_help=True,
    help="Catalogue a collection, and find what stands out or is alike.\n\n"
    "Example: earmark archive add songs tapes/ --metadata tapes.xlsx",
)
app.command()(add.add)
app.command("list")(add.list_pieces)
app.command()(outliers.fit)
app.command()(outliers.outliers)
app.command()(outliers.countries)
app.command()(similar.similar)
app.command()(similar.distances)
app.command()(tags.learn_tags)
app.command()(tags.tag)
app.command()(evaluate.evaluate)
app.command()(evaluate.report)
