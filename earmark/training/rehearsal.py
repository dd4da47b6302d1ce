"""Modelled sounds on which an adapted model must keep its old opinions.

Shrinking alone does not protect a class that the user's examples lack: making every sound more
like the classes that they do have costs the fit nothing. No training audio is shipped, so the
synthetic demo, noises and tunes stand in for it.
"""

from importlib.resources import as_file, files

import numpy as np
import soundfile
import soxr

from earmark.dsp.arrays import Floats
from earmark.dsp.hop import RATE
from earmark.models.model import Model
from earmark.training.augment import synthesis
from earmark.training.windows import augmented

DEMO_EXCERPTS = 20
DEMO_COPIES = 2
MODELLED = (synthesis.hiss, synthesis.wind, synthesis.tune, synthesis.bells)
MODELLED_COPIES = 8
MODELLED_SAMPLES = 6 * RATE


def rehearsal(model: Model) -> Floats:
    """(windows, features) as this model observes them: always the same ones."""
    rng = np.random.default_rng(0)
    with as_file(files("earmark") / "demo.opus") as path:
        demo, rate = soundfile.read(path, dtype="float32")
    sounds = DEMO_COPIES * np.array_split(soxr.resample(demo, rate, RATE), DEMO_EXCERPTS)
    sounds += [make(rng, MODELLED_SAMPLES) for make in MODELLED * MODELLED_COPIES]
    return np.array(
        [row for sound in sounds for row in augmented(model, sound.astype(np.float32), rng)[::2]]
    )
