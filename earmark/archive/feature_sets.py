"""The feature sets that `add` measures on every piece."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle, islice

from earmark.analysis.events import Features
from earmark.archive.records import FeatureSet
from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SECONDS
from earmark.dsp.similarity.layout import SHORTEST_SECONDS, SKETCH_VERSION, as_rows
from earmark.dsp.style.layout import STYLE_VERSION, TEXTURE_SECONDS
from earmark.models.similarity.tagger import TIMESCALES

TOO_LITTLE_MUSIC = f"it holds less than {SHORTEST_SECONDS} s of music."


def style_set(seconds: float = TEXTURE_SECONDS) -> FeatureSet:
    """The 840 style values of each texture window of this length."""
    return FeatureSet(f"style-{seconds:g}s", STYLE_VERSION, partial(_style, seconds))


def _style(seconds: float, music: Sequence[Features]) -> Floats:
    # Imported late, so that reading an archive does not wait for numba.
    from earmark.dsp.style.features import style_windows

    hops, whole = [each.hop for each in music], round(seconds / HOP_SECONDS)
    if whole <= 2 * len(hops) < 2 * whole:
        # Half a window of music is played twice over, rather than left out.
        hops = list(islice(cycle(hops), whole))
    return style_windows(hops, seconds)


def _sketch(music: Sequence[Features]) -> Floats:
    from earmark.analysis.sketch import sketch_of

    return as_rows(sketch_of(music))


def _fingerprint(music: Sequence[Features]) -> Floats:
    from earmark.analysis.sketch import fingerprint_of

    return fingerprint_of(music)


def _timescales(music: Sequence[Features]) -> Floats:
    from earmark.analysis.sketch import timescales_of

    return timescales_of(music)


def tagger_set(method: str) -> FeatureSet:
    """What a tagger of this method reads."""
    return TIMESCALE_SPECTRA if TIMESCALES[method] else SKETCHES


STYLE = style_set()
SKETCHES = FeatureSet("similarity", SKETCH_VERSION, _sketch)
FINGERPRINTS = FeatureSet("fingerprints", SKETCH_VERSION, _fingerprint)
# These take 2 MB a piece, so they are measured only for a tagger that needs them.
TIMESCALE_SPECTRA = FeatureSet("timescales", SKETCH_VERSION, _timescales)
FEATURE_SETS = (STYLE, SKETCHES, FINGERPRINTS)
