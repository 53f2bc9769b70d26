"""The tests that tell a seat from a near miss."""

import math
from typing import NamedTuple

from skills.assembly import Seat
from skills.control.behaviours.assembly.feel import SUPPORT_N, ClickDetector, Entry
from skills.geometry import Vec3
from skills.program import Outcome, Verdict

_TOUCH_N = 0.8
_GRINDING_N = 4.0
_PROFILE_STEP_M = 0.00025


class Miss(NamedTuple):
    """A test that a stop has failed. A `short` one may yet pass if the part goes further."""

    reason: str
    short: bool


class Seating:
    """Gathers what one way in has felt, and judges a stop by it."""

    def __init__(self, seat: Seat, only_lands: bool = False) -> None:
        self._only_lands = only_lands  # on a face, so that no depth could be missed
        self._seat = seat
        self.entry = Entry(_TOUCH_N)
        self._clicks = None if seat.click is None else ClickDetector(seat.click)
        self._profile: list[tuple[float, float]] = []  # depth and load, as new ground is gained

    def update(self, position_m: Vec3, force_n: Vec3, sliding: bool, step_s: float) -> None:
        """`sliding`: the tool's orientation is steady, so that sideways travel is the tip's own."""
        x, y, z = position_m
        if not sliding:
            self.entry.interrupt()
        self.entry.update(x, y, z, math.hypot(*force_n), -force_n[2] if sliding else 0.0)
        if self._clicks is not None:
            self._clicks.update(z, -force_n[2], step_s)
        if not self._profile or z > self._profile[-1][0] + _PROFILE_STEP_M:
            self._profile.append((z, -force_n[2]))

    def clicked(self, z_m: float) -> bool:
        """Whether the latch has given way where it should have, if this stop is the seat."""
        if (click := self._seat.click) is None or self._clicks is None:
            return False
        slack_m = self._seat.depth_tolerance_m
        least_m = max(0.5 * click.before_seat_m, click.before_seat_m - slack_m) - 0.2 * slack_m
        most_m = click.before_seat_m + slack_m
        return any(least_m <= z_m - at_m <= most_m for at_m in self._clicks.depths_m)

    def depth_m(self, z_m: float) -> float:
        entry_m = self.entry.depth_m
        return 0.0 if entry_m is None else z_m - entry_m

    @property
    def gave_way(self) -> bool:
        """Whether something bore the part head on all the way from its first touch."""
        touch_m = self.entry.touch_m
        loads_n = [load_n for z_m, load_n in self._profile if touch_m is not None and z_m > touch_m]
        return len(loads_n) > 3 and sum(n > SUPPORT_N for n in loads_n) > 0.7 * len(loads_n)

    def ground_to_a_halt(self, z_m: float) -> bool:
        """Whether the load rose before the stop, as in a wedge. A part meets its seat abruptly."""
        near_m, far_m = z_m - 0.5 * _PROFILE_STEP_M, z_m - 6.0 * _PROFILE_STEP_M
        loads_n = [load_n for at_m, load_n in self._profile[-8:] if far_m < at_m < near_m]
        return sum(load_n > _GRINDING_N for load_n in loads_n) > 0.5 * len(loads_n)

    def far_short(self, z_m: float) -> bool:
        """Whether a stop here is neither the seat nor its latch."""
        seat = self._seat
        to_go_m = seat.travel_m - seat.travel_tolerance_m - z_m
        if seat.depth_m is not None:
            to_go_m = seat.depth_m - 2.0 * seat.depth_tolerance_m - self.depth_m(z_m)
        return to_go_m > (0.0 if seat.click is None else seat.click.before_seat_m)

    def miss(self, z_m: float) -> Miss | None:
        seat, depth_m = self._seat, self.depth_m(z_m)
        # A click at the right distance from the stop is itself a felt datum.
        by_depth = self.entry.slide_m is not None or not self.clicked(z_m)
        if seat.depth_m and by_depth and depth_m < seat.depth_m - seat.depth_tolerance_m:
            return Miss(f"depth test: {_against(depth_m, seat.depth_m)}", True)
        if z_m < seat.travel_m - seat.travel_tolerance_m and seat.depth_m is None:
            return Miss(f"travel test: {_against(z_m, seat.travel_m)}", True)
        if seat.click is not None and not self.clicked(z_m):
            return Miss(
                f"click test: no load of about {_newtons(seat.click.peak_n)} gave way "
                f"{_mm(seat.click.before_seat_m)} before the stop",
                True,
            )
        if seat.envelope_required and (left := self.departure(z_m)):
            return Miss(f"envelope test: {left}", False)
        return None

    def seated(self, z_m: float) -> Verdict:
        """The success of a stop that has no miss, with its evidence and what is left in doubt."""
        seat = self._seat
        measured = seat.depth_m is not None and not (
            self.entry.slide_m is None and self.clicked(z_m)
        )
        parts = [
            f"seated {_mm(self.depth_m(z_m))} past the entry"
            if measured
            else f"stopped after {_mm(z_m)}",
            f"pressed with {_newtons(seat.press_n)}",
        ]
        if not measured and self.entry.slide_m is not None:
            parts[0] += f", {_mm(self.depth_m(z_m))} past the entry"
        if seat.click is not None:
            parts.append("with its click")
        words = ", ".join(parts)
        if doubt := self.doubt(z_m):
            words += f"; the seat is uncertain: {doubt}"
        left = self.departure(z_m)
        return Verdict(Outcome.GOAL_REACHED, f"{words}; {left}" if left else words, doubt)

    def doubt(self, z_m: float) -> str:
        """What near miss would have passed the same tests; nothing if the seat is known."""
        seat = self._seat
        if seat.depth_m is None:
            spare_m = z_m - seat.travel_m + seat.travel_tolerance_m
        else:
            spare_m = self.depth_m(z_m) - seat.depth_m + seat.depth_tolerance_m
        known = seat.depth_m is not None and not seat.depth_is_bound
        if seat.click is not None or known or self._only_lands:
            return ""
        what = "no depth" if seat.depth_m is None else "only a least depth"
        return f"{what} was taught, so a stop {_mm(spare_m)} sooner would have passed too"

    def departure(self, seat_z_m: float) -> str:
        """Where the load first left the envelope, if the seat lies at `seat_z_m`."""
        envelope, index = self._seat.envelope, -1
        entry_m = self.entry.depth_m
        for z_m, load_n in self._profile:
            before_m = seat_z_m - z_m
            while index + 1 < len(envelope) and envelope[index + 1].before_seat_m >= before_m:
                index += 1
            if index < 0 or entry_m is None or z_m <= entry_m + _PROFILE_STEP_M:
                continue
            point = envelope[index]
            if load_n > point.max_n or max(load_n, 0.0) < point.min_n:
                return (
                    f"the load left its envelope {_mm(before_m)} before the seat, with "
                    f"{_newtons(load_n)} where {point.min_n:.3g} to {point.max_n:.3g} N is usual"
                )
        return ""


def _against(actual_m: float, taught_m: float) -> str:
    word = "short of" if actual_m < taught_m else "past"
    return f"stopped at {_mm(actual_m)}, {_mm(abs(actual_m - taught_m))} {word} the seat"


def _mm(length_m: float) -> str:
    return f"{1000.0 * length_m:.1f} mm"


def _newtons(force_n: float) -> str:
    return f"{force_n:.3g} N"
