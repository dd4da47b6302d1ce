"""Self-contained HTML pages and their tables, in which users' text is never markup."""

import re
from collections.abc import Collection, Iterable, Sequence
from html import escape
from importlib.resources import files

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Markup, which a table does not escape as it does any other text."""


def page(title: str, body: Iterable[str], generator: str = "") -> str:
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        *([f'<meta name="generator" content="{generator}">'] if generator else []),
        f"<title>{escape(title)}</title><style>{_style()}</style></head><body><main>",
        *body,
        "</main></body></html>\n",
    ]
    return "\n".join(lines)


def fragment(body: str) -> str:
    """For another program's page: only the rules for a timeline, and only within this part."""
    rules = re.findall(r"(?m)^((?::root|svg|\.legend|\.swatch)[^{]*)(\{[^}]*\})", _style())
    style = "".join(
        ",".join(f".earmark {each}" for each in selectors.replace(":root", "").split(",")) + block
        for selectors, block in rules
    )
    paper = "background:#fff;color:var(--ink);padding:0.5em"
    return f'<div class="earmark" style="{paper}"><style>{style}</style>{body}</div>'


def table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    texts: Collection[str] = (),
    words: Collection[str] = (),
) -> str:
    """Columns among `texts` wrap, those among `words` do not, and the rest are set as figures."""
    kinds = ["text" if name in texts else "word" if name in words else "figure" for name in columns]

    def line(tag: str, values: Sequence[object]) -> str:
        escaped = (each if isinstance(each, Html) else escape(str(each)) for each in values)
        cells = zip(kinds, escaped, strict=True)
        return "".join(f'<{tag} class="{kind}">{text}</{tag}>' for kind, text in cells)

    body = "\n".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return f"<table><thead><tr>{line('th', columns)}</tr></thead><tbody>{body}</tbody></table>"


def _style() -> str:
    return files(__package__).joinpath("report.css").read_text(encoding="utf-8")
