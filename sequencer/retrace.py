"""Undoing a motion.

A fixed offset cannot do that: how far a failed step got is known only afterwards, a stiff move
wedges a part that went in compliantly, and a goal's travel range holds on a retry only if the
retry starts as far out as the first try did.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

from skills.conditions import Condition, RotationCondition, TravelCondition
from skills.geometry import (
    Vec3,
    add,
    dot,
    matrix_from_quaternion,
    norm,
    rotate,
    scale,
    sub,
    turn_between,
)
from skills.primitive import Channel, Primitive
from skills.program import Action, Attempt, Outcome, Role
from skills.spatial import Frame, Pose
from skills.tasks import Move

MOST_ATTEMPTS = 2  # to undo one motion
_NOTHING_TO_UNDO_M = 0.0005
_NOTHING_TO_UNDO_RAD = 0.005
_ASTRAY_M = 0.05  # past the way back
_ASTRAY_RAD = 0.5
_SPARE_S = 10.0
_AMBIGUOUS_RAD = 3.0  # from here on, two poses no longer tell how far the tool has turned
_BRAKING_S = 0.3  # at full speed, the last stretch that is taken slowly
_CREEP = 0.2  # of the speed


@dataclass(frozen=True)
class Motion:
    """A step as it was done, and where its first try began."""

    action: Action
    done: Attempt
    origin: Pose


def retrace(motion: Motion, last: Attempt, exactly: bool) -> Generator[Action, Attempt, Attempt]:
    """Take the tool back from where `last` left it. Gives the latest attempt, which may be `last`.

    Args:
        exactly: Finish slowly. What follows may yield along this motion, and would let the tool
            coast on, so that the retry seems to get further than the first try did.
    """
    action, done = motion.action, motion.done
    # The way back, the spring unwinding and winding up again: none takes longer than `done` did.
    timeout_s = min(2.0 * (done.end_s - done.start_s) + _SPARE_S, 3600.0)
    limits = replace(action.limits, max_duration_s=None)
    back = replace(action, timeout_s=timeout_s, limits=limits, role=Role.BACK_OFF)
    if isinstance(action.task, Move):
        task = replace(action.task, to=motion.origin, by_m=None, by_rad=None)
        return (yield replace(back, task=task))
    if not isinstance(action.task, Primitive):
        return last

    primitive = replace(action.task, timeout_s=timeout_s)
    # Never further back than the first try began either, or errors would add up over the tries.
    behind = _progress(primitive, done.start, motion.origin)
    travel_m, rotation_rad = _progress(primitive, done.start, last.final.pose)
    if primitive.rotation.direction is not None and done.rotation_rad > _AMBIGUOUS_RAD:
        rotation_rad = done.rotation_rad
    travel_m, rotation_rad = travel_m - max(behind[0], 0.0), rotation_rad - max(behind[1], 0.0)

    # With a pitch, travel decides, unless the tool mostly turned on the spot.
    on_the_spot = travel_m < 0.5 * rotation_rad * (primitive.pitch_m_per_rad or 0.0)
    turning = on_the_spot or travel_m <= _NOTHING_TO_UNDO_M
    way, least = (rotation_rad, _NOTHING_TO_UNDO_RAD) if turning else (travel_m, _NOTHING_TO_UNDO_M)
    slowly = min(way, _BRAKING_S * primitive.speeds[turning]) if exactly else 0.0
    for stretch, share in ((way - slowly, 1.0), (slowly, _CREEP)):
        if stretch > least:
            last = yield replace(back, task=_backwards(primitive, done, turning, stretch, share))
            if last.outcome is not Outcome.GOAL_REACHED:
                break
    return last


def _progress(primitive: Primitive, start: Pose, end: Pose) -> tuple[float, float]:
    """Travel [m] and turn [rad] along the primitive's directions; zero where it has none."""
    before, after = map(matrix_from_quaternion, (start.orientation, end.orientation))
    center_m = primitive.center_in_tool_m
    shift_in_base_m = sub(
        add(end.position_m, rotate(after, center_m)),
        add(start.position_m, rotate(before, center_m)),
    )

    def along(direction: Vec3 | None, in_base: Vec3) -> float:
        if direction is None:
            return 0.0
        if primitive.frame is Frame.BASE:
            return dot(in_base, direction)
        # Halfway between the two poses' directions, a pivot about the tip counts as no travel.
        halfway = add(rotate(before, direction), rotate(after, direction))
        return dot(in_base, halfway) / max(norm(halfway), 1e-9)

    return (
        along(primitive.translation.direction, shift_in_base_m),
        along(primitive.rotation.direction, rotate(before, turn_between(before, after))),
    )


def _backwards(
    primitive: Primitive, done: Attempt, turning: bool, way: float, speed_share: float
) -> Primitive:
    translation, rotation = _reversed(primitive.translation), _reversed(primitive.rotation)
    if speed_share < 1.0:  # with a pitch, the other speed follows
        linear, angular = (speed_share * speed for speed in primitive.speeds)
        speeds = (None, angular) if turning else (linear, None)
        primitive = replace(primitive, speed_m_per_s=speeds[0], speed_rad_per_s=speeds[1])
    if turning:
        goal = Condition(rotation=RotationCondition(min_rad=way, axis=rotation.direction))
    else:
        goal = Condition(travel=TravelCondition(min_m=way, axis=translation.direction))
    swung_m = min(done.rotation_rad, 2.0) * norm(primitive.center_in_tool_m)
    astray = (
        Condition(travel=TravelCondition(min_m=2.0 * (done.travel_m + swung_m) + _ASTRAY_M)),
        Condition(rotation=RotationCondition(min_rad=done.rotation_rad + _ASTRAY_RAD)),
    )
    return replace(
        primitive,
        translation=translation,
        rotation=rotation,
        goal=goal,
        jam=None,
        abort=Condition(any_of=astray),
    )


def _reversed(channel: Channel) -> Channel:
    if channel.direction is None:
        return channel
    return replace(channel, direction=scale(channel.direction, -1.0))
