"""`archive report`: one self-contained page on what stands out in a collection."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files

from earmark import __version__
from earmark.archive.collection import Notes, TooFewError
from earmark.archive.countries import (
    Countries,
    compare_countries,
    shares_by_country,
    shares_in_words,
)
from earmark.archive.evaluation.classification import (
    classifiable,
    classify,
    feature_weights,
    lda_space,
)
from earmark.archive.outliers import Ranking
from earmark.archive.records import Piece, Recording
from earmark.archive.report import plots, style_map
from earmark.archive.report.excerpts import excerpt_url
from earmark.dsp.style.layout import COLUMNS
from earmark.errors import EarmarkError
from earmark.io.audio.reader import ReadOptions
from earmark.takes.overwrite import signed
from earmark.wording import clock, count

LISTED = 10
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:"
STYLE = """
img { display: block; width: 100%; margin: 0.6em 0; break-inside: avoid; }
h3 { margin: 1.2em 0 0; font-size: 1em; break-after: avoid; }
td:has(.piece) { overflow-wrap: anywhere; min-width: 12em; }
tbody td { vertical-align: middle; white-space: normal; }
audio { display: block; width: 15rem; height: 2.2rem; }
mark { padding: 0 0.25em; margin: 0 -0.25em; border-radius: 3px; background: #fde3c8; }
@media print { audio { display: none; } }
"""


# Every version has opened with the same summary, after its style sheet.
is_archive_report = signed(
    rb"(?s)\A<!doctype html>.*</h1><p[^>]*>\d+ pieces?, \d+ outliers?\. Reference: ",
    within_bytes=2**15,
)


def archive_report(ranking: Ranking, recordings: Sequence[Recording], by: str, notes: Notes) -> str:
    """`by` names the column that the collection's labels came from."""
    collection, reference = ranking.collection, ranking.reference
    listed = ranking.order()[:LISTED]
    compared = compare_countries(ranking, notes)
    sections = [
        *_most_unusual(ranking, listed, {each.digest: each.recipe.reading for each in recordings}),
        "<h2>Style map</h2>",
        _text(
            f"Neighbours are alike in style, but long distances mean little. Colours are by {by}, "
            "and numbers are the table's. Point at a dot to see what it is."
        ),
        style_map.style_map(ranking, listed),
        *_shares(ranking, compared, by, notes),
        *_tree(compared, by),
        *_classification(ranking, by, notes),
    ]
    if notes:
        sections += ["<h2>What was left out</h2>", *map(_text, notes)]
    shared = files("earmark.takes.exports").joinpath("report.css").read_text(encoding="utf-8")
    summary = (
        f"{count(len(collection), 'piece')}, {count((ranking.scores[:, 0] > 1).sum(), 'outlier')}. "
        f"Reference: {reference.name} ({reference.id}, {reference.learner}, {reference.rule}). "
        f"Earmark {__version__}."
    )
    head = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        f"<title>{escape(collection.name)}</title><style>{shared}{STYLE}{style_map.STYLE}</style>",
        "</head>",
        f"<body><main><h1>{escape(collection.name)}</h1>{_text(summary)}",
    ]
    return "\n".join([*head, *sections, "</main></body></html>\n"])


def _most_unusual(
    ranking: Ranking, listed: Sequence[int], readings: Mapping[str, ReadOptions]
) -> Iterator[str]:
    yield "<h2>The most unusual pieces</h2>"
    yield _text("A score over 1 is an outlier, and the four families say in what respect.")
    rows = []
    for number, at in enumerate(listed, 1):
        piece, label = ranking.collection.pieces[at], ranking.collection.labels[at]
        about = ", ".join(
            filter(None, (piece.title, label, f"{clock(piece.start)} to {clock(piece.end)}"))
        )
        name = (
            f'<div class="piece" title="{escape(str(piece.file))}" dir="auto">'
            f'{escape(piece.file.name)}<div class="quiet">{escape(about)}</div></div>'
        )
        scores = [f"<mark>{s:.2f}</mark>" if s > 1 else f"{s:.2f}" for s in ranking.scores[at]]
        rows.append([str(number), name, *scores, _player(piece, readings[piece.digest])])
    yield _table(["no.", "piece", "overall", *COLUMNS, "excerpt"], rows)


def _player(piece: Piece, reading: ReadOptions) -> str:
    try:
        source = excerpt_url(piece, reading)
    except EarmarkError as error:
        return f'<span class="quiet" title="{escape(str(error))}">the audio cannot be read</span>'
    return f'<audio controls aria-label="{escape(piece.file.name)}" src="{source}"></audio>'


def _shares(ranking: Ranking, compared: Countries, by: str, notes: Notes) -> Iterator[str]:
    yield f"<h2>Outliers by {escape(by)}</h2>"
    if shares := shares_by_country(ranking):
        yield _text("The share of each country's pieces that are outliers. Grey has no pieces.")
        yield _image(plots.world_map(shares), "A world map of outlier shares")
    else:
        notes("No world map: no piece has a known country.")
    rows = [shares_in_words(row, by) for row in compared.rows]
    if rows:
        yield _table(list(rows[0]), ([escape(cell) for cell in row.values()] for row in rows))


def _tree(compared: Countries, by: str) -> Iterator[str]:
    if tree := compared.tree:
        yield f"<h2>Tree by {escape(by)}</h2>"
        yield _text(
            f"The pieces fall into {tree.profiles.shape[1]} clusters of style. "
            "Those that join early share their pieces alike among the clusters."
        )
        yield _image(plots.tree_plot(tree), f"A tree by {by}")


def _classification(ranking: Ranking, by: str, notes: Notes) -> Iterator[str]:
    try:
        collection = classifiable(ranking.collection, notes)
    except TooFewError as error:
        notes(f"Skipped: {error}")
        yield "<h2>Weight of each feature</h2>"
        yield _image(plots.weights_plot(feature_weights(ranking.reference.space)), "Weights")
        return
    result = classify(collection, ["lda"], ["lda"])
    trial, space = result.best(), lda_space(collection)
    yield f"<h2>Telling the {escape(by)} from the style</h2>"
    yield _text(
        f"On pieces that they were not fitted on, LDA features and an LDA classifier reach an "
        f"F-score of {result.tested[trial].f_score():.2f} over {len(result.labels)} labels."
    )
    yield _image(plots.confusion_plot(result.labels, result.confusion(trial)), "Confusions")
    yield "<h2>Weight of each feature</h2><h3>In the LDA space</h3>"
    yield _image(plots.weights_plot(feature_weights(space)), "Weights in the space")
    yield "<h3>In the classifier</h3>"
    yield _image(
        plots.weights_plot(feature_weights(space, collection)), "Weights in the classifier"
    )


def _text(text: str) -> str:
    return f'<p class="quiet">{escape(text)}</p>'


def _image(url: str, description: str) -> str:
    return f'<img alt="{escape(description)}" src="{url}">'


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are markup already."""
    head = "".join(f"<th>{escape(name.capitalize())}</th>" for name in columns)
    body = "\n".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
