"""What was learned, as lines in space: the axes, the area of the search, and the taught path."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from skills.control.setpoint import push_axes
from skills.demonstration import Array
from skills.geometry import Vec3, vec3
from skills.learning.features.averaging import inverse, rotated
from skills.path import PathAxes
from skills.primitive import Primitive
from skills.spatial import Frame, Pose

AXIS_M = 0.009
_AROUND = np.linspace(0.0, 2.0 * np.pi, 33)


class Axes(NamedTuple):
    """Line segments of shape (n, 2, 3) round the origin, in the primitive's frame."""

    driven: Array
    compliant: Array
    pressed: Array


def axes_of(primitive: Primitive) -> Axes:
    """What is driven has an arrow or an arc; what yields, a double arrow or a ring."""
    push, turn = primitive.slide_direction, primitive.rotation.direction
    slides = [np.array(axis) for axis in primitive.translation.compliant_axes]
    return Axes(
        driven=_joined(
            [arrow(np.zeros(3), 1.4 * AXIS_M * np.array(push))] if push else [],
            [_arc(turn)] if turn else [],
        ),
        compliant=_joined(
            [arrow(np.zeros(3), way * AXIS_M * axis) for axis in slides for way in (-1.0, 1.0)],
            [segments(_circle(axis, 0.5 * AXIS_M)) for axis in primitive.rotation.compliant_axes],
        ),
        pressed=_joined(
            [arrow(np.zeros(3), AXIS_M * np.array(face.direction)) for face in primitive.faces]
        ),
    )


def search_box(primitive: Primitive, tip_m: Array, start_xyzw: Array) -> Array | None:
    """Shape (2, 4, 3): the search's square in the base, at the start and at the expected entry."""
    search, seat, direction = primitive.search, primitive.seat, primitive.slide_direction
    if search is None or seat is None or direction is None:
        return None
    push, offset_m = np.array(direction), np.array(search.offset_m)
    if primitive.frame is Frame.BASE:
        push, offset_m = (rotated(inverse(start_xyzw), each) for each in (push, offset_m))
    x, y, _ = np.reshape(push_axes(vec3(push)), (3, 3)).T
    entry_m = max(seat.travel_m - (seat.depth_m or seat.travel_m), 0.0)
    corners_m = search.range_m * np.array([x + y, y - x, -x - y, x - y])
    corners_m += offset_m - (offset_m @ push) * push
    levels_m = np.array([corners_m, corners_m + entry_m * push])
    in_base_m: Array = tip_m + rotated(start_xyzw, levels_m)
    return in_base_m


def taught_path(
    primitive: Primitive, start: Pose, job_start_xyzw: Array | None, tip_in_tool_m: Vec3
) -> Array | None:
    """Shape (n, 3): where the path takes the tip, in the base, from a step's start."""
    if (path := primitive.path) is None:
        return None
    shifts_m = np.array([point.position_m for point in path.points])
    turns = Rotation.from_rotvec([point.turn_rad for point in path.points])
    at_start, center_m = Rotation.from_quat(start.orientation), np.array(primitive.center_in_tool_m)
    if primitive.frame is Frame.BASE:
        tools = turns * at_start
    else:
        axes = at_start
        if path.axes is PathAxes.JOB:
            known = job_start_xyzw is not None
            axes = Rotation.from_quat(job_start_xyzw) if known else at_start * turns[0].inv()
        shifts_m, tools = axes.apply(shifts_m), axes * turns
    centers_m = start.position_m + at_start.apply(center_m) + shifts_m
    tips_m: Array = centers_m + tools.apply(tip_in_tool_m - center_m)
    return tips_m


def cross(center_m: Array, across: Array, size_m: float) -> Array:
    """An upright ×, whose width lies along `across`."""
    arms_m = size_m * np.array([np.add(across, (0, 0, 1)), np.subtract(across, (0, 0, 1))])
    return np.stack([center_m - arms_m, center_m + arms_m], axis=1)


def segments(points: Array) -> Array:
    return np.stack([points[:-1], points[1:]], axis=1)


def arrow(tail: Array, head: Array) -> Array:
    return np.concatenate([[[tail, head]], _barbs(head, head - tail)])


def _barbs(head: Array, way: Array) -> Array:
    x, y, z = 0.2 * AXIS_M * np.reshape(push_axes(vec3(way / np.linalg.norm(way))), (3, 3)).T
    return np.array([[head, head - z + 0.4 * side] for side in (x, -x, y, -y)])


def _circle(axis: Vec3, radius_m: float) -> Array:
    x, y, _ = np.reshape(push_axes(axis), (3, 3)).T
    points: Array = radius_m * (np.outer(np.cos(_AROUND), x) + np.outer(np.sin(_AROUND), y))
    return points


def _arc(axis: Vec3) -> Array:
    points = _circle(axis, 0.8 * AXIS_M)[:-6]
    return np.concatenate([segments(points), _barbs(points[-1], points[-1] - points[-3])])


def _joined(*lists: list[Array]) -> Array:
    return np.concatenate([np.empty((0, 2, 3)), *(part for parts in lists for part in parts)])
