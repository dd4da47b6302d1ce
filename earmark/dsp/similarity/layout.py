"""A sketch: all that searches and taggers need of a piece, in one row. This needs no numba."""

import numpy as np

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import MFCCS
from earmark.dsp.style.layout import STYLE_SIZE

# Raise this whenever a sketch's, a fingerprint's or the timescales' values change: archives then
# measure again, and taggers are refused.
SKETCH_VERSION = 1
SHORTEST_SECONDS = 4

# A band's width is 2% of speed.
FINGERPRINT_OCTAVE = 36
FINGERPRINT_BANDS = 4 * FINGERPRINT_OCTAVE
FINGERPRINT_RATE = 4
PERIODICITY_OCTAVE = 48
FLUCTUATION_FLOOR = 0.01  # for taking logarithms
TIMESCALE_BANDS = 200
TIMESCALE_RATE = 20

_VALUE = "<f4"
GAUSSIAN = np.dtype(
    [
        ("mean", _VALUE, MFCCS),
        ("covariance", _VALUE, (MFCCS, MFCCS)),
        ("precision", _VALUE, (MFCCS, MFCCS)),
    ]
)
SKETCH = np.dtype(
    [
        ("excerpt", _VALUE, 2),  # the thumbnail's start and end in the recording, in seconds
        ("mfcc", GAUSSIAN),
        ("delta", GAUSSIAN),
        ("fluctuation", _VALUE, 360),
        ("motifs", _VALUE, 64),  # whole numbers in rising order, with 0 for none
        ("signature", _VALUE, (1, 320)),
        ("thumbnail", _VALUE, (1, 320)),  # the signature of the thumbnail alone
        ("rhythm", _VALUE, (2, 130)),  # signatures of the mel spectrum and of its attacks
        ("periodicity", _VALUE, (2, 275)),  # their spectra, from 0.3 to 16 Hz
        ("accents", _VALUE, 275),  # the same of loudness alone
        ("style", _VALUE, STYLE_SIZE),
        ("content", _VALUE, 173),
        ("variety", _VALUE, 173),  # the logarithm of the content's deviation
        ("profile", _VALUE, FINGERPRINT_BANDS),  # the mean of the fingerprint's opening
    ]
)

# An array with the dtype SKETCH.
Sketches = np.ndarray


def as_sketches(rows: Floats) -> Sketches:
    return np.ascontiguousarray(rows, _VALUE).reshape(-1).view(SKETCH)


def as_rows(sketches: Sketches) -> Floats:
    return sketches.view(_VALUE).reshape(-1, SKETCH.itemsize // np.dtype(_VALUE).itemsize)
