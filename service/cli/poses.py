"""Poses as people type and read them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from skills.errors import InvalidInputError, within
from skills.geometry import Quaternion, vec3
from skills.spatial import Pose, abc_from_quaternion

if TYPE_CHECKING:
    from compliant_skills import Client

POSE_FORM = "x,y,z,qx,qy,qz,qw"


def pose_from(text: str, flag: str) -> Any:
    """A `Pose` message from metres and a quaternion."""
    from compliant_skills.v1 import geometry_pb2
    from service.messages import to_message

    try:
        x, y, z, *orientation = map(float, text.split(","))
        quaternion = Quaternion(*orientation)
    except (ValueError, TypeError):
        raise InvalidInputError(
            f"must be seven numbers, {POSE_FORM}, but is {text[:100]!r}", flag
        ) from None
    with within(flag):
        return to_message(Pose(vec3((x, y, z)), quaternion), geometry_pb2.Pose)


def named_poses(given: Sequence[str], client: "Client") -> dict[str, Any]:
    """From `NAME=x,y,z,qx,qy,qz,qw` or `NAME=@WAYPOINT`."""
    poses: dict[str, Any] = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise InvalidInputError(f"must be NAME={POSE_FORM}, but is {text[:100]!r}", "--pose")
        flag = f"--pose {name[:100]}"
        if name in poses:
            raise InvalidInputError("is given twice", flag)
        if not value.startswith("@"):
            poses[name] = pose_from(value, flag)
        elif (waypoint := client.waypoints().get(value[1:])) is not None:
            poses[name] = waypoint
        else:
            raise InvalidInputError(f"no waypoint is named {value[1:101]!r}", flag)
    return poses


def pose_text(pose: Any) -> str:
    """As `pose_from` reads it."""
    at, q = pose.position_m, pose.orientation
    return ",".join(
        f"{round(part, 5) + 0.0:.5f}" for part in (at.x, at.y, at.z, q.x, q.y, q.z, q.w)
    )


def orientation_words(q: Any) -> str:
    parts = ", ".join(f"{round(part, 4) + 0.0:.4f}" for part in (q.x, q.y, q.z, q.w))
    a, b, c = (
        round(math.degrees(angle), 2) + 0.0
        for angle in abc_from_quaternion(Quaternion(q.x, q.y, q.z, q.w))
    )
    return f"{parts} (qx, qy, qz, qw); A {a:.2f}, B {b:.2f}, C {c:.2f} degrees"
