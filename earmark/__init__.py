"""Earmark says what is on a recording, and cuts it into pieces, as it is made.

for event in earmark.analyse("side-a.wav"):
    if isinstance(event, earmark.Segment):
        print(event.start, event.end, event.label)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser
    from earmark.analysis.events import Flag, Levels, Provisional, Segment, Style, Trace, Window
    from earmark.api.features import FeatureStream, features
    from earmark.api.stored_take import StoredTake, open_take
    from earmark.stream.offline import analyse

__version__ = "0.2.0"
__all__ = [
    "Analyser",
    "EarmarkError",
    "FeatureStream",
    "Flag",
    "Levels",
    "Provisional",
    "Segment",
    "StoredTake",
    "Style",
    "Trace",
    "Window",
    "analyse",
    "features",
    "open_take",
]

_HOMES = {
    "Analyser": "analysis.analyser",
    "analyse": "stream.offline",
    "FeatureStream": "api.features",
    "features": "api.features",
    "StoredTake": "api.stored_take",
    "open_take": "api.stored_take",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that help and the capture process start without numba.
    if name not in __all__:
        raise AttributeError(f"module 'earmark' has no attribute {name!r}")
    return getattr(import_module(f"earmark.{_HOMES.get(name, 'analysis.events')}"), name)
