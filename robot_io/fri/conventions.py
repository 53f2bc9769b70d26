"""Telling from the arm's own behaviour the frame and the sign that no datagram states."""

from itertools import pairwise

import numpy as np

from robot_io.fri.probe import Sample
from skills.geometry import Vec3, rotate, sub, turn_between, unrotate
from skills.spatial import Frame

_LEAST_STEP_RAD, _MOST_STEP_RAD = 2e-4, 0.1  # of the joints, between two samples
_LEAST_MOTION = 0.01  # metres and radians together
_CLEARLY_BETTER = 5.0
_LEAST_PUSH_N = 5.0
_LEAST_YIELD_M, _MOST_YIELD_M = 0.0003, 0.05


def frame_from_motion(samples: list[Sample]) -> Frame | None:
    """In whose axes the Jacobian times the joints' steps gives the tool's steps."""
    errors, motion = dict.fromkeys(Frame, 0.0), 0.0
    for before, after in pairwise(samples):
        step_rad = np.subtract(after.measurement().joints_rad, before.measurement().joints_rad)
        if not _LEAST_STEP_RAD < np.linalg.norm(step_rad) < _MOST_STEP_RAD:
            continue
        predicted = np.add(before.jacobian(), after.jacobian()) @ step_rad / 2.0
        (before_m, turn), (after_m, after_turn) = before.pose(), after.pose()
        shift_m, turn_rad = sub(after_m, before_m), turn_between(turn, after_turn)
        motion += float(np.linalg.norm(shift_m + turn_rad))
        errors[Frame.BASE] += float(np.linalg.norm(predicted - (shift_m + rotate(turn, turn_rad))))
        errors[Frame.TOOL] += float(
            np.linalg.norm(predicted - (unrotate(turn, shift_m) + turn_rad))
        )
    best, other = sorted(errors, key=errors.__getitem__)
    return (
        best if motion > _LEAST_MOTION and errors[other] > _CLEARLY_BETTER * errors[best] else None
    )


def yielding_to(samples: list[Sample], forces_in_tool_n: list[Vec3]) -> float | None:
    """The cosine between changes of the force and of the position; None if nobody pushed.

    An arm held by a spring yields along the load on it, so a true load gives nearly 1.
    """
    poses = [sample.pose() for sample in samples]
    shifts_m = np.array([position_m for position_m, _ in poses])
    forces_n = np.array([rotate(p[1], f) for p, f in zip(poses, forces_in_tool_n, strict=True)])
    shifts_m -= shifts_m.mean(axis=0)
    forces_n -= forces_n.mean(axis=0)
    push_n, yield_m = (np.linalg.norm(np.ptp(each, axis=0)) for each in (forces_n, shifts_m))
    if not (_LEAST_PUSH_N < push_n < np.inf and _LEAST_YIELD_M < yield_m < _MOST_YIELD_M):
        return None
    # Weighed by the yield, so that the noise of a long rest does not drown a short push.
    weights = np.linalg.norm(shifts_m, axis=1, keepdims=True)
    forces_n, shifts_m = forces_n * weights, shifts_m * weights
    return float(np.sum(forces_n * shifts_m) / np.linalg.norm(forces_n) / np.linalg.norm(shifts_m))
