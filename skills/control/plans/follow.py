"""A primitive with a path: follow it, with the load that the teacher held along it.

listen → follow → press
"""

import math
from dataclasses import replace
from typing import Final

from skills.contact.seating import Seating, nothing_met
from skills.control.behaviour import Behaviour, Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.law import Law, Unsensed
from skills.control.listening import Listener
from skills.control.monitor import Endings
from skills.control.route import Leg, Route
from skills.control.tuning import (
    ARRIVED_M,
    ASTRAY_M,
    BORNE_SHARE,
    FOLLOWING_STIFFNESS_N_PER_M,
    LOAD_FILTER_S,
    LOST_SHARE,
    PRESS_N_PER_S,
    SEATED_S,
    STILL_M,
    YIELD_PER_S,
)
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    clip,
    cross,
    dot,
    norm,
    rotate,
    scale,
    sub,
    unrotate,
)
from skills.path import REACH_M_PER_RAD, Path
from skills.primitive import Primitive
from skills.program import Cause, Measured, Outcome, Verdict

_RAMP_S: Final = 0.2  # to full speed and from it, for an arm with no mass
_CREEP_M_PER_S: Final = 0.008
_EARLY_STOP_M: Final = 0.002  # a seat may come this much sooner, and is still met gently
_STALL_S: Final = 0.8
_FIRM_N: Final = 2.0  # a taught load under this need not be felt
_LEAST_MET_SHARE: Final = 0.3  # of the most taught load, which may be friction that now is less


class Follow(Behaviour):
    """The set-point runs along the route, and waits while the spring is at its cap.

    Where the teacher pressed across the route, the set-point gives way along that press until it is
    felt, so a surface may lie elsewhere. Otherwise the tool keeps to the route, on its spring.
    """

    def __init__(self, primitive: Primitive, path: Path, start: Start) -> None:
        now = self._now = start.now
        self._primitive, self._tolerance_m = primitive, path.tolerance_m
        begun_at = start.begun_at or now.tool_state().pose
        self._route = route = Route(primitive, path, begun_at, start.job_start)
        self._law = Law(start.dynamics, True, primitive.gains, primitive.center_in_tool_m)
        self._law.stiffness_n_per_m = self._law.stable_stiffness_n_per_m()
        self._law.calm(start.dynamics, primitive.gains, now.step_s)
        self._unsensed = Unsensed(start.dynamics, self._law, now)
        self._endings = Endings(primitive, now)
        self._seating = None if primitive.seat is None else Seating(primitive.seat)
        self._along_m = (
            route.nearest_m(self._center_m(), now.base_from_tool) if start.begun_at else 0.0
        )
        self._reached_m = self._last_reached_m = self._anchor_m = self._along_m
        self._speed_m_per_s = self._stalled_s = self._borne_s = 0.0
        self._yielded_m = self._force_n = self._torque_nm = self._lead_m = self._lead_rad = ZERO
        self._felt_n = self._taught_n = self._pull_n = 0.0
        self._listener = None if _is_loaded(route.leg_at(self._along_m)) else Listener(start)
        self.phase = "listen" if self._listener else "follow"
        self.expected_s = sum([leg.length_m / leg.speed_m_per_s for leg in route.legs])
        self._sense(now)

    def _center_m(self) -> Vec3:
        now = self._now
        return add(now.position_in_base_m, rotate(now.base_from_tool, self._law.center_m))

    def _sense(self, now: ToolEstimate) -> None:
        axes, share = now.base_from_tool, now.step_s / (LOAD_FILTER_S + now.step_s)
        torque_nm = sub(now.contact_nm, cross(self._law.center_m, now.contact_n))
        self._force_n = add_scaled(
            self._force_n, sub(rotate(axes, now.contact_n), self._force_n), share
        )
        self._torque_nm = add_scaled(
            self._torque_nm, sub(rotate(axes, torque_nm), self._torque_nm), share
        )
        leg = self._leg = self._route.leg_at(self._along_m)
        lead_m, self._lead_rad = self._route.offset(leg, self._along_m, self._center_m(), axes)
        self._lead_m = add(lead_m, self._yielded_m)
        self._reached_m = self._along_m - leg.part_along(self._lead_m, self._lead_rad)

    @property
    def _resistance_n(self) -> float:
        return -dot(self._force_n, self._leg.way) - dot(self._torque_nm, self._leg.way_rad_per_m)

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        self._sense(now)
        step_s = speed_override * now.step_s
        if self._listener is not None:
            if not self._listener.wait():
                return None
            self._listen(self._listener, step_s)
        self.phase = (
            "follow" if self._reached_m < self._route.length_m or not self._seating else "press"
        )
        if self._reached_m > self._anchor_m + STILL_M:
            self._anchor_m, self._stalled_s, self._borne_s = self._reached_m, 0.0, 0.0
        waits = self._is_at_cap() or (
            self._along_m >= self._route.length_m and not self._speed_m_per_s
        )
        felt = _size_n(self._force_n, self._torque_nm) > 2.0 * now.free.touch_n
        self._stalled_s += step_s * waits * (1.0 if felt else 0.2)  # a heavy arm is slow to settle
        return self._breach() or self._endings.verdict(now, speed_override) or self._end(step_s)

    def _listen(self, listener: Listener, step_s: float) -> None:
        if _is_loaded(self._leg) or norm(self._force_n) > listener.touch_n:
            listener.touch()
        else:
            listener.fly(step_s)

    def _breach(self) -> Verdict | None:
        leg = self._leg
        behind_m = self._along_m - self._reached_m
        aside_m = norm(add_scaled(sub(self._lead_m, self._yielded_m), leg.way, -behind_m))
        aside_rad = norm(add_scaled(self._lead_rad, leg.way_rad_per_m, -behind_m))
        reach_m = self._reach_m(leg) + ASTRAY_M
        if aside_m > reach_m or REACH_M_PER_RAD * aside_rad > reach_m or -behind_m > reach_m:
            reason = f"the tool is more than {1000.0 * reach_m:.0f} mm off its path"
            return Verdict(Outcome.LIMIT_EXCEEDED, reason, cause=Cause.STRAYED)
        press_n = self._across(leg.load(self._along_m)[0])
        if (
            norm(press_n) > _FIRM_N
            and dot(self._yielded_m, press_n)
            > norm(press_n)
            * min(0.9 * self._reach_m(leg), 0.6 * norm(press_n) / FOLLOWING_STIFFNESS_N_PER_M)
            and -dot(self._force_n, press_n) < LOST_SHARE * dot(press_n, press_n)
        ):
            return self._not_felt()
        return self._listener.hopeless() if self._listener else None

    def _not_felt(self) -> Verdict:
        if self._felt_n > LOST_SHARE * self._taught_n:
            reason = "load test: what the tool pressed on has gone"
            return Verdict(Outcome.JAMMED, reason, cause=Cause.LOST_CONTACT)
        reason = "load test: the taught load was not felt; is a part missing?"
        return Verdict(Outcome.JAMMED, reason, cause=Cause.NOTHING_MET)

    def _end(self, step_s: float) -> Verdict | None:
        seat, seating, left_m = (
            self._primitive.seat,
            self._seating,
            self._route.length_m - self._reached_m,
        )
        stalled = self._stalled_s > _STALL_S
        if seat is not None and seating is not None:
            gone_m = self._reached_m + self._route.taught_m - self._route.length_m
            resisting_n = (0.0, 0.0, -self._resistance_n)
            seating.update((0.0, 0.0, gone_m), resisting_n, False, self._now.step_s)
            self._borne_s += step_s * (self._resistance_n > BORNE_SHARE * seat.press_n)
            furthest_m = seat.travel_m + seat.travel_tolerance_m
            # A grip gives as the press builds up, which is no further travel of the part.
            pressed = self._resistance_n > 0.5 * seat.press_n
            if gone_m > furthest_m + ASTRAY_M * pressed:
                return nothing_met(furthest_m)
            if self._borne_s > SEATED_S and seating.miss() is None:
                return seating.seated()
            return (seating.miss() or seating.seated()) if stalled else None
        # A mechanism may come to its own stop a little before the taught end.
        near_m = 4.0 * ARRIVED_M
        if _is_loaded(self._leg):
            near_m += self._leg.last.spread_m
        if self._has_arrived(left_m) or (stalled and left_m < near_m):
            if self._taught_n > 2.0 * _FIRM_N and self._felt_n < _LEAST_MET_SHARE * self._taught_n:
                return self._not_felt()
            return Verdict(Outcome.GOAL_REACHED, "came to the end of its path")
        if stalled:
            return Verdict(
                Outcome.JAMMED, f"blocked {1000.0 * left_m:.1f} mm before the path's end"
            )
        return None

    def _has_arrived(self, left_m: float) -> bool:
        """In the air the next step counts from here, so the tool must be on the route too."""
        if left_m > ARRIVED_M or self._along_m < self._route.length_m:
            return False
        off_m = max(norm(self._lead_m), REACH_M_PER_RAD * norm(self._lead_rad))
        self._borne_s += self._now.step_s
        return _is_loaded(self._leg) or off_m < ARRIVED_M or self._borne_s > _STALL_S

    def _reach_m(self, leg: Leg) -> float:
        return max(leg.first.spread_m, leg.last.spread_m) + self._tolerance_m

    def _across(self, vector: Vec3) -> Vec3:
        """Less its part along the route, as far as the route is travel and no turn."""
        return add_scaled(vector, self._leg.way, -dot(vector, self._leg.way))

    def _most_pull_n(self) -> float:
        """The caps as one load along the route. A seat is pressed no harder than was taught."""
        primitive, leg, seating = self._primitive, self._leg, self._seating
        most_n = (
            norm(leg.way) * primitive.force_cap_n
            + norm(leg.way_rad_per_m) * primitive.torque_cap_nm
        )
        if (seat := primitive.seat) is not None and seating is not None and seating.miss() is None:
            return min(most_n, seat.press_n)
        return most_n

    def _is_at_cap(self) -> bool:
        return self._pull_n >= self._most_pull_n()

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        law, leg, axes, step_s = self._law, self._leg, now.base_from_tool, now.step_s
        force_n, torque_nm = leg.load(self._along_m)
        pull_n = add_scaled(force_n, self._lead_m, law.stiffness_n_per_m)
        pull_nm = add_scaled(torque_nm, self._lead_rad, law.stiffness_nm_per_rad)
        if self.phase != "listen":
            self._advance(step_s, speed_override)
            self._give_way(force_n, torque_nm, step_s)
        force_n, torque_nm = unrotate(axes, force_n), unrotate(axes, torque_nm)
        held = force_n, add(torque_nm, cross(law.center_m, force_n))
        spin = unrotate(axes, scale(leg.way_rad_per_m, self._speed_m_per_s))
        velocity = sub(
            unrotate(axes, scale(leg.way, self._speed_m_per_s)), cross(spin, law.center_m)
        )
        # The caps hold on every axis, whatever pushes the tool off the route.
        primitive = self._primitive
        lead_m = sub(clip(unrotate(axes, pull_n), 1.2 * primitive.force_cap_n), force_n)
        lead_rad = sub(clip(unrotate(axes, pull_nm), 1.2 * primitive.torque_cap_nm), torque_nm)
        lead = (
            scale(lead_m, 1.0 / law.stiffness_n_per_m),
            scale(lead_rad, 1.0 / law.stiffness_nm_per_rad),
        )
        meant = law.wrench(now, lead, held, (velocity, spin))
        # The damper counts too: behind a tool that has stopped, it pulls as hard as the spring.
        about_center_nm = sub(meant[1], cross(law.center_m, meant[0]))
        self._pull_n = dot(rotate(axes, meant[0]), leg.way)
        self._pull_n += dot(rotate(axes, about_center_nm), leg.way_rad_per_m)
        lost = self._unsensed.update(now, meant)
        support = unrotate(axes, self.support[0]), unrotate(axes, self.support[1])
        kept = law.static if _is_loaded(leg) or self._seating else (ZERO, ZERO)
        self.preload = add(kept[0], support[0]), add(kept[1], support[1])
        return add(add(meant[0], lost[0]), support[0]), add(add(meant[1], lost[1]), support[1])

    def _advance(self, step_s: float, speed_override: float) -> None:
        """Past the end the set-point creeps on, until the tool is there or at its seat."""
        leg, left_m = self._leg, self._route.length_m - self._along_m
        rate = leg.speed_m_per_s / min(_RAMP_S + 3.0 * self._unsensed.lag_s(self._now), 1.0)
        clear_m = max(left_m, 0.0)
        if self._seating is not None:  # the taught load may draw the tool ahead of its set-point
            ahead_m = max(self._reached_m - self._along_m, 0.0)
            clear_m = max(left_m - ahead_m - _EARLY_STOP_M, 0.0)
        wanted = min(leg.speed_m_per_s, math.sqrt(2.0 * rate * clear_m) + _CREEP_M_PER_S)
        behind = self._reached_m < self._route.length_m - 0.5 * ARRIVED_M
        if self._seating is not None and self._resistance_n > self._now.free.touch_n:
            wanted = max(
                wanted, min(PRESS_N_PER_S / self._law.stiffness_n_per_m, leg.speed_m_per_s)
            )
        if self._is_at_cap() or not (left_m > 0.0 or self._seating or (behind and _is_loaded(leg))):
            wanted = 0.0
        self._speed_m_per_s = min(speed_override * wanted, self._speed_m_per_s + rate * step_s)
        self._along_m += self._speed_m_per_s * step_s
        if (
            self._reached_m - self._last_reached_m
            > (1.5 * leg.speed_m_per_s + _CREEP_M_PER_S) * step_s
        ):
            # What comes free would be flung on by the wound-up spring.
            borne_m = max(self._resistance_n, 0.0) / self._law.stiffness_n_per_m
            self._along_m = min(self._along_m, self._reached_m + borne_m)
        self._last_reached_m = self._reached_m

    def _give_way(self, force_n: Vec3, torque_nm: Vec3, step_s: float) -> None:
        if not _is_loaded(self._leg):
            return
        self._felt_n = max(self._felt_n, _size_n(self._force_n, self._torque_nm))
        self._taught_n = max(self._taught_n, _size_n(force_n, torque_nm))
        press_n = self._across(force_n)
        excess_n = scale(self._yielded_m, -FOLLOWING_STIFFNESS_N_PER_M)
        if norm(press_n) > _FIRM_N:
            share = dot(add(self._force_n, force_n), press_n) / dot(press_n, press_n)
            gain = YIELD_PER_S * step_s / self._law.stiffness_n_per_m
            excess_n = self._across(add_scaled(excess_n, press_n, share))
            self._yielded_m = clip(
                add_scaled(self._yielded_m, excess_n, gain), self._reach_m(self._leg)
            )

    def resume(self, now: ToolEstimate) -> None:
        self._endings.resume(now)
        self._speed_m_per_s = self._stalled_s = self._borne_s = 0.0
        if self._seating is not None:
            self._seating.interrupt()

    def measured(self) -> Measured | None:
        free = self._now.free
        return replace(
            Measured() if self._seating is None else self._seating.measured(),
            depth_m=None,
            travel_m=self._reached_m,
            sensor_offset_n=free.offset_n if free.heard_s else None,
        )


def _is_loaded(leg: Leg) -> bool:
    first, last = leg.first, leg.last
    return not first.force_n == first.torque_nm == last.force_n == last.torque_nm == ZERO


def _size_n(force_n: Vec3, torque_nm: Vec3) -> float:
    return math.hypot(norm(force_n), norm(torque_nm) / REACH_M_PER_RAD)
