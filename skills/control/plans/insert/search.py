"""Finding the way in, once the part has landed beside it.

A *sweep* tilts the part and drags it over the surface in lanes. Toward its low side, the low edge
dips into a hole and is steered to the far wall. Toward its high side, a post's edge rises into a
bore likewise. So a lane catches whatever lies within about a part's radius of it, however tight
the fit. A *spiral* keeps the part upright, and must pass within the clearance or the chamfer.
"""

import math

from skills.assembly import SearchStrategy
from skills.control.phases import After, Aside, Next, Past, Phase, Stalled, When
from skills.control.plans.insert.lanes import lanes
from skills.control.plans.insert.motions import Motions
from skills.control.plans.insert.tool_length import ToolLength
from skills.control.setpoint import ACROSS, Setpoint, Z, across, flat
from skills.control.tuning import (
    CAUGHT_S,
    MOST_FALSE_FINDS,
    PLAY_M,
    SPIRAL_SPACING_M,
    STAND_UP_S,
    STILL_M,
    TILT_RAD_PER_S,
    TWIST_STEP_RAD,
)
from skills.geometry import ZERO, Vec3, add, add_scaled, clip, dot, norm, scale, sub
from skills.program import Verdict

_SURE_OF_TIP_M = 0.012


class Searcher:
    """One search round a centre. `find` can be asked again after a find that came to nothing.

    Attributes:
        top_m: The depth of the surface.
    """

    def __init__(
        self, motions: Motions, center_m: Vec3, variant: int, found: Next, exhausted: Next
    ) -> None:
        self._motions, self._servo, self._search = motions, motions.servo, motions.search
        self._center_m, self._found, self._exhausted = center_m, found, exhausted
        # Diagonal to the tool's axes, so that a rectangular part leads with a corner.
        self._heading_rad = (
            math.pi / 4.0 + (0.0, 1.5, 1.0, 0.5)[variant % 4] * math.pi + 0.2 * (variant // 4)
        )
        self.top_m = self._highest_m = self._servo.z_m
        self._supported_m = self._servo.position_m
        self._passes = [
            (add(center_m, across(self._heading_rad, sign * reach_m, aside_m)), twist_rad)
            for aside_m, reach_m, twist_rad in lanes(self._search, variant)
            for sign in (-1.0, 1.0, -1.0)
        ][::-1]
        self._length = ToolLength(across(self._heading_rad, 1.0))
        self._felt_tip = self._hanging = False
        self._spiral_rad = self._stuck_s = self._anchor_m = 0.0
        self._false_finds = 0

    @property
    def has_dipped(self) -> bool:
        """Whether the part has been below the surface."""
        return self._false_finds > 0

    @property
    def _dropped(self) -> bool:
        return self._servo.z_m > self.top_m + self._motions.drop_m

    def find(self) -> Phase | Verdict:
        """Leads to `found` once the part has dropped below the surface, upright."""
        if not self._dropped:
            return self._go_on()
        self._false_finds += 1
        return self._exhausted() if self._false_finds > MOST_FALSE_FINDS else self._climb_back()

    def _go_on(self) -> Phase | Verdict:
        if self._search.strategy is SearchStrategy.SPIRAL:
            return self._spiral()
        if not self._felt_tip:
            return self._feel_for_tip()
        self._update_tip(_SURE_OF_TIP_M)
        if not self._passes:
            return self._exhausted()
        goal_m, twist_rad = self._passes.pop()
        self._motions.felt.entry.slide_m = self.top_m  # whatever it dipped into was no way in
        x, y, _ = across(self._heading_rad, 0.0, -self._search.tilt_rad)

        def stand_up() -> Phase:
            return self._stand_up(goal_m, twist_rad)

        lean_rad = add(self._servo.upright_rad, (x, y, twist_rad))
        return self._drag(goal_m, lean_rad, self._go_on, stand_up)

    def _drag(self, goal_m: Vec3, lean_rad: Vec3, arrived: Next, caught: Next) -> Phase:
        motions, servo, search = self._motions, self._servo, self._search
        servo.anchor()
        way = flat(sub(goal_m, servo.position_m))
        way = scale(way, 1.0 / max(norm(way), 1e-9))
        beyond_m = add_scaled(goal_m, way, 0.02)  # friction makes the tip trail its set-point
        setpoint = motions.pushing(search.force_n)
        setpoint.aim_m_per_s, setpoint.turn_rad = search.speed_m_per_s, lean_rad
        setpoint.side_n = 1.5 * search.force_n + 1.0
        self._anchor_m, self._stuck_s, self._hanging = -math.inf, 0.0, False

        def steer(asked: Setpoint, time_s: float) -> None:
            self._feel(way)
            asked.hover_m = self.top_m + 1.5 * motions.drop_m if self._hanging else None
            # A hanging part is let sink first, in case this is a chamfer.
            asked.aim_m = beyond_m if self._dropped or not self._hanging else None

        def is_caught() -> bool:
            borne = servo.resistance_n > 0.2 * search.force_n
            return (self._dropped and borne) or self._stuck_s > CAUGHT_S

        def has_fallen() -> bool:
            past_m = dot(sub(servo.position_m, self._supported_m), way)
            return self._hanging and past_m > 2.0 * PLAY_M

        def has_arrived() -> bool:
            return dot(sub(servo.position_m, goal_m), way) >= 0.0 and not self._hanging

        return Phase(
            "search",
            setpoint,
            [
                (When(is_caught), caught),
                (When(has_fallen), self._climb_back),
                (When(has_arrived), arrived),
            ],
            vary=steer,
            slides=True,
        )

    def _feel(self, way: Vec3) -> None:
        """Whether something bears the dragged part, and for how long something has held it back."""
        servo, force_n = self._servo, self._search.force_n
        self._highest_m = min(self._highest_m, servo.z_m)
        if servo.turned and servo.resistance_n > 0.3 * force_n and self._stuck_s <= 0.02:
            self._length.sample(servo)
        else:
            self._length.interrupt()
        if norm(servo.force_n) > 0.2 * force_n:
            self._hanging = False
            if not self._dropped:
                self._supported_m = servo.position_m
        elif servo.z_m > self.top_m + 0.2 * self._motions.drop_m:
            self._hanging = True
        if (gone_m := dot(servo.position_m, way)) > self._anchor_m + 2.0 * STILL_M:
            self._anchor_m, self._stuck_s = gone_m, 0.0
        blocked = -dot(servo.force_n, way) > max(servo.resistance_n, 0.0) * 0.7 + 1.5
        self._stuck_s += servo.step_s * (1.0 if blocked else 0.1)

    def _stand_up(self, goal_m: Vec3, twist_rad: float) -> Phase:
        """Right the part while it is held against the wall that caught it."""
        motions, servo, search = self._motions, self._servo, self._search
        entry, force_n = motions.felt.entry, 1.3 * search.force_n
        entry.slide_m = max(entry.slide_m or 0.0, self.top_m)  # a tilted tip rides high
        way = flat(sub(goal_m, servo.position_m))
        setpoint = motions.pushing(force_n)
        setpoint.yields_m = ACROSS
        # A part that is out of phase rides up the wall, and would then be pushed off its hole.
        in_phase = search.twist_rad < TWIST_STEP_RAD
        setpoint.nudge_n = scale(
            way, (0.7 if in_phase else 0.3) * search.force_n / max(norm(way), 1e-9)
        )
        setpoint.turn_share = search.tilt_rad / TILT_RAD_PER_S / STAND_UP_S

        def right(asked: Setpoint, time_s: float) -> None:
            swing_rad = min(search.twist_rad, 0.04) * math.sin(2.0 * math.tau * time_s / STAND_UP_S)
            asked.turn_rad = add(servo.upright_rad, (0.0, 0.0, twist_rad + swing_rad))
            if servo.z_m > self.top_m + 2.0 * motions.drop_m:
                asked.nudge_n = ZERO

        def shake() -> Phase | Verdict:
            if self._dropped:
                return self._end_of_catch()
            swing_rad = min(search.twist_rad, TWIST_STEP_RAD)
            return motions.wiggle(
                "stand up",
                force_n,
                0.5 + 7.0 * swing_rad,
                self.top_m + motions.drop_m - servo.z_m,
                swing_rad,
                self._end_of_catch,
                self._end_of_catch,
                scale(setpoint.nudge_n, 0.6 * in_phase),
            )

        slipped_off = Aside(servo.position_m, 2.0 * PLAY_M)
        upright = After(STAND_UP_S)
        return Phase(
            "stand up",
            setpoint,
            [(slipped_off, self._end_of_catch), (upright, shake)],
            vary=right,
        )

    def _end_of_catch(self) -> Phase | Verdict:
        self._servo.anchor()
        return self._found() if self._dropped else self._go_on()

    def _climb_back(self) -> Phase:
        """The part has gone over the fixture's edge: lift it back to where something bore it."""
        motions, servo, force_n = self._motions, self._servo, self._search.force_n
        spot_m = add(self._supported_m, clip(flat(sub(self._center_m, self._supported_m)), 0.0015))

        def landed() -> Phase | Verdict:
            self._supported_m, motions.felt.entry.slide_m = servo.position_m, self.top_m
            return self._go_on()

        def land() -> Phase:
            sunk = Past(self.top_m + motions.drop_m)
            return Phase(
                "search",
                motions.pushing(force_n),
                [(Stalled(force_n, 0.0), landed), (sunk, landed)],
            )

        def come_back() -> Phase:
            return motions.fly("search", spot_m, servo.target_rad, land)

        servo.anchor()
        return motions.rise("search", self._highest_m - 0.001, 3.0 * force_n, come_back, come_back)

    def _spiral(self) -> Phase:
        motions, servo, search = self._motions, self._servo, self._search
        pitch_m = (search.spacing_m or SPIRAL_SPACING_M) / math.tau  # per radian
        setpoint = motions.pushing(search.force_n)
        setpoint.aim_m_per_s = 3.0 * search.speed_m_per_s
        setpoint.side_n = 1.5 * search.force_n + 1.0

        def wind(asked: Setpoint, time_s: float) -> None:
            radius_m = pitch_m * self._spiral_rad
            self._spiral_rad += search.speed_m_per_s * servo.step_s / max(radius_m, 0.0015)
            spot_m = add(self._center_m, across(self._spiral_rad + self._heading_rad, radius_m))
            asked.aim_m = add(spot_m, sub(spot_m, servo.position_m))  # past it by friction's lag
            twist_rad = search.twist_rad * math.sin(0.6 * time_s / max(search.twist_rad, 1e-3))
            asked.turn_rad = add(servo.upright_rad, (0.0, 0.0, twist_rad))
            if servo.resistance_n > 0.2 * search.force_n:
                self._supported_m = servo.position_m

        def dipped() -> Phase | Verdict:
            servo.anchor()
            return self._found()

        covered = When(lambda: pitch_m * self._spiral_rad > math.sqrt(2.0) * search.range_m)
        return Phase(
            "search",
            setpoint,
            [(Past(self.top_m + 0.6 * motions.drop_m), dipped), (covered, self._exhausted)],
            vary=wind,
            slides=True,
        )

    def _feel_for_tip(self) -> Phase:
        """Slide a little each way, upright: friction's torque tells how long the tool is."""
        servo, here_m, self._felt_tip = self._servo, self._servo.position_m, True

        def measure() -> Phase | Verdict:
            # Flat on the surface, the centre of pressure wanders, so this is only a rough measure.
            self._update_tip(2.0 * _SURE_OF_TIP_M)
            self._length = ToolLength(across(self._heading_rad, 1.0))
            return self._go_on()

        def back() -> Phase:
            goal_m = add(here_m, across(self._heading_rad, 0.0005))
            return self._drag(goal_m, servo.target_rad, measure, measure)

        goal_m = add(here_m, across(self._heading_rad, 0.002))
        return self._drag(goal_m, servo.target_rad, back, back)

    def _update_tip(self, beyond_m: float) -> None:
        length_m = self._length.length_m()
        if length_m is not None and abs(length_m - self._servo.center_m[2]) > beyond_m:
            self._supported_m = add(self._supported_m, self._servo.move_center(length_m, Z))
