"""Picking the still poses for a calibration out of the driver's samples."""

import math
from collections import deque

import numpy as np

from robot_io.commissioning.calibration import StillPose
from robot_io.commissioning.probe import Sample
from skills.geometry import Vec3, norm, turn_between, unrotate, vec3

STILL_S = 0.6
_STILL_M, _STILL_RAD = 0.0005, 0.003
_NEW_TILT_RAD = math.radians(10.0)


class StillPoses:
    """Takes a pose whenever the tool has rested at a tilt that is new."""

    def __init__(self, gravity_in_base: Vec3, still_n: float = 1.0) -> None:
        self._still_n = still_n
        self.poses: list[StillPose] = []
        self._gravity_in_base = gravity_in_base
        self._resting: deque[Sample] = deque()

    def add(self, sample: Sample) -> None:
        if self._resting and not _alike(self._resting[0], sample, self._still_n):
            self._resting.clear()
        if sample.reading is None:
            return
        self._resting.append(sample)
        if sample.robot_s - self._resting[0].robot_s < STILL_S:
            return
        gravity = np.mean(
            [unrotate(each.base_from_tool, self._gravity_in_base) for each in self._resting], axis=0
        )
        force_n, torque_nm = np.mean(np.array([each.reading for each in self._resting]), axis=0)
        self._resting.clear()
        apart = _NEW_TILT_RAD * norm(self._gravity_in_base)
        if all(math.dist(gravity, pose.gravity_in_tool) > apart for pose in self.poses):
            self.poses.append(StillPose(vec3(gravity), vec3(force_n), vec3(torque_nm)))


def _alike(first: Sample, later: Sample, still_n: float) -> bool:
    return (
        first.reading is not None
        and later.reading is not None
        and math.dist(first.reading[0], later.reading[0]) < still_n
        and math.dist(first.position_m, later.position_m) < _STILL_M
        and norm(turn_between(first.base_from_tool, later.base_from_tool)) < _STILL_RAD
    )
