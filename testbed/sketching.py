"""What an archive would measure on some audio, whatever the classifier made of it."""

import numpy as np
import soxr
from scipy.signal import butter, sosfilt

from earmark.analysis.events import Features
from earmark.archive.catalogue import Catalogue
from earmark.archive.collection import load_collection
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES
from earmark.archive.models_used import current_id
from earmark.archive.records import Measured, PieceSpan, Recipe, Recording
from earmark.archive.search import Search
from earmark.dsp.content.statistics import ContentFeatures
from earmark.dsp.frontend.pipeline import FrontEnd
from earmark.dsp.hop import HOP_SAMPLES, HOP_SECONDS, RATE
from earmark.models.outliers.reference import load_reference


def music_of(audio):
    front_end, content = FrontEnd(), ContentFeatures()
    padded = np.pad(audio.astype(np.float32), (0, front_end.delay + 2 * HOP_SAMPLES))
    hops = front_end.push(padded).hops[: len(audio) // HOP_SAMPLES]
    return [
        Features(at * HOP_SECONDS, heard.hop, content.push(heard.partials, heard.pitch), None)
        for at, heard in enumerate(hops)
    ]


def measured(audio):
    music = music_of(audio)
    return {each.key: each.measure(music) for each in (SKETCHES, FINGERPRINTS)}


def archive_of(folder, pieces):
    """`pieces` is each one's features. Their files are numbered in order."""
    recipe = Recipe(model_id=current_id(None))
    with Catalogue(folder, create=True) as catalogue:
        for number, features in enumerate(pieces):
            entry = Recording(f"{number:016}", catalogue.folder / f"{number:05}.wav", "", recipe)
            catalogue.store(entry, [Measured(PieceSpan(0, 30, "solo"), features)])
    return folder


def search_of(folder, method, learned=None):
    with Catalogue(folder) as catalogue:
        collection = load_collection(catalogue, print, features=SKETCHES)
        fingerprints = catalogue.features(FINGERPRINTS)
    return Search(collection, fingerprints, method, load_reference(), learned)


def worn(audio, speed=1.02, seed=0):
    """A poor second transfer: off speed, 150 Hz to 4 kHz, and with hiss 20 dB below the music."""
    band = butter(4, (150, 4000), "bandpass", fs=RATE, output="sos")
    copy = sosfilt(band, soxr.resample(audio, RATE * speed, RATE))
    hiss = np.random.default_rng(seed).normal(0, copy.std() / 10, len(copy))
    return (0.7 * (copy + hiss)).astype(np.float32)
