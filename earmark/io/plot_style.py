"""The sizes, colours and matplotlib settings that every plot shares."""

from typing import Any

WIDTH_INCHES = 10
INK, QUIET, FAINT = "#1b1e23", "#a9b0ba", "#e6e8eb"
MAX_NUMBERED_CELLS = 20
# Users' labels are text, never mathematics, and the browser's fonts draw them in any script.
STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "earmark",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
