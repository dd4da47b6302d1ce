"""A recorder's place in its input."""

from earmark.stream.capture.messages import Audio, Gap


class Cursor:
    """Reads the ring's frames and the gaps between them as one timeline.

    `frame` counts both, and `position` only the ring's. `gaps` is the intake's growing list of
    (position, gap).
    """

    def __init__(self, gaps: list[tuple[int, Gap]]) -> None:
        self.frame = 0
        self._gaps = gaps
        self._gaps_passed = 0
        self._gap_frames_passed = 0

    @property
    def position(self) -> int:
        position = self.frame - self._gap_frames_passed
        return min(position, self._gaps[self._gaps_passed][0]) if self._gap_ahead else position

    def ahead(self, end: int) -> Audio | Gap | None:
        """What comes next before the ring's position `end`: the rest of a gap, or audio."""
        if (position := self.position) >= end:
            return None
        if self._gap_ahead:
            end = min(end, self._gaps[self._gaps_passed][0])
        return self._rest_of_gap() or Audio(position, end)

    def advance(self, frames: int) -> None:
        """Pass over some or all of what `ahead` gave."""
        rest = self._rest_of_gap()
        self.frame += frames
        if rest and frames == rest.frames:
            self._gap_frames_passed += self._gaps[self._gaps_passed][1].frames
            self._gaps_passed += 1

    def rewind(self, frame: int) -> None:
        self.frame = frame
        while self._gaps_passed:
            position, gap = self._gaps[self._gaps_passed - 1]
            if position + self._gap_frames_passed <= frame:
                break
            self._gap_frames_passed -= gap.frames
            self._gaps_passed -= 1

    def frame_at(self, position: int) -> int:
        return position + sum(gap.frames for at, gap in self._gaps if at < position)

    @property
    def _gap_ahead(self) -> bool:
        return self._gaps_passed < len(self._gaps)

    def _rest_of_gap(self) -> Gap | None:
        if not self._gap_ahead:
            return None
        position, gap = self._gaps[self._gaps_passed]
        filled = self.frame - self._gap_frames_passed - position
        return Gap(gap.frames - filled, gap.cause) if filled >= 0 else None
