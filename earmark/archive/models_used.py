"""Which model analysed an archive's recordings, and whether that is still the one of its name."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from earmark.archive.catalogue import Catalogue
from earmark.archive.records import Recording
from earmark.errors import EarmarkError
from earmark.wording import count

OTHER_MODEL = (
    "the archive was analysed by another model, so the search does without the learned features. "
    "For the best matches, use one --model throughout."
)


def current_id(model: str | None) -> str | None:
    """The id of the model that a recipe names, or None if its file is gone or damaged."""
    # Imported late, so that only a command that asks waits for numba.
    from earmark.models.model import load_model

    try:
        return load_model(model).id
    except EarmarkError:
        return None


def outdated(recordings: Sequence[Recording]) -> list[Recording]:
    """Those analysed by an earlier model. The first release recorded no id, so all of its are."""
    now = cache(current_id)
    return [
        each for each in recordings if now(each.recipe.model) not in (None, each.recipe.model_id)
    ]


def outdated_note(catalogue: Catalogue) -> str | None:
    recordings = catalogue.recordings()
    if not (old := outdated(recordings)):
        return None
    # The first release stored too few of such a recording's hops, or the wrong ones.
    wrong = sum(each.recipe.speed_factor != 1 and not each.recipe.model_id for each in old)
    return (
        f"{len(old)} of the {count(len(recordings), 'recording')} in {catalogue.folder.name} had "
        f"an earlier model{f', and {wrong} played off speed had wrong features' if wrong else ''}. "
        f'Bring it up to date with: earmark archive add "{catalogue.folder}"'
    )


def main_model(recordings: Sequence[Recording]) -> str | None:
    """The model that most recordings name, of those that can still be loaded."""
    ranked = Counter(each.recipe.model for each in recordings).most_common()
    return next((model for model, _ in ranked if model is None or current_id(model)), None)
