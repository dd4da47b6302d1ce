"""The names and shapes of the signal features, which can be read without loading any kernel."""

from typing import Any

from numpy.typing import NDArray

from earmark.dsp.hop import MEL_BANDS, MFCCS, PITCH_CLASSES
from earmark.dsp.style.layout import STYLE_SIZE

Arrays = dict[str, NDArray[Any]]

CONTENT_SIZE = 173
FRAME_FEATURES = ("mel", "mfcc", "entropy", "onsets", "chroma", "pitch")
# The shape of one row of each array.
SIGNAL_ROWS: dict[str, tuple[int, ...]] = {
    "frame_time": (),
    "mel": (MEL_BANDS,),
    "mfcc": (MFCCS,),
    "entropy": (),
    "onsets": (MEL_BANDS,),
    "chroma": (PITCH_CLASSES,),
    "pitch": (),
    "content_end": (),
    "content": (CONTENT_SIZE,),
    "style_end": (),
    "style": (STYLE_SIZE,),
}
