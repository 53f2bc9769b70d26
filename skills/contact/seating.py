"""The tests that tell a seat from a near miss."""

import math
from typing import Final

from skills.assembly import Guide, Seat
from skills.contact.feel import ClickDetector, Entry
from skills.contact.free import LEAST_TOUCH_N
from skills.geometry import Vec3
from skills.program import Cause, Measured, Outcome, Verdict

_GRINDING_N: Final = 4.0
_PROFILE_STEP_M: Final = 0.00025
_DEEPER_M: Final = 0.005  # the entry may be felt at the top of a chamfer, or at its foot
_DEEPER_SHARE: Final = 0.5


class Seating:
    """Gathers what one way in has felt, and judges the place that it has come to.

    Attributes:
        z_m: How far the part has come, without the give of the grip.
    """

    def __init__(self, seat: Seat, lands: bool = False) -> None:
        self._only_lands = lands and seat.guide is Guide.OPEN  # so that no depth could be missed
        self._seat = seat
        self._give_m_per_n = (seat.give_m or 0.0) / seat.press_n
        self.entry = Entry(LEAST_TOUCH_N)
        self.z_m = self._load_n = 0.0
        self._clicks = None if seat.click is None else ClickDetector(seat.click)
        self._profile: list[tuple[float, float]] = []  # depth and load, as new ground is gained

    def update(self, position_m: Vec3, force_n: Vec3, sliding: bool, step_s: float) -> None:
        """`sliding`: the tool's orientation is steady, so that sideways travel is the tip's own."""
        x, y, z = position_m
        load_n = self._load_n = -force_n[2]
        z = self.z_m = z - self._give_m_per_n * max(load_n, 0.0)
        if not sliding:
            self.entry.interrupt()
        size_n = math.sqrt(force_n[0] ** 2 + force_n[1] ** 2 + load_n**2)
        self.entry.update(x, y, z, size_n, load_n if sliding else 0.0)
        if self._clicks is not None:
            self._clicks.update(z, load_n, step_s)
        if not self._profile or z > self._profile[-1][0] + _PROFILE_STEP_M:
            self._profile.append((z, load_n))

    def interrupt(self) -> None:
        """A pause has let the load off."""
        self.entry.interrupt()
        if self._clicks is not None:
            self._clicks.interrupt()

    @property
    def depth_m(self) -> float:
        entry_m = self.entry.depth_m
        return 0.0 if entry_m is None else self.z_m - entry_m

    @property
    def clicked(self) -> bool:
        return self._click() is not None

    def _click(self) -> tuple[float, float] | None:
        """The load at which the latch gave way and how far back, if that suits a seat here."""
        if (click := self._seat.click) is None or self._clicks is None:
            return None
        slack_m = self._seat.depth_tolerance_m
        least_m = max(0.5 * click.before_seat_m, click.before_seat_m - slack_m) - 0.2 * slack_m
        for at_m, peak_n in zip(self._clicks.depths_m, self._clicks.peaks_n, strict=True):
            if least_m <= self.z_m - at_m <= click.before_seat_m + slack_m:
                return peak_n, self.z_m - at_m
        return None

    @property
    def gave_way(self) -> bool:
        """Whether something bore the part head on all the way from its first touch."""
        touch_m, support_n = self.entry.touch_m, self.entry.support_n
        loads_n = [load_n for z_m, load_n in self._profile if touch_m is not None and z_m > touch_m]
        return len(loads_n) > 3 and sum(n > support_n for n in loads_n) > 0.7 * len(loads_n)

    @property
    def ground_to_a_halt(self) -> bool:
        """Whether the load rose before the stop, as in a wedge. A part meets its seat abruptly."""
        near_m, far_m = self.z_m - 0.5 * _PROFILE_STEP_M, self.z_m - 6.0 * _PROFILE_STEP_M
        loads_n = [load_n for at_m, load_n in self._profile[-8:] if far_m < at_m < near_m]
        return sum(load_n > _GRINDING_N for load_n in loads_n) > 0.5 * len(loads_n)

    @property
    def far_short(self) -> bool:
        """Whether a stop here is neither the seat nor its latch."""
        seat = self._seat
        to_go_m = seat.travel_m - seat.travel_tolerance_m - self.z_m
        if seat.depth_m is not None:
            to_go_m = seat.depth_m - 2.0 * seat.depth_tolerance_m - self.depth_m
        return to_go_m > (0.0 if seat.click is None else seat.click.before_seat_m)

    @property
    def _goes_by_depth(self) -> bool:
        """A click at the right distance from the stop is itself a felt datum."""
        felt = self.entry.slide_m is not None
        return self._seat.depth_m is not None and (felt or not self.clicked)

    def miss(self) -> Verdict | None:
        """The first test that a stop here fails."""
        seat, depth_m, taught_m = self._seat, self.depth_m, self._seat.depth_m
        if taught_m is None:
            if self.z_m < seat.travel_m - seat.travel_tolerance_m:
                return self._failed(Cause.SHORT_OF_SEAT, "travel", _off(self.z_m, seat.travel_m))
        elif self._goes_by_depth:
            if depth_m < taught_m - seat.depth_tolerance_m:
                return self._failed(Cause.SHORT_OF_SEAT, "depth", _off(depth_m, taught_m))
            deeper_m = max(_DEEPER_M, _DEEPER_SHARE * taught_m) + seat.depth_tolerance_m
            # What was taught as the entry may have been a latch or a seal, well below the rim.
            from_the_rim = seat.guide is Guide.ENCLOSED and seat.click is None
            if depth_m > taught_m + deeper_m and from_the_rim and not seat.depth_is_bound:
                return self._failed(Cause.PAST_SEAT, "depth", _off(depth_m, taught_m))
        if (click := seat.click) is not None and not self.clicked:
            words = f"no load of about {click.peak_n:.3g} N gave way {_mm(click.before_seat_m)}"
            return self._failed(Cause.NO_CLICK, "click", f"{words} before the stop")
        if seat.envelope_required and (left := self._departure(self.z_m)):
            return Verdict(Outcome.JAMMED, f"envelope test: {left}", cause=Cause.LEFT_ENVELOPE)
        return None

    def _failed(self, cause: Cause, test: str, words: str) -> Verdict:
        depth_m = self._seat.depth_m
        if depth_m is not None and (left := self._departure(self.z_m - self.depth_m + depth_m)):
            words += f"; {left}"
        return Verdict(Outcome.JAMMED, f"{test} test: {words}", cause=cause)

    def seated(self) -> Verdict:
        """The success of a stop that has no miss, with its evidence and what is left in doubt."""
        words = f"seated {_mm(self.depth_m)} past the entry"
        if not self._goes_by_depth:
            words = f"stopped after {_mm(self.z_m)}"
            if self.entry.slide_m is not None:
                words += f", {_mm(self.depth_m)} past the entry"
        words += f", pressed with {self._seat.press_n:.3g} N"
        if self._seat.click is not None:
            words += ", with its click"
        if doubt := self._doubt():
            words += f"; the seat is uncertain: {doubt}"
        left = self._departure(self.z_m)
        return Verdict(Outcome.GOAL_REACHED, f"{words}; {left}" if left else words, doubt)

    def measured(self) -> Measured:
        click, touched = self._click(), self.entry.depth_m is not None
        return Measured(
            depth_m=self.depth_m if touched else None,
            travel_m=self.z_m,
            press_n=self._load_n if touched else None,
            click_peak_n=None if click is None else click[0],
            click_before_seat_m=None if click is None else click[1],
        )

    def _doubt(self) -> str:
        """What near miss would have passed the same tests; nothing if the seat is known."""
        seat = self._seat
        if seat.depth_m is None:
            spare_m = self.z_m - seat.travel_m + seat.travel_tolerance_m
        else:
            spare_m = self.depth_m - seat.depth_m + seat.depth_tolerance_m
        known = seat.depth_m is not None and not seat.depth_is_bound
        if seat.click is not None or known or self._only_lands:
            return ""
        what = "no depth" if seat.depth_m is None else "only a least depth"
        return f"{what} was taught, so a stop {_mm(spare_m)} sooner would have passed too"

    def _departure(self, seat_z_m: float) -> str:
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
                    f"{load_n:.3g} N where {point.min_n:.3g} to {point.max_n:.3g} N is usual"
                )
        return ""


def nothing_met(furthest_m: float) -> Verdict:
    reason = f"travel test: met no seat within {_mm(furthest_m)}; is a part missing?"
    return Verdict(Outcome.JAMMED, reason, cause=Cause.NOTHING_MET)


def _off(actual_m: float, taught_m: float) -> str:
    word = "short of" if actual_m < taught_m else "past"
    return f"stopped at {_mm(actual_m)}, {_mm(abs(actual_m - taught_m))} {word} the seat"


def _mm(length_m: float) -> str:
    return f"{1000.0 * length_m:.1f} mm"
