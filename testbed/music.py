"""The corpus's clips of music that are long enough to have a style."""

from earmark.io.spreadsheet import read_sheet

MUSIC = {"solo", "choir", "instrumental", "bells", "music"}
SHORTEST_SECONDS = 10


def music_clips(corpus):
    rows = read_sheet(corpus / "clips.csv").rows
    return [r for r in rows if r["label"] in MUSIC and float(r["seconds"]) >= SHORTEST_SECONDS]
