"""Where each family lies among the 840 style values. It can be imported without numba."""

TEXTURE_SECONDS = 8.0
# Raise this whenever the values change: archives then measure again, and references are refused.
STYLE_VERSION = 1
STYLE_SIZE = 840
COLUMNS = {
    "rhythm": slice(0, 400),
    "melody": slice(400, 640),
    "timbre": slice(640, 720),
    "harmony": slice(720, 840),
}
PARTS = {
    "rhythm": ("low bands", "high bands"),
    "melody": ("basis 1", "basis 2", "activation 1", "activation 2"),
    "timbre": ("MFCC mean", "MFCC deviation", "delta mean", "delta deviation"),
    "harmony": ("chroma mean", "chroma deviation"),
}
