"""Poses as programs write them."""

from collections.abc import Mapping, Sequence
from typing import Any

from compliant_skills.errors import ClientError
from compliant_skills.v1.geometry_pb2 import Pose

AnyPose = Pose | Mapping[str, Any] | Sequence[float]


def as_pose(pose: AnyPose) -> Pose:
    if isinstance(pose, Pose):
        return pose
    if isinstance(pose, Mapping):
        return Pose(**pose)
    if len(pose) != 7:
        raise ClientError(f"a pose is x, y, z, qx, qy, qz, qw, but this has {len(pose)} numbers")
    return Pose(position_m=named("xyz", pose[:3]), orientation=named("xyzw", pose[3:]))


def named(components: str, values: Sequence[float]) -> Any:
    return dict(zip(components, map(float, values), strict=True))
