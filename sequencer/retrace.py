"""Undoing a motion.

A fixed offset cannot do that: how far a failed step got is known only afterwards, a stiff move
wedges a part that went in compliantly, and a goal's travel range holds on a retry only if the
retry starts as far out as the first try did.
"""

from dataclasses import replace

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
from skills.program import Action, Attempt, Role
from skills.spatial import Frame, Pose
from skills.tasks import Move

_NOTHING_TO_UNDO_M = 0.0005
_NOTHING_TO_UNDO_RAD = 0.005
_ASTRAY_M = 0.05  # past the way back
_ASTRAY_RAD = 0.5
_SPARE_S = 10.0
_AMBIGUOUS_RAD = 3.0  # from here on, two poses no longer tell how far the tool has turned


def retrace(action: Action, done: Attempt, now: Pose) -> Action | None:
    """What takes the tool from `now` back to where `done` began; None if it is as good as there."""
    task: Primitive | Move | None = None
    # The way back, the spring unwinding and winding up again: none takes longer than `done` did.
    timeout_s = min(2.0 * (done.end_s - done.start_s) + _SPARE_S, 3600.0)
    if isinstance(action.task, Move):
        task = replace(action.task, to=done.start, by_m=None, by_rad=None)
    elif isinstance(action.task, Primitive):
        task = _backwards(replace(action.task, timeout_s=timeout_s), done, now)
    if task is None:
        return None
    limits = replace(action.limits, max_duration_s=None)
    return replace(action, task=task, timeout_s=timeout_s, limits=limits, role=Role.BACK_OFF)


def _backwards(primitive: Primitive, done: Attempt, now: Pose) -> Primitive | None:
    before = matrix_from_quaternion(done.start.orientation)
    after = matrix_from_quaternion(now.orientation)
    center_m = primitive.center_in_tool_m
    shift_in_base_m = sub(
        add(now.position_m, rotate(after, center_m)),
        add(done.start.position_m, rotate(before, center_m)),
    )
    turn_in_base_rad = rotate(before, turn_between(before, after))

    def along(direction: Vec3 | None, in_base: Vec3) -> float:
        if direction is None:
            return 0.0
        if primitive.frame is Frame.BASE:
            return dot(in_base, direction)
        # Halfway between the two poses' directions, a pivot about the tip counts as no travel.
        halfway = add(rotate(before, direction), rotate(after, direction))
        return dot(in_base, halfway) / max(norm(halfway), 1e-9)

    travel_m = along(primitive.translation.direction, shift_in_base_m)
    rotation_rad = along(primitive.rotation.direction, turn_in_base_rad)
    if primitive.rotation.direction is not None and done.rotation_rad > _AMBIGUOUS_RAD:
        rotation_rad = done.rotation_rad

    translation, rotation = _reversed(primitive.translation), _reversed(primitive.rotation)
    # With a pitch, travel decides, unless the tool mostly turned on the spot.
    turned_on_the_spot = travel_m < 0.5 * rotation_rad * (primitive.pitch_m_per_rad or 0.0)
    if travel_m > _NOTHING_TO_UNDO_M and not turned_on_the_spot:
        goal = Condition(travel=TravelCondition(min_m=travel_m, axis=translation.direction))
    elif rotation_rad > _NOTHING_TO_UNDO_RAD:
        goal = Condition(rotation=RotationCondition(min_rad=rotation_rad, axis=rotation.direction))
    else:
        return None
    furthest_rad = max(done.rotation_rad, norm(turn_in_base_rad)) + _ASTRAY_RAD
    astray = (
        Condition(travel=TravelCondition(min_m=2.0 * norm(shift_in_base_m) + _ASTRAY_M)),
        Condition(rotation=RotationCondition(min_rad=furthest_rad)),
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
