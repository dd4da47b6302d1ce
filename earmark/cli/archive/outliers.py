"""``earmark archive fit``, ``outliers`` and ``countries``."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from earmark.cli import options, output
from earmark.cli.archive import options as shared
from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.archive.collection import Collection, Notes
    from earmark.archive.outliers import Ranking

COUNTRY = "country"


class Family(StrEnum):
    RHYTHM = "rhythm"
    MELODY = "melody"
    TIMBRE = "timbre"
    HARMONY = "harmony"


def fit(
    archive: shared.Archive,
    out: Annotated[Path, typer.Option("--out", metavar="REFERENCE", help="The file to write.")],
    by: Annotated[
        str | None,
        typer.Option("--by", metavar="COLUMN", help="Learn what tells these labels apart."),
    ] = None,
    method: Annotated[
        shared.Learner | None,
        typer.Option("--method", case_sensitive=False, help="Default: lda with --by, else pca."),
    ] = None,
    components: Annotated[
        int, typer.Option("--components", min=1, metavar="N", help="The most for each family.")
    ] = 64,
    rule: shared.OutlierRule = None,
    group: shared.Performer = None,
    at_least: shared.AtLeast = None,
    at_most: shared.AtMost = None,
) -> None:
    """Learn a style space, for --reference to compare other recordings and live takes with.

    Example: earmark archive fit songs --by country --out songs.npz
    """
    from earmark.archive import outliers
    from earmark.cli.terminal import say
    from earmark.models.outliers.reference import KIND
    from earmark.takes.overwrite import stored_as
    from earmark.wording import count

    output.check_out(out, "a reference", stored_as(KIND), force=True)
    collection = collect(archive, output.new_notes(), by, group, at_least, at_most)
    learner: Any = str(method or ("lda" if by else "pca"))
    with output.working("Fitting"):
        reference = outliers.fit(
            collection, learner, rule=str(rule or "neighbours"), components=components
        )
    reference.save(out)
    sizes = ", ".join(f"{name} {each.shape[1]}" for name, each in reference.space.weights.items())
    sizes += f", learned {reference.learned.points.shape[1]}" if reference.learned else ""
    say(f"Fitted {learner} on {count(len(collection), 'piece')}. Components: {sizes}.")
    say(f"Wrote reference {reference.id} to {out}.")


def outliers(
    archive: shared.Archive,
    reference: shared.Reference = None,
    spatial: Annotated[
        bool, typer.Option("--spatial", help="Compare with the same and neighbouring countries.")
    ] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Include the pieces under the threshold.")
    ] = False,
    family: Annotated[
        Family | None, typer.Option("--family", help="Judge by one family, not by all four.")
    ] = None,
    rule: shared.OutlierRule = None,
    group: shared.Performer = None,
    as_json: options.Json = False,
) -> None:
    """Rank pieces by how unusual they are, and say why. A score of 1 is the threshold.

    Example: earmark archive outliers songs --spatial --family rhythm
    """
    from earmark.archive.outliers import rank_spatially
    from earmark.cli.terminal import say
    from earmark.models.outliers.rules import SCORES

    notes = output.new_notes()
    collection = collect(archive, notes, COUNTRY if spatial else None, group)
    with output.working("Scoring"):
        ranking = ranked(collection, reference, rule, notes)
        if spatial:
            ranking = rank_spatially(ranking, ranking.reference.rule, notes)
    column = SCORES.index(f"outlier_{family}") if family else 0
    order = ranking.order(column)
    over = int((ranking.scores[order, column] > 1).sum())
    rows = [ranking.row(index) for index in order[: None if everything else over]]
    if as_json:
        output.print_json(rows)
        return
    output.print_rows(
        [shared.place(r) | {"score": r[SCORES[column]], "why": r["why"]} for r in rows]
    )
    say(f"Outliers: {over} of {len(order)} pieces.{'' if everything else ' --all ranks them all.'}")


def countries(
    archive: shared.Archive,
    by: Annotated[
        str, typer.Option("--by", metavar="COLUMN", help="Compare these instead: region, say.")
    ] = COUNTRY,
    reference: shared.Reference = None,
    rule: shared.OutlierRule = None,
    group: shared.Performer = None,
    at_least: shared.AtLeast = None,
    at_most: shared.AtMost = None,
    as_json: options.Json = False,
) -> None:
    """Give each country's share of outliers and its profile, and the tree of countries.

    Example: earmark archive countries songs --at-least 10 --at-most 100
    """
    from earmark.archive.countries import compare_countries, shares_in_words, tree_lines
    from earmark.cli.terminal import say

    notes = output.new_notes()
    collection = collect(archive, notes, by, group, at_least, at_most)
    with output.working("Comparing"):
        found = compare_countries(ranked(collection, reference, rule, notes), notes)
    tree = found.tree and found.tree.nested()
    if as_json:
        output.print_json({"countries": found.rows, "tree": tree, "notes": notes})
        return
    output.print_rows([shares_in_words(row, by) for row in found.rows])
    if tree:
        say("\n".join(["", *tree_lines(tree)]))


def collect(
    archive: Path,
    notes: "Notes",
    by: str | None,
    group: str | None,
    at_least: int | None = None,
    at_most: int | None = None,
) -> "Collection":
    from earmark.archive.collection import load_collection, performer_column

    if (at_least or at_most) and not by:
        raise typer.BadParameter("--at-least and --at-most count the labels of --by.")
    with shared.opened(archive, notes) as catalogue:
        collection = load_collection(catalogue, notes, by, group or performer_column(catalogue))
    return collection.balanced(at_least or 1, at_most, notes) if at_least or at_most else collection


def ranked(
    collection: "Collection", reference: str | None, rule: shared.Rule | None, notes: "Notes"
) -> "Ranking":
    from earmark.archive import outliers
    from earmark.archive.collection import TooFewError
    from earmark.models.outliers.reference import SELF, load_reference

    if reference in (None, SELF):
        try:
            own = outliers.fit(collection, rule=str(rule or "neighbours"))
        except TooFewError as error:
            notes(f"Compared with the built-in reference, because {error}")
            own = load_reference(None, collection.embedding_id)
        return outliers.rank(collection, own)
    given = load_reference(reference)
    if rule and rule != given.rule:
        raise EarmarkError(f"{reference} has the rule {given.rule}. Fit one with --rule {rule}.")
    if mismatch := given.mismatch(collection.embedding_id):
        notes(f"Note: {mismatch}")
    return outliers.rank(collection, given)
