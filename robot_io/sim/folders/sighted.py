"""A teacher who sees the part, with a person's error, and leads it by a springy hand.

The hand pulls the tip toward where it believes the waypoints to be. When it is held up, it looks
closer and wiggles. It works in the fixture's axes, and acts through a wrench alone.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from robot_io.sim.flaws import any_way
from robot_io.sim.folders.description import Waypoint, bulge_m
from robot_io.sim.folders.placing import Placing
from robot_io.sim.hand import Effort, Hand
from skills.geometry import (
    ZERO,
    Mat3,
    Vec3,
    add,
    add_scaled,
    clip,
    compose,
    cross,
    dot,
    matrix_from_rotation_vector,
    norm,
    rotate,
    scale,
    sub,
    turn_between,
    unrotate,
)

REST_S = 0.3  # before the first movement
_PATIENCE_S = 8.0  # at one waypoint
_THERE_M, _THERE_RAD = 0.0008, math.radians(2.0)
_LOOK_S = 0.3  # time constant of the error, while the teacher looks closer
_LEAN_PER_S = 4.0  # how fast an error that stays adds to the effort, in springs
_RELAX_S = 0.3
_MOST_LEAN_N, _MOST_LEAN_NM = 5.0, 0.4  # across the movement
_NUDGE_N, _NUDGE_NM, _NUDGE_SPRINGS = 1.2, 0.1, 6.0
_TIP_NS_PER_M = 30.0


class Goal(NamedTuple):
    tip_m: Vec3
    turn_rad: Vec3
    press_n: Vec3 = ZERO
    press_nm: Vec3 = ZERO


class Leg(NamedTuple):
    """One movement of the hand."""

    here: Goal
    there: Goal
    waypoint: Waypoint
    must_arrive: bool = True  # the teacher keeps trying when it is held up

    def at(self, share: float) -> Goal:
        goal = _between(self.here, self.there, self.waypoint.about_m, share)
        aside_m = bulge_m(self.here.tip_m, self.waypoint.via_m, self.there.tip_m, share)
        return goal._replace(tip_m=add(goal.tip_m, aside_m))


class Muscle:
    """A spring, and a lean that builds up while an error stays. It serves force and torque."""

    def __init__(self, stiffness: float, most_lean: float, nudge: float) -> None:
        self._stiffness = stiffness
        self._most_lean = most_lean
        self._nudge = nudge  # with which it overcomes the arm's friction, when it aims
        self._lean = ZERO

    def pull(self, error: Vec3, way: Vec3, most: float, aim: float, step_s: float) -> Vec3:
        """At most `most` along `way`. Across it, `aim` firms the spring, and 0 lets it yield."""
        lag, leaning = dot(error, way), dot(self._lean, way)
        aside, lean = add_scaled(error, way, -lag), add_scaled(self._lean, way, -leaning)
        gain = self._stiffness * _LEAN_PER_S * step_s
        if aim:
            lean = clip(add_scaled(lean, aside, aim * gain), self._most_lean)
        else:
            lean = scale(lean, 1.0 - step_s / _RELAX_S)
        along = min(self._stiffness * lag + leaning + gain * lag, most)
        self._lean = add_scaled(lean, way, max(along - self._stiffness * lag, min(leaning, 0.0)))
        if aim:
            lean = add(lean, clip(scale(aside, _NUDGE_SPRINGS * self._stiffness), self._nudge))
        return add_scaled(add_scaled(lean, aside, self._stiffness * (aim or 0.6)), way, along)


class SightedTeacher:
    """Its habits come from the hand's seed."""

    def __init__(self, hand: Hand, placing: Placing, start_orientation: Mat3) -> None:
        self._hand, self._placing, self._start_orientation = hand, placing, start_orientation
        draw = hand.random.uniform
        self._slowness = draw(0.85, 1.15)
        self._strength = draw(0.88, 1.2)
        self._easing = draw(0.3, 1.0)  # 1 comes to rest at every waypoint
        self._lets_go = draw(0.0, 1.0) < 0.5
        self._wiggle_n, self._wiggle_rad_per_s = draw(2.0, 3.5), math.tau * draw(1.8, 3.0)
        self._push = Muscle(draw(1500.0, 2500.0), _MOST_LEAN_N, _NUDGE_N)
        self._twist = Muscle(draw(10.0, 16.0), _MOST_LEAN_NM, _NUDGE_NM)
        self._error_m = any_way(hand.random, draw(0.0003, 0.001))
        self._error_rad = any_way(hand.random, math.radians(draw(0.5, 1.3)))
        self._swerve_m = any_way(hand.random, draw(0.0, 0.002))
        # Most people take a closer look as they near the part; the others need a bump.
        self._kept_error = draw(0.0, 0.2) if draw(0.0, 1.0) < 0.6 else 1.0
        self._error_share = 0.0
        self._rest_s = REST_S
        self._last = Effort()

    def follow(self, waypoints: Sequence[Waypoint]) -> Iterator[Effort]:
        yield from self._hand.rest(self._rest_s)
        for index, leg in enumerate(self._legs(waypoints)):
            yield from self._move(leg, first=index == 0)
        if self._lets_go:
            force_n, torque_nm, _, _ = self._last
            for share in self._hand.during(0.3):
                yield Effort(scale(force_n, 1 - share), scale(torque_nm, 1 - share), "let go", 0.3)

    def _legs(self, waypoints: Sequence[Waypoint]) -> list[Leg]:
        part = self._placing.part(self._hand.tool)
        start = self._start_orientation
        turn_rad = rotate(start, turn_between(start, part.orientation))
        axis = rotate(start, (0.0, 0.0, 1.0))
        phase_rad = scale(axis, dot(turn_rad, axis))
        here = Goal(part.tip_m, turn_rad)
        written_rad = ZERO
        legs = []
        for waypoint in waypoints:
            written_rad = waypoint.turn_rad or written_rad
            turn_rad = add(written_rad, phase_rad) if waypoint.ignores_phase else written_rad
            press_n = scale(waypoint.press_n, self._strength) if waypoint.press_n else here.press_n
            press_nm = (
                scale(waypoint.press_nm, self._strength) if waypoint.press_nm else here.press_nm
            )
            there = Goal(waypoint.tip_m or here.tip_m, turn_rad, press_n, press_nm)
            legs.append(Leg(here, there, waypoint))
            here = legs[-1].at(1.0)
        return legs

    def _progress(self, leg: Leg) -> Iterator[tuple[float, float]]:
        """For each cycle of a movement, the share of its time and that of its way."""
        for share in self._hand.during(leg.waypoint.duration_s * self._slowness):
            yield share, share + self._easing * (share * share * (3.0 - 2.0 * share) - share)

    def _move(self, leg: Leg, first: bool) -> Iterator[Effort]:
        here, there, waypoint, must_arrive = leg
        hand, about_m = self._hand, waypoint.about_m
        way, axis = unit(sub(there.tip_m, here.tip_m)), ZERO
        if waypoint.turn_rad is not None:
            axis = unit(sub(there.turn_rad, here.turn_rad), 2 * _THERE_RAD)
        aim = 0.0 if waypoint.by_feel else 1.0
        for share, eased in self._progress(leg):
            goal = leg.at(eased)
            if about_m is not None:
                way = unit(cross(axis, sub(goal.tip_m, about_m)))
            elif waypoint.via_m is not None:
                way = unit(sub(leg.at(eased + 0.01).tip_m, goal.tip_m))
            if first:
                self._error_share = min(3.0 * share, 1.0) + (self._kept_error - 1.0) * eased
                swerve = math.sin(math.pi * min(1.4 * share, 1.0)) ** 2
                goal = goal._replace(tip_m=add_scaled(goal.tip_m, self._swerve_m, swerve))
            yield self._effort(goal, way, axis, waypoint, aim, waypoint.name)
        goal = leg.at(1.0)
        began_s = hand.time_s
        for _ in hand.during(_PATIENCE_S if must_arrive else 0.0):
            off_m, off_rad = self._errors(goal, 0.0)
            if dot(off_m, way) < _THERE_M and dot(off_rad, axis) < _THERE_RAD:
                break
            late_s = hand.time_s - began_s
            if late_s < 0.1:  # it takes a moment to notice
                yield self._effort(goal, way, axis, waypoint, aim, waypoint.name)
                continue
            self._error_share *= 1.0 - hand.step_s / _LOOK_S
            wiggling = goal._replace(press_n=add(goal.press_n, self._wiggle(way, late_s)))
            yield self._effort(wiggling, way, axis, waypoint, 2.0, "correct")

    def _wiggle(self, way: Vec3, late_s: float) -> Vec3:
        """A force that circles across the movement, and swells and fades."""
        side = unit(cross(way, (0.36, 0.48, 0.8)))
        angle_rad = self._wiggle_rad_per_s * late_s
        size_n = self._wiggle_n * abs(math.sin(2.0 * late_s))
        return add_scaled(
            scale(side, size_n * math.cos(angle_rad)),
            cross(way, side),
            size_n * math.sin(angle_rad),
        )

    def _errors(self, goal: Goal, error_share: float) -> tuple[Vec3, Vec3]:
        part = self._placing.part(self._hand.tool)
        turn_rad = add_scaled(goal.turn_rad, self._error_rad, error_share)
        wanted = compose(matrix_from_rotation_vector(turn_rad), self._start_orientation)
        return (
            sub(add_scaled(goal.tip_m, self._error_m, error_share), part.tip_m),
            rotate(wanted, turn_between(part.orientation, wanted)),
        )

    def _effort(
        self, goal: Goal, way: Vec3, axis: Vec3, waypoint: Waypoint, aim: float, phase: str
    ) -> Effort:
        tool, step_s = self._hand.tool, self._hand.step_s
        scene_from_fixture = self._placing.scene_from_fixture
        off_m, off_rad = self._errors(goal, self._error_share)
        lever_m = rotate(tool.scene_from_tool, self._placing.tip_in_tool_m)
        tip_m_per_s = add(tool.velocity_m_per_s, cross(tool.spin_rad_per_s, lever_m))
        force_n = self._push.pull(off_m, way, waypoint.most_n * self._strength, aim, step_s)
        force_n = add_scaled(force_n, unrotate(scene_from_fixture, tip_m_per_s), -_TIP_NS_PER_M)
        force_n = rotate(scene_from_fixture, add(force_n, goal.press_n))
        twist_aim = aim
        if waypoint.levels:
            off_rad, twist_aim = self._errors(goal, 0.0)[1], 1.0
        most_nm = waypoint.most_nm * self._strength
        torque_nm = self._twist.pull(off_rad, axis, most_nm, twist_aim, step_s)
        torque_nm = add(
            rotate(scene_from_fixture, add(torque_nm, goal.press_nm)), cross(lever_m, force_n)
        )
        self._last = Effort(force_n, torque_nm, phase, 0.3 if aim else 0.7)
        return self._last


def _between(here: Goal, there: Goal, about_m: Vec3 | None, share: float) -> Goal:
    turned_rad = scale(sub(there.turn_rad, here.turn_rad), share)
    if about_m is None:
        tip_m = add_scaled(here.tip_m, sub(there.tip_m, here.tip_m), share)
    else:
        arm_m = rotate(matrix_from_rotation_vector(turned_rad), sub(here.tip_m, about_m))
        tip_m = add(about_m, arm_m)
    press_n = add_scaled(here.press_n, sub(there.press_n, here.press_n), share)
    press_nm = add_scaled(here.press_nm, sub(there.press_nm, here.press_nm), share)
    return Goal(tip_m, add(here.turn_rad, turned_rad), press_n, press_nm)


def unit(vector: Vec3, least: float = 1e-6) -> Vec3:
    length = norm(vector)
    return scale(vector, 1.0 / length) if length > least else ZERO
