"""How the sound differs across a candidate boundary: in class, timbre, key, level and voice."""

import math

from numpy.typing import NDArray

from earmark.dsp.arrays import Doubles, Floats
from earmark.dsp.content.summary import TIMBRE_CEPSTRA
from earmark.dsp.hop import PITCH_CLASSES
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, routine, smaller
from earmark.models.boundary_layout import (
    CANDIDATE_FEATURES,
    COMPARISONS,
    CONTRASTS,
    FIRST_NOVELTY,
    FORMAT_1_FEATURES,
    MUSIC_COMPARISONS,
    VOICE_CONTRASTS,
)
from earmark.models.segmentation.running_sums import (
    CLASSES,
    LEVEL,
    OCTAVES,
    OCTAVES_SQUARED,
    SOUNDING,
    TIMBRE,
    TIMBRE_SQUARED,
    TUNING,
    VOICED,
    span_means,
)

# Unaccompanied singers drift by this many bins of 20 cents from verse to verse.
DRIFT_BINS = 3
PASSAGE_STEPS, NOVELTY_STEPS = 28, 196
BINS_PER_SEMITONE = PITCH_CLASSES // 12


@lean_kernel
def contrast_in_time(
    ring: Doubles, steps: int, start: int, end: int, is_music: NDArray, sides: Doubles, out: Floats
) -> None:
    """Fill the columns of `COMPARISONS`, and two of the paper's. `sides` is two spare rows."""
    left, right = sides[0], sides[1]
    for index in range(len(COMPARISONS)):
        back, ahead, skip = COMPARISONS[index]
        span_means(ring, steps, start - back, start - skip, left)
        span_means(ring, steps, end + skip, end + ahead, right)
        _contrast(left, right, is_music, onward(out, CANDIDATE_FEATURES + index * CONTRASTS))
        if index == 1:
            out[1] = 0
            for k in range(CLASSES, CLASSES + len(is_music)):
                out[1] = larger(out[1], abs(left[k] - right[k]))
        if index == 2:
            out[3] = math.log1p(_divergence(left, right))


@lean_kernel
def contrast_in_music(
    ring: Doubles, steps: int, place: int, is_music: NDArray, sides: Doubles, out: Floats
) -> None:
    """Fill the columns of `MUSIC_COMPARISONS`, from sums that count only steps of music."""
    left, right = sides[0], sides[1]
    for index in range(len(MUSIC_COMPARISONS)):
        back, ahead = MUSIC_COMPARISONS[index]
        span_means(ring, steps, place - back, place, left)
        span_means(ring, steps, place, place + ahead, right)
        first = FORMAT_1_FEATURES + index * (CONTRASTS + VOICE_CONTRASTS)
        _contrast(left, right, is_music, onward(out, first))
        if left[SOUNDING] > 0 and right[SOUNDING] > 0:
            _voice_contrast(left, right, onward(out, first + CONTRASTS))
    if left[SOUNDING] > 0 and right[SOUNDING] > 0:
        _novelty(ring, steps, place, left, right, onward(out, FIRST_NOVELTY))


@routine
def _novelty(
    ring: Doubles, steps: int, place: int, earlier: Doubles, after: Doubles, out: Floats
) -> None:
    """How near any earlier passage comes in timbre and in key, and how near they usually do."""
    count, out[0], out[1] = 0, math.inf, -1
    for end in range(place, larger(place - NOVELTY_STEPS, 0), -PASSAGE_STEPS // 2):
        span_means(ring, steps, end - PASSAGE_STEPS, end, earlier)
        timbre, key = _timbre_distance(earlier, after), _key_likeness(earlier, after, 0)
        out[0], out[1] = smaller(out[0], timbre), larger(out[1], key)
        count, out[2], out[3] = count + 1, out[2] + timbre, out[3] + key
    out[2], out[3] = out[2] / count, out[3] / count


@lean_kernel
def divergence_at(
    ring: Doubles, steps: int, place: int, back: int, ahead: int, sides: Doubles
) -> float:
    """The symmetric KL divergence of the classes either side of a step, or 0 if one is empty."""
    span_means(ring, steps, place - back, place, sides[0])
    span_means(ring, steps, place, place + ahead, sides[1])
    return _divergence(sides[0], sides[1])


@routine
def _divergence(left: Doubles, right: Doubles) -> float:
    left_total = right_total = divergence = 0.0
    for k in range(CLASSES, (CLASSES + len(left)) // 2):
        p, q = left[k] + 0.02, right[k] + 0.02
        divergence += (p - q) * math.log(p / q)
        left_total, right_total = left_total + left[k], right_total + right[k]
    return divergence if left_total >= 0.5 and right_total >= 0.5 else 0.0


@routine
def _contrast(left: Doubles, right: Doubles, is_music: NDArray, out: Floats) -> None:
    left_music = right_music = moved = shared = 0.0
    for k in range(len(is_music)):
        p, q = left[CLASSES + k], right[CLASSES + k]
        left_music, right_music = left_music + is_music[k] * p, right_music + is_music[k] * q
        moved, shared = moved + abs(p - q) / 2, shared + p * q
    both = 1.0 if left[SOUNDING] > 0 and right[SOUNDING] > 0 else 0.0
    out[0], out[1], out[2], out[3] = left[SOUNDING], right[SOUNDING], left_music, right_music
    out[4], out[5], out[6] = both, both * moved, both * abs(left_music - right_music)
    out[7], out[8] = both * shared, both * _timbre_distance(left, right)
    out[9] = both * _key_likeness(left, right, 0)
    out[10] = both * math.log1p(abs(left[LEVEL] - right[LEVEL]))


@routine
def _voice_contrast(left: Doubles, right: Doubles, out: Floats) -> None:
    """Register and voicing, the key allowing for drift, and the best other key."""
    left_pitch = left[OCTAVES] / (left[VOICED] + 1e-3)
    right_pitch = right[OCTAVES] / (right[VOICED] + 1e-3)
    spread = left[OCTAVES_SQUARED] / (left[VOICED] + 1e-3) - left_pitch**2
    out[0] = math.sqrt(abs(left_pitch - right_pitch))
    out[1] = math.log1p(abs(left_pitch - right_pitch) / math.sqrt(spread + 0.01))
    out[2] = abs(left[VOICED] - right[VOICED])
    near = far = -1.0
    for shift in range(-DRIFT_BINS, DRIFT_BINS + 1):
        near = larger(near, _key_likeness(left, right, shift % PITCH_CLASSES))
    for shift in range(BINS_PER_SEMITONE, PITCH_CLASSES, BINS_PER_SEMITONE):
        far = larger(far, _key_likeness(left, right, shift))
    out[3], out[4] = near, far


@routine
def _timbre_distance(left: Doubles, right: Doubles) -> float:
    """Between two sides' mean cepstra, in units of their spread, compressed."""
    distance = 0.0
    for k in range(TIMBRE_CEPSTRA):
        p, q = left[TIMBRE + k], right[TIMBRE + k]
        spread = left[TIMBRE_SQUARED + k] - p**2 + right[TIMBRE_SQUARED + k] - q**2 + 4
        distance += (p - q) ** 2 / spread
    return math.log1p(distance)


@routine
def _key_likeness(left: Doubles, right: Doubles, shift: int) -> float:
    """The correlation of two sides' mean chroma, with the right one moved by some bins."""
    product = left_squares = right_squares = 0.0
    for k in range(PITCH_CLASSES):
        p, q = (
            left[TUNING + k],
            right[TUNING + k + shift - PITCH_CLASSES * (k + shift >= PITCH_CLASSES)],
        )
        product, left_squares, right_squares = (
            product + p * q,
            left_squares + p * p,
            right_squares + q * q,
        )
    return product / (math.sqrt(left_squares * right_squares) + 1e-6)
