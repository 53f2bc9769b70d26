"""Undoing a motion.

A fixed offset cannot do that: how far a failed step got is known only afterwards, a stiff move
wedges a part that went in compliantly, and a goal's travel range holds on a retry only if the
retry starts where the first try did.
"""

from collections.abc import Generator
from dataclasses import replace

from sequencer.motions import Motion, is_near
from skills.conditions import Condition, RotationCondition, TravelCondition
from skills.control.plans.retrace import NEAR_M, NEAR_RAD, WayBack
from skills.control.route import Route
from skills.geometry import cross, dot, matrix_from_quaternion, norm, scale
from skills.primitive import Channel, Primitive
from skills.program import Action, Attempt, Outcome, Role
from skills.tasks import Course, Move, Realign, Withdraw

MOST_ATTEMPTS = 2  # to undo one motion
_ASTRAY_M = 0.05  # past the way back
_ASTRAY_RAD = 0.5
_SPARE_S = 10.0
_AMBIGUOUS_RAD = 2.0  # from here on, two poses alone no longer tell how far the tool has turned

Retracing = Generator[Action, Attempt, tuple[Attempt, bool]]


def retrace(motion: Motion, last: Attempt, strayed: bool) -> Retracing:
    """Take the tool back from where `last` left it.

    Args:
        strayed: The try broke a bound, so nothing may follow unless the tool gets all the way back.

    Returns:
        The latest attempt, which may be `last`, and whether the job can go on from there.
    """
    action = motion.action
    limits = replace(action.limits, max_duration_s=None)
    back = replace(
        action, limits=limits, role=Role.BACK_OFF, course=None, abort=None, begun_at=None
    )
    moving_back = replace(back, timeout_s=_SPARE_S, timeout_follows_way=True)
    if isinstance(action.task, Move):
        move = replace(action.task, to=motion.start, by_m=None, by_rad=None)
        course = Course(motion.start, scale(motion.turned_in_base_rad, -1.0))
        last = yield replace(moving_back, task=move, course=course)
        return last, last.outcome is Outcome.GOAL_REACHED
    if not isinstance(action.task, Primitive):
        return last, True
    if action.task.path is not None:
        route = Route(action.task, action.task.path, motion.start, action.job_start)
        reached_m = min(motion.path_m, route.length_m)
        if way_back := route.way_back(action.task, reached_m, last.final.pose):
            last = yield replace(moving_back, task=way_back)
        return last, way_back is None or last.outcome is Outcome.GOAL_REACHED

    expected_rad = motion.rotation_rad if motion.rotation_rad > _AMBIGUOUS_RAD else 0.0
    withdraw = Withdraw(_backwards(action.task, motion), motion.start, expected_rad)
    pose = last.final.pose
    left = WayBack(withdraw).left(pose.position_m, matrix_from_quaternion(pose.orientation))
    if left[0] > NEAR_M or left[1] > NEAR_RAD:
        ways_s = [way / speed for way, speed in zip(left, action.task.speeds, strict=True) if speed]
        # The spring may have to wind up as it did on the way in.
        timeout_s = min(2.0 * max(motion.duration_s, *ways_s) + _SPARE_S, 3600.0)
        last = yield replace(back, task=withdraw, timeout_s=timeout_s)
        if last.outcome is not Outcome.GOAL_REACHED:
            return last, False
    if is_near(last.final.pose, motion.start):
        return last, True
    last = yield replace(moving_back, task=Realign(withdraw.primitive, motion.start))
    held_by_its_guide = last.outcome is Outcome.JAMMED and not strayed
    return last, held_by_its_guide or last.outcome is Outcome.GOAL_REACHED


def _backwards(primitive: Primitive, motion: Motion) -> Primitive:
    """The same law the other way, without what serves only to get a part in."""
    swung_m = min(motion.rotation_rad, 2.0) * norm(primitive.center_in_tool_m)
    arc_m = motion.rotation_rad * (primitive.pitch_m_per_rad or 0.0)
    way_m = max(motion.travel_m + swung_m, min(arc_m, motion.duration_s * primitive.speeds[0]))
    astray = (
        Condition(travel=TravelCondition(min_m=2.0 * way_m + _ASTRAY_M)),
        Condition(rotation=RotationCondition(min_rad=motion.rotation_rad + _ASTRAY_RAD)),
    )
    return Primitive(
        frame=primitive.frame,
        translation=_reversed(_travel_channel(primitive)),
        rotation=_reversed(primitive.rotation),
        pitch_m_per_rad=primitive.pitch_m_per_rad,
        speed_m_per_s=primitive.speed_m_per_s,
        speed_rad_per_s=primitive.speed_rad_per_s,
        center_in_tool_m=primitive.center_in_tool_m,
        gains=primitive.gains,
        force_cap_n=primitive.force_cap_n,
        torque_cap_nm=primitive.torque_cap_nm,
        uncapped=primitive.uncapped,
        rocking=primitive.rocking,
        abort=Condition(any_of=astray),
    )


def _travel_channel(primitive: Primitive) -> Channel:
    """Along faces, the way that the tool slid. It yields toward them, which lets the press off."""
    along = primitive.slide_direction
    if not primitive.faces or along is None:
        return primitive.translation
    into = primitive.faces[0].direction
    beside = cross(along, into)
    yields_beside = len(primitive.faces) > 1 or any(
        abs(dot(axis, beside)) > 0.5 for axis in primitive.translation.compliant_axes
    )
    return Channel(direction=along, compliant_axes=(into, beside) if yields_beside else (into,))


def _reversed(channel: Channel) -> Channel:
    if channel.direction is None:
        return channel
    return replace(channel, direction=scale(channel.direction, -1.0))
