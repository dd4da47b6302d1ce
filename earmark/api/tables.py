"""Lists of events that turn into pandas tables."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from earmark.analysis.events import Window
from earmark.errors import missing_extra

if TYPE_CHECKING:
    from pandas import DataFrame

E = TypeVar("E")


class EventList(list[E]):
    """A list that knows its table's columns and their types, even when it is empty."""

    def __init__(self, events: Iterable[E] = (), columns: Mapping[str, Any] | None = None) -> None:
        super().__init__(events)
        self._columns = dict(columns or {})

    def to_pandas(self) -> "DataFrame":
        """One row for each event, with the columns of the take's CSV file."""
        try:
            import pandas
        except ImportError:
            raise missing_extra("a table needs pandas", "tables") from None
        return pandas.DataFrame(
            {
                name: pandas.Series([_value(event, name) for event in self], dtype=kind)
                for name, kind in self._columns.items()
            }
        )


def _value(event: Any, column: str) -> Any:
    if column in event.__dataclass_fields__ and column != "columns":
        return getattr(event, column)
    if not isinstance(event, Window):
        return event.columns.get(column, "")
    if column.startswith("p_"):
        return event.probabilities[column.removeprefix("p_")]
    return getattr(event.style, column, None)
