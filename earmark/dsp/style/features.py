"""The four families of style features of Panteli, Benetos and Dixon (2017), over the last 8 s."""

from collections.abc import Sequence

import numpy as np

from earmark.dsp.arrays import Doubles, Floats, Indices
from earmark.dsp.hop import HOP_FRAMES, HOP_SECONDS, MFCCS, PITCH_CLASSES, Hop
from earmark.dsp.kernels.jit import helper, kernel
from earmark.dsp.style.bihistogram import REACH_FRAMES, bihistograms, factorise, pitch_classes
from earmark.dsp.style.layout import COLUMNS, STYLE_SIZE, TEXTURE_SECONDS
from earmark.dsp.style.scale_transform import BANDS, HOP_POINTS, RhythmPattern

DELTA_REACH = 4  # frames on each side of the line that is fitted for a delta
DELTA_NORM = np.float32(sum(step**2 for step in range(-DELTA_REACH, DELTA_REACH + 1)))

# Magnitudes are compressed, or a few large ones would decide every distance. These floors lie well
# below music, and keep the logarithm of a steady tone finite.
RHYTHM_FLOOR = 3e-5
MFCC_FLOOR = 0.1
DELTA_FLOOR = 0.01
CHROMA_FLOOR = 0.02

# Moments are kept of the MFCCs, their deltas and the chroma, side by side.
_FIRST_CHROMA = 2 * MFCCS
_MOMENT_COLUMNS = _FIRST_CHROMA + PITCH_CLASSES
_TIMBRE, _HARMONY = COLUMNS["timbre"].start, COLUMNS["harmony"].start
_RUN_HOPS = 16


class StyleFeatures:
    """Rhythm, melody, timbre and harmony of a sliding window, laid out as `layout.COLUMNS` says.

    A hop is summarised once, and only when a window that holds it is asked for. A window is made
    from those summaries alone, so it is the same however the hops were pushed. One of fewer
    `seconds` than `comparable_seconds` gets a rhythm that can be compared with that longer one's.
    """

    def __init__(self, seconds: float = TEXTURE_SECONDS, comparable_seconds: float = 0) -> None:
        self._length = round(seconds / HOP_SECONDS)
        padded = max(self._length, round(comparable_seconds / HOP_SECONDS))
        self._rhythm = RhythmPattern(self._length, padded)
        self._deltas = Deltas()
        self._pushed = self._kept = 0
        self._unsummarised: list[Hop] = []
        self._envelopes = np.zeros((0, HOP_POINTS, BANDS), np.float32)
        self._classes = np.zeros((0, HOP_FRAMES), np.int64)
        self._powers = np.zeros((0, 2, _MOMENT_COLUMNS))

    def push(self, hops: Sequence[Hop]) -> None:
        self._pushed += len(hops)
        # A hop's deltas reach into the one before, so that is kept too.
        self._kept = self._length + max(len(hops), 1)
        self._unsummarised = [*self._unsummarised, *hops][-self._kept :]

    def is_whole(self, last_hop: int) -> bool:
        """Whether a whole window ends with that hop, counted from the stream's first as 0."""
        return last_hop + 1 >= self._length

    def vectors(self, last_hops: Sequence[int]) -> Floats:
        """(windows, 840), for the whole windows that end with these hops of the latest push."""
        out = np.empty((len(last_hops), STYLE_SIZE), np.float32)
        if not len(out):
            return out
        self._summarise()
        starts = np.array(last_hops) + (len(self._powers) - self._pushed + 1 - self._length)
        if not 0 <= starts[0] <= starts[-1] <= len(self._powers) - self._length:
            raise ValueError(f"no whole window is held for each of the hops {last_hops}")
        rhythm = self._rhythm.vectors(self._envelopes, starts)
        np.log(rhythm + RHYTHM_FLOOR, out=out[:, COLUMNS["rhythm"]])
        np.sqrt(self._melody(starts), out=out[:, COLUMNS["melody"]])
        _timbre_and_harmony(self._powers, starts, self._length, np.empty_like(self._powers[0]), out)
        return out

    def _melody(self, starts: Indices) -> Floats:
        """Two bases, then their activations, of the moves as a share of all pairs of frames."""
        frames = self._length * HOP_FRAMES
        counts = bihistograms(self._classes.reshape(-1), starts * HOP_FRAMES, frames)
        counts /= np.float32(frames * REACH_FRAMES)
        return factorise(counts).reshape(len(starts), -1)

    def _summarise(self) -> None:
        hops, self._unsummarised = self._unsummarised, []
        if not hops:
            return
        envelopes = self._rhythm.envelopes(np.concatenate([hop.onsets for hop in hops]))
        classes = pitch_classes(np.array([hop.pitch for hop in hops]))
        powers = np.zeros((len(hops), 2, _MOMENT_COLUMNS))
        for hop, own in zip(hops, powers, strict=True):
            _mean_powers(hop.mfcc, self._deltas.push(hop.mfcc), hop.chroma, own)
        self._envelopes = np.concatenate((self._envelopes, envelopes))[-self._kept :]
        self._classes = np.concatenate((self._classes, classes))[-self._kept :]
        self._powers = np.concatenate((self._powers, powers))[-self._kept :]


def style_windows(hops: Sequence[Hop], seconds: float = TEXTURE_SECONDS, step: int = 1) -> Floats:
    """(windows, 840), for every `step`th whole window of these hops."""
    features, runs = StyleFeatures(seconds), [np.empty((0, STYLE_SIZE), np.float32)]
    last_hops = range(round(seconds / HOP_SECONDS) - 1, len(hops), step)
    for first in range(0, len(hops), _RUN_HOPS):
        features.push(hops[first : first + _RUN_HOPS])
        wanted = [at for at in range(first, first + _RUN_HOPS) if at in last_hops]
        runs.append(features.vectors(wanted))
    return np.concatenate(runs)


def piece_windows(hops: Sequence[Hop], seconds: float = TEXTURE_SECONDS, step: int = 1) -> Floats:
    """As `style_windows`, but music that fills only half a window or more is one shorter window.

    It is not looped to fill the window, which would add a false period.
    """
    length = len(hops) * HOP_SECONDS
    if not seconds / 2 <= length < seconds:
        return style_windows(hops, seconds, step)
    features = StyleFeatures(length, comparable_seconds=seconds)
    features.push(hops)
    return features.vectors([len(hops) - 1])


class Deltas:
    """The slope of each MFCC per frame, `DELTA_REACH` frames late."""

    def __init__(self) -> None:
        self._tail: Floats | None = None

    def push(self, mfcc: Floats) -> Floats:
        if self._tail is None:
            self._tail = np.repeat(mfcc[:1], 2 * DELTA_REACH, axis=0)
        frames = np.concatenate([self._tail, mfcc])
        self._tail = frames[-2 * DELTA_REACH :]
        slopes = np.empty(mfcc.shape, np.float32)
        _slopes(frames.ravel(), slopes.ravel())
        return slopes


@kernel
def _mean_powers(mfcc: Floats, deltas: Floats, chroma: Floats, powers: Doubles) -> None:
    """Add each column's mean and mean square over one hop to (2, columns)."""
    _add_powers(mfcc, powers[0, :MFCCS], powers[1, :MFCCS])
    _add_powers(deltas, powers[0, MFCCS:_FIRST_CHROMA], powers[1, MFCCS:_FIRST_CHROMA])
    _add_powers(chroma, powers[0, _FIRST_CHROMA:], powers[1, _FIRST_CHROMA:])


@helper
def _add_powers(frames: Floats, means: Doubles, squares: Doubles) -> None:
    share = 1 / len(frames)
    for frame in range(len(frames)):
        for column in range(len(means)):
            value = np.float64(frames[frame, column])
            means[column] += share * value
            squares[column] += share * value * value


@kernel
def _timbre_and_harmony(
    powers: Doubles, starts: Indices, hops: int, moments: Doubles, out: Floats
) -> None:
    for window in range(len(starts)):
        _mean_and_deviation(powers[starts[window] : starts[window] + hops], moments)
        timbre = out[window, _TIMBRE:]
        for each in range(MFCCS):
            timbre[each] = moments[0, each]
            timbre[MFCCS + each] = np.log(moments[1, each] + MFCC_FLOOR)
            timbre[2 * MFCCS + each] = moments[0, MFCCS + each]
            timbre[3 * MFCCS + each] = np.log(moments[1, MFCCS + each] + DELTA_FLOOR)
        _harmony(moments[0, _FIRST_CHROMA:], moments[1, _FIRST_CHROMA:], out[window, _HARMONY:])


@helper
def _mean_and_deviation(powers: Doubles, moments: Doubles) -> None:
    for column in range(_MOMENT_COLUMNS):
        mean = square = 0.0
        for hop in range(len(powers)):
            mean += powers[hop, 0, column]
            square += powers[hop, 1, column]
        moments[0, column] = mean = mean / len(powers)
        moments[1, column] = np.sqrt(max(square / len(powers) - mean * mean, 0.0))


@helper
def _harmony(means: Doubles, deviations: Doubles, out: Floats) -> None:
    """Chroma from the strongest pitch class up, as a multiple of the mean over all classes."""
    key, level = 0, 0.0
    for each in range(PITCH_CLASSES):
        key = each if means[each] > means[key] else key
        level += means[each] / PITCH_CLASSES
    level = level if level else 1.0
    for each in range(PITCH_CLASSES):
        source = (key + each) % PITCH_CLASSES
        out[each] = np.log(means[source] / level + CHROMA_FLOOR)
        out[PITCH_CLASSES + each] = np.log(deviations[source] / level + CHROMA_FLOOR)


@kernel
def _slopes(frames: Floats, slopes: Floats) -> None:
    """Both are flat, so that one long loop runs over frames and coefficients alike."""
    for at in range(len(slopes)):
        slope = np.float32(0)
        for step in range(2 * DELTA_REACH + 1):
            slope += np.float32(step - DELTA_REACH) * frames[at + step * MFCCS]
        slopes[at] = slope / DELTA_NORM
