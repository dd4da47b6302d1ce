"""The time scales of the analysis, and the half second of frames that its stages pass along."""

from dataclasses import dataclass

from earmark.dsp.arrays import Floats

# Most recordings older than 1970 hold nothing above 8 kHz, so newer ones must not stand out by it.
RATE = 16000
FRAME_STEP = 80
FRAME_RATE = RATE // FRAME_STEP
HOP_FRAMES = 100
HOP_SAMPLES = HOP_FRAMES * FRAME_STEP
HOP_SECONDS = HOP_SAMPLES / RATE

MEL_BANDS = 40
MFCCS = 20
PITCH_CLASSES = 60
LOWEST_HZ = 55.0


@dataclass(frozen=True, slots=True, eq=False)
class Hop:
    """Half a second of sound. Row i of each array is the frame centred on `audio[80 * i]`."""

    audio: Floats  # (8000,) mono at 16 kHz
    mel: Floats  # (100, 40) dB, of 40 ms frames
    mfcc: Floats  # (100, 20) coefficients 1 to 20
    entropy: Floats  # (100,) bits
    onsets: Floats  # (100, 40) rises in each mel band, whatever the overall level
    chroma: Floats  # (100, 60) variable-Q magnitudes, summed over octaves, from A
    pitch: Floats  # (100,) Hz, or 0 when unvoiced
