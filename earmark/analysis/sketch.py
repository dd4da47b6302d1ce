"""Runs the stages of the similarity methods over the music of one piece."""

from collections.abc import Sequence

import numpy as np

from earmark.analysis.events import Features
from earmark.dsp.arrays import Floats
from earmark.dsp.content.statistics import WINDOW_HOPS
from earmark.dsp.frontend.tempo import Attacks
from earmark.dsp.hop import FRAME_STEP, HOP_SECONDS, MFCCS, Hop
from earmark.dsp.similarity import signature
from earmark.dsp.similarity.accent_signature import Accents, RhythmSignature
from earmark.dsp.similarity.fingerprint import Fingerprint
from earmark.dsp.similarity.fluctuation import Fluctuations
from earmark.dsp.similarity.gaussian import Gaussian
from earmark.dsp.similarity.layout import SHORTEST_SECONDS, SKETCH, Sketches
from earmark.dsp.similarity.motifs import beat_symbols, frequent_motifs
from earmark.dsp.similarity.signature import SemitoneCepstra, Signature, thumbnail_start
from earmark.dsp.similarity.spectrogram import MultiscaleMel
from earmark.dsp.style.features import Deltas, piece_windows

# Two transfers of a tape may have been kept at different lengths, but both have their opening.
PROFILE_HOPS = 60
# The search for a thumbnail is quadratic in the length, so it stops after 5 minutes.
THUMBNAIL_SEARCH_HOPS = 600
STYLE_STEP_HOPS = 4
VARIETY_FLOOR = 1e-3
# A longer block suits the vector lanes of transforms that give few frames a second.
BLOCK_HOPS = 8


def sketch_of(music: Sequence[Features]) -> Sketches:
    """One sketch, or none if there is too little music."""
    if not _is_enough(music):
        return np.zeros(0, SKETCH)
    hops, sketch = [each.hop for each in music], np.zeros(1, SKETCH)
    content = np.array([each.content for each in music[WINDOW_HOPS - 1 :]])
    first, last = _thumbnail(hops)
    parts = {
        **_timbre(hops),
        **_rhythm(hops),
        "excerpt": (music[first].time, music[last].time + music[1].time - music[0].time),
        "signature": _signature(hops),
        "thumbnail": _signature(hops[first : last + 1]),
        "style": _style(hops),
        "content": content.mean(axis=0),
        "variety": np.log(content.std(axis=0) + VARIETY_FLOOR),
        "profile": fingerprint_of(music[:PROFILE_HOPS]).mean(axis=0),
    }
    sketch[0] = tuple(parts[name] for name in SKETCH.names or ())
    return sketch


def fingerprint_of(music: Sequence[Features]) -> Floats:
    return _through(Fingerprint(), [each.hop for each in music])


def timescales_of(music: Sequence[Features]) -> Floats:
    """No frames if there is too little music."""
    return _through(MultiscaleMel(), [each.hop for each in music] if _is_enough(music) else [])


def _is_enough(music: Sequence[Features]) -> bool:
    return len(music) * HOP_SECONDS >= SHORTEST_SECONDS


def _through(stage: Fingerprint | MultiscaleMel | SemitoneCepstra, hops: list[Hop]) -> Floats:
    blocks = [hops[at : at + BLOCK_HOPS] for at in range(0, len(hops), BLOCK_HOPS)]
    frames = [stage.push(np.concatenate([hop.audio for hop in block])) for block in blocks]
    return np.concatenate(frames or [stage.push(np.empty(0, np.float32))])


def _timbre(hops: list[Hop]) -> dict[str, object]:
    mfcc, delta, deltas, fluctuations = Gaussian(MFCCS), Gaussian(MFCCS), Deltas(), Fluctuations()
    patterns = []
    for hop in hops:
        mfcc.push(hop.mfcc)
        delta.push(deltas.push(hop.mfcc))
        patterns += list(fluctuations.push(hop.mel))
    return {"mfcc": mfcc.fit(), "delta": delta.fit(), "fluctuation": np.median(patterns, axis=0)}


def _rhythm(hops: list[Hop]) -> dict[str, object]:
    attacks, rhythm, accents = Attacks(), RhythmSignature(), Accents()
    curves = []
    for hop in hops:
        rises = attacks.push(hop.onsets)
        rhythm.push(hop.mel, rises)
        accents.push(hop.mel)
        power = np.square(hop.audio).reshape(-1, FRAME_STEP).mean(axis=1, dtype=np.float64)
        curves.append((rises.sum(axis=1, dtype=np.float64), power, hop.pitch))
    symbols = beat_symbols(*map(np.concatenate, zip(*curves, strict=True)))
    [room] = SKETCH["motifs"].shape
    motifs = frequent_motifs(symbols.tolist(), room)
    return {
        "rhythm": rhythm.lags(),
        "periodicity": rhythm.periodicities(),
        "accents": accents.periodicities(),
        "motifs": sorted(motifs + [0] * (room - len(motifs))),
    }


def _signature(hops: list[Hop]) -> np.ndarray:
    cepstra, lags = SemitoneCepstra(), Signature(signature.CEPSTRA, signature.LAGS)
    for hop in hops:
        lags.push(cepstra.push(hop.audio))
    return lags.value()


def _thumbnail(hops: list[Hop]) -> tuple[int, int]:
    """Its first hop and its last."""
    cepstra = SemitoneCepstra(signature.THUMBNAIL_FRAME_SAMPLES, signature.THUMBNAIL_FRAME_SAMPLES)
    first = round(thumbnail_start(_through(cepstra, hops[:THUMBNAIL_SEARCH_HOPS])) / HOP_SECONDS)
    return first, min(first + round(signature.THUMBNAIL_SECONDS / HOP_SECONDS), len(hops)) - 1


def _style(hops: list[Hop]) -> Floats:
    return piece_windows(hops, step=STYLE_STEP_HOPS).mean(axis=0)
