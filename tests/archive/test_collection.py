from pathlib import Path

from earmark.archive.collection import column_of
from earmark.archive.records import Piece


def test_a_label_is_one_however_it_was_typed():
    typed = ["Asia", "ASIA", "Asia.", "\uff21sia", "Asia Minor", "asia  minor", ""]
    pieces = [Piece("", Path(), 0, 1, "solo", metadata={"region": text}) for text in typed]
    assert column_of(pieces, "Region") == [*["Asia"] * 4, *["Asia Minor"] * 2, ""]
