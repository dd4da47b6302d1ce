"""``--archive`` and ``--tagger`` on the commands that make takes."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.stream.settings import SearchSink, Settings

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser

Archive = Annotated[
    Path | None,
    typer.Option(
        "--archive",
        metavar="ARCHIVE",
        help="Name each music segment's nearest recordings there, and point out a duplicate.",
        rich_help_panel="Analysis",
    ),
]
Tagger = Annotated[
    Path | None,
    typer.Option(
        "--tagger",
        metavar="TAGGER",
        help='Tag each music segment, with a file from "earmark archive learn-tags".',
        rich_help_panel="Analysis",
    ),
]


def added_to(
    settings: Settings, archive: Path | None, tagger: Path | None, guessing: bool = True
) -> Settings:
    """Refuses an archive or a tagger that will not do, before anything is recorded."""
    if archive:
        from earmark.archive.catalogue import Catalogue
        from earmark.archive.collection import load_collection
        from earmark.archive.feature_sets import SKETCHES
        from earmark.cli.terminal import notice

        with Catalogue(archive) as catalogue:
            load_collection(catalogue, notice, features=SKETCHES)
    if tagger:
        from earmark.models.similarity.tagger import load_tagger

        load_tagger(tagger)
    if archive or tagger:
        make = partial(_live_search, archive=archive, tagger=tagger, guessing=guessing)
        archive_path, tagger_path = (str(p.resolve()) if p else None for p in (archive, tagger))
        return replace(settings, archive=archive_path, tagger=tagger_path, make_search=make)
    return settings


def _live_search(
    analyser: "Analyser", archive: Path | None, tagger: Path | None, guessing: bool
) -> SearchSink:
    # Imported late, so that recording starts before numba is loaded.
    from earmark.archive.live_search import LiveSearch
    from earmark.archive.matching import Matcher

    matcher = Matcher(analyser.model, analyser.reference, archive, tagger)
    analyser.warnings += matcher.warnings
    return LiveSearch(matcher, guessing)
