"""From the wrench of the control law to joint torques that the FR3 accepts."""

from collections.abc import Sequence
from typing import Final

from robot_io.commissioning.margins import Floats
from robot_io.franka.kinematics import JOINTS, MAX_TORQUES_NM
from robot_io.franka.options import CYCLE_S, FrankaOptions
from skills.geometry import Vec3

_SHARE_OF_TORQUE: Final = 0.9
_MOST_ELBOW_NM: Final = 3.0  # of the spring, so that it never swings the elbow across
_WALL_NM_PER_RAD = (200.0, 200.0, 200.0, 200.0, 60.0, 60.0, 60.0)
_SLIDING_RAD_PER_S: Final = 0.005  # from which a joint's friction is made up for in full
_TINY_M6: Final = 1e-6  # fades the elbow's torques out in a singularity, which gives them no axis


class JointTorques:
    """The controller adds gravity and most of the friction to these.

    Attributes:
        weakened: In how many cycles a joint could not bear the whole wrench.
        slowed: In how many cycles the torques could not change as fast as was asked.
    """

    def __init__(self, options: FrankaOptions) -> None:
        self.weakened = self.slowed = 0
        self._step_nm = options.torque_rate_nm_per_s * CYCLE_S
        self._damping = options.elbow_damping_nms_per_rad
        self._stiffness = options.elbow_stiffness_nm_per_rad
        self._frictions_nm = options.friction_compensation_nm
        self._wall_rad = options.joint_margin_rad / 2.0
        self._most_nm = [_SHARE_OF_TORQUE * torque for torque in MAX_TORQUES_NM]
        self._posture_rad, self._low_rad, self._high_rad = [0.0] * 7, [0.0] * 7, [0.0] * 7
        self._torques_nm = [0.0] * 7

    def begin(self, joints_rad: Sequence[float]) -> None:
        """Anchor the elbow here. A wall that a joint is past gives way, so that nothing jumps."""
        for index, (joint, angle) in enumerate(zip(JOINTS, joints_rad, strict=True)):
            self._posture_rad[index] = angle
            self._low_rad[index] = min(joint.min_rad + self._wall_rad, angle)
            self._high_rad[index] = max(joint.max_rad - self._wall_rad, angle)

    def exert(
        self,
        force_in_base_n: Vec3,
        torque_in_base_nm: Vec3,
        jacobian: Sequence[float],
        self_motion: Floats,
        joints_rad: Sequence[float],
        speeds_rad_per_s: Sequence[float],
        coriolis_nm: Sequence[float],
        last_nm: Sequence[float],
    ) -> list[float]:
        """The next torques, in a list that the next call reuses.

        Both limits scale all joints alike, since clipping one would turn the wrench aside.

        Args:
            last_nm: What the controller says it last accepted, which a lost answer leaves behind.
        """
        (fx, fy, fz), (tx, ty, tz) = force_in_base_n, torque_in_base_nm
        j, torques_nm, most_nm = jacobian, self._torques_nm, self._most_nm
        elbow = self._elbow(self_motion, joints_rad, speeds_rad_per_s)
        share = 1.0
        for index in range(7):
            at, angle = 6 * index, joints_rad[index]
            torque = j[at] * fx + j[at + 1] * fy + j[at + 2] * fz + coriolis_nm[index]
            torque += j[at + 3] * tx + j[at + 4] * ty + j[at + 5] * tz + elbow * self_motion[index]
            sliding = speeds_rad_per_s[index] / _SLIDING_RAD_PER_S
            sliding = 1.0 if sliding > 1.0 else -1.0 if sliding < -1.0 else sliding
            torque += sliding * self._frictions_nm[index]
            if angle > self._high_rad[index]:
                torque += _WALL_NM_PER_RAD[index] * (self._high_rad[index] - angle)
            elif angle < self._low_rad[index]:
                torque += _WALL_NM_PER_RAD[index] * (self._low_rad[index] - angle)
            if abs(torque) * share > most_nm[index]:
                share = most_nm[index] / abs(torque)
            torques_nm[index] = torque
        largest_nm = self._step_nm
        for index in range(7):
            change_nm = abs(share * torques_nm[index] - last_nm[index])
            if change_nm > largest_nm:
                largest_nm = change_nm
        if share < 1.0 or largest_nm > self._step_nm:
            self.weakened += share < 1.0
            self.slowed += largest_nm > self._step_nm
            pace = self._step_nm / largest_nm
            for index in range(7):
                last = last_nm[index]
                torques_nm[index] = last + pace * (share * torques_nm[index] - last)
        return torques_nm

    def _elbow(
        self, self_motion: Floats, joints_rad: Sequence[float], speeds_rad_per_s: Sequence[float]
    ) -> float:
        """The multiple of `self_motion` that damps the elbow and draws it back."""
        square, away, speed, posture_rad = _TINY_M6, 0.0, 0.0, self._posture_rad
        for index in range(7):
            part = self_motion[index]
            square += part * part
            away += part * (joints_rad[index] - posture_rad[index])
            speed += part * speeds_rad_per_s[index]
        most: float = _MOST_ELBOW_NM * square**0.5
        spring = min(max(self._stiffness * away, -most), most)
        return -(spring + self._damping * speed) / square
