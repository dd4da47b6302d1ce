"""Fit the shipped reference on the first 30 s of each music clip of the corpus.

    python -m scripts.fit_reference [CORPUS]

Run it whenever the front end or the style features change. Nothing in it is random.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from rich.progress import track

from earmark.dsp.frontend.pipeline import hops_of
from earmark.dsp.hop import RATE
from earmark.dsp.style.features import style_windows
from earmark.models.outliers.reference import SHIPPED
from earmark.models.outliers.reference_fit import fit_reference
from testbed.music import music_clips

KEPT_SECONDS = 30
COMPONENTS = 32


def windows_of(clip):
    samples, _ = soundfile.read(clip.path(), KEPT_SECONDS * RATE, dtype=np.float32)
    return style_windows(hops_of(samples))


def fit(clips, windows):
    """Whole collections are held out for the thresholds, because a user's is none of these."""
    return fit_reference(
        windows,
        name="built-in",
        labels=[clip["label"] for clip in clips],
        groups=[clip["source"] for clip in clips],
        components=COMPONENTS,
    )


if __name__ == "__main__":
    clips = music_clips(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/corpus"))
    reference = fit(clips, [windows_of(clip) for clip in track(clips, "Listening")])
    reference.save(SHIPPED)
    print(f"Fitted reference {reference.id} on {len(clips)} clips: {SHIPPED}")
