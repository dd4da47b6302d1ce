import pytest

from earmark.archive.sheet_matching import match_rows
from earmark.io.spreadsheet import read_sheet


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["tape-01/side-a.wav", "tape-02/side-a.wav"], ["tape-02/side-a.wav"]),
        (["side-a.wav", "tape-02/side-a.wav"], ["tape-02/side-a.wav"]),
        (["tape-02", "tape-02/side-a.wav"], ["tape-02/side-a.wav"]),
        ([".", "tape-02"], ["tape-02"]),
        (["D:\\old\\side-a.wav", "D:\\Tape-02\\side-a.wav"], ["D:\\Tape-02\\side-a.wav"]),
        (["tape-01/side-a.wav"], []),
        (["Side-A"], ["Side-A"]),
    ],
)
def test_the_row_that_names_a_file_most_exactly_wins(tmp_path, names, expected):
    file = tmp_path / "tape-02" / "side-a.wav"
    file.parent.mkdir()
    file.touch()
    (tmp_path / "sheet.csv").write_text("\n".join(["file", *names]))
    matched = match_rows(read_sheet(tmp_path / "sheet.csv").rows, {file.resolve(): "digest"})
    assert [row["file"] for row in matched.get("digest", [])[:1]] == expected
