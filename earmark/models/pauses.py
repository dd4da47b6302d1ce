"""Tells silence, ambience and pauses from performance, by levels that follow the take."""

import math
from collections import deque
from typing import NamedTuple

# Below the noise of any converter, whatever the classifier makes of it.
INAUDIBLE_DB = -100.0
# With no performance to compare it with, noise this quiet is silence and not ambience.
QUIET_ROOM_DB = -50.0
RECENT_FLOOR_STEPS = 120
PROGRAMME_STEPS = 16
# A pause is far below the programme, or at the noise floor and clearly below the programme.
FAR_BELOW_DB = 16.0
CLEARLY_BELOW_DB = 7.0
NEAR_FLOOR_DB = 4.0
# A sound this far above the take's noise floor is no silence, unless it is lost beside the
# programme: then the floor was that of a leader or a fade.
CLEAR_OF_FLOOR_DB = 12.0
NEGLIGIBLE_DB = 36.0
FLOOR_RISE_DB_PER_STEP = 0.025
OUT_OF_BAND_DB = 20.0
# After so long with nobody performing, the next performer may be far quieter than the last.
FRESH_START_STEPS = 6


class Activity(NamedTuple):
    silent: bool  # of the 3 s window. The rest are of the half second from its centre.
    paused: bool  # nobody is performing
    ambient: bool  # nobody is performing, but there is a sound
    depth: float  # dB under the pause threshold


class PauseDetector:
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=RECENT_FLOOR_STEPS)
        self._floor = self._wideband_floor = math.inf
        self._programme = self._performer = -math.inf
        self._unperformed_steps = 0

    def push(
        self, level: float, hop_level: float, unperformed: bool | None, wideband: float = -math.inf
    ) -> Activity:
        """Take a window's dBFS, its hop's, and whether the classifier hears nobody, if it can.

        Those levels are from 100 Hz to 4 kHz, and `wideband` is the window's at all frequencies.
        """
        self._recent.append(hop_level)
        recent_floor = min(self._recent)
        self._floor = _next_floor(self._floor, level)
        self._wideband_floor = _next_floor(self._wideband_floor, wideband)
        if unperformed is None:
            # With no class for noise, only a level that stays at the floor gives it away.
            unperformed = (
                self._is_quiet(level, self._floor) and level < recent_floor + NEAR_FLOOR_DB / 2
            )
        unperformed |= level < INAUDIBLE_DB
        out_of_band = self._is_out_of_band(level, wideband)
        is_quiet = level < INAUDIBLE_DB or self._is_quiet(level, self._floor)
        silent = unperformed and is_quiet and not out_of_band
        ambient = unperformed and not silent
        ambient &= out_of_band or not self._is_quiet(hop_level, self._floor)

        rested = self._unperformed_steps >= FRESH_START_STEPS
        if rested and not unperformed and level > self._floor + CLEAR_OF_FLOOR_DB:
            self._performer, self._unperformed_steps = min(self._performer, level), 0
        elif unperformed or not rested:
            self._unperformed_steps = (self._unperformed_steps + 1) * unperformed
        threshold = max(
            self._performer - FAR_BELOW_DB,
            min(recent_floor + NEAR_FLOOR_DB, self._performer - CLEARLY_BELOW_DB),
            INAUDIBLE_DB,
        )
        if not unperformed:
            self._programme = _followed(self._programme, level)
            self._performer = _followed(self._performer, level)
        depth = threshold - hop_level
        return Activity(silent, depth > 0 or unperformed, ambient, depth)

    def _is_out_of_band(self, level: float, wideband: float) -> bool:
        """Whether there is a clear sound that the classifier cannot hear, such as a 10 kHz tone."""
        is_beyond = wideband > max(level + OUT_OF_BAND_DB, QUIET_ROOM_DB)
        return is_beyond and not self._is_quiet(wideband, self._wideband_floor)

    def _is_quiet(self, level: float, floor: float) -> bool:
        at_floor = level < max(floor + CLEAR_OF_FLOOR_DB, self._programme - NEGLIGIBLE_DB)
        return at_floor and level < max(self._programme - CLEARLY_BELOW_DB, QUIET_ROOM_DB)


def _next_floor(floor: float, level: float) -> float:
    """A noise floor falls at once, rises slowly, and ignores digital silence."""
    return min(level, floor + FLOOR_RISE_DB_PER_STEP) if level > INAUDIBLE_DB else floor


def _followed(mean: float, level: float) -> float:
    """A running mean of levels, which jumps to a much louder one."""
    return level if mean < level - FAR_BELOW_DB else mean + (level - mean) / PROGRAMME_STEPS
