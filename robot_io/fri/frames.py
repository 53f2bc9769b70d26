"""Telling the axes of the controller's Jacobian and wrenches, which no datagram states."""

import math
from itertools import pairwise

import numpy as np

from robot_io.commissioning.probe import Sample
from robot_io.fri.codec import (
    Floats,
    FriMeasurement,
    decode_jacobian,
    decode_measurement,
    split_pose,
)
from skills.geometry import rotate, sub, turn_between, unrotate
from skills.spatial import Frame

_AXIS_TOLERANCE = 0.02
_LEAST_STEP_RAD, _MOST_STEP_RAD = 2e-4, 0.1  # of the joints, between two samples
_LEAST_MOTION = 0.01  # metres and radians together
_CLEARLY_BETTER = 5.0


def frame_at_rest(datagram: bytes, pose: Floats) -> Frame | None:
    """From the first joint, which turns about the z axis of the arm's foot.

    None if its column fits both frames or, as when the controller's base is not the foot, neither.
    """
    (x, y, _), base_from_tool = split_pose(pose)
    column = [row[0] for row in decode_jacobian(datagram)]
    velocity, spin = (-y, x, 0.0), (0.0, 0.0, 1.0)
    expected = {
        Frame.BASE: velocity + spin,
        Frame.TOOL: unrotate(base_from_tool, velocity) + unrotate(base_from_tool, spin),
    }
    fits = [frame for frame, own in expected.items() if math.dist(own, column) < _AXIS_TOLERANCE]
    return fits[0] if len(fits) == 1 else None


def frame_from_motion(samples: list[Sample]) -> Frame | None:
    """In whose axes the Jacobian times the joints' steps gives the tool's steps."""
    errors, motion = dict.fromkeys(Frame, 0.0), 0.0
    for before, after in pairwise(samples):
        step_rad = np.subtract(sampled(after).joints_rad, sampled(before).joints_rad)
        if not _LEAST_STEP_RAD < np.linalg.norm(step_rad) < _MOST_STEP_RAD:
            continue
        predicted = np.add(decode_jacobian(before.raw), decode_jacobian(after.raw)) @ step_rad / 2.0
        turn = before.base_from_tool
        shift_m = sub(after.position_m, before.position_m)
        turn_rad = turn_between(turn, after.base_from_tool)
        motion += math.hypot(*shift_m, *turn_rad)
        errors[Frame.BASE] += math.dist(predicted, shift_m + rotate(turn, turn_rad))
        errors[Frame.TOOL] += math.dist(predicted, unrotate(turn, shift_m) + turn_rad)
    best, other = sorted(errors, key=errors.__getitem__)
    return (
        best if motion > _LEAST_MOTION and errors[other] > _CLEARLY_BETTER * errors[best] else None
    )


def sampled(sample: Sample) -> FriMeasurement:
    """The measurement behind one of this driver's samples."""
    measurement = decode_measurement(sample.raw)
    assert measurement is not None  # only sound datagrams are sampled
    return measurement
