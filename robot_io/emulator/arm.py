"""The arm's physics, under the controller's Cartesian impedance law at 1 kHz."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from robot_io.emulator.model import RANGES_RAD, arm_in_scene, placement
from robot_io.sim.engine import STEP_S, mujoco
from robot_io.sim.floating import clear_start
from robot_io.sim.hand import Effort, ToolMotion
from robot_io.sim.scene import Scene
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Mat3, Vec3, add, rotate, sub, turn_between, unrotate
from skills.spatial import Frame

Six = tuple[float, ...]  # x, y, z, about x, about y, about z

_DESIGN_INERTIA = (8.0, 8.0, 8.0, 0.1, 0.1, 0.1)  # from which a ratio becomes a damper
_ELBOW_NM_PER_RAD, _ELBOW_NMS_PER_RAD = 10.0, 4.0
_GIVE_S = 0.008  # real joints spread a blow that these rigid ones pass on within one step
_ELBOW_EVERY = 20  # steps between updates of the null space
_BRAKE_NM_PER_RAD, _BRAKE_NMS_PER_RAD = 20000.0, 200.0


class SetPoint(NamedTuple):
    """Six-vectors are in the task frame."""

    position_m: Vec3
    base_from_tool: Mat3
    stiffness: Six = (2000.0, 2000.0, 2000.0, 200.0, 200.0, 200.0)
    damping_ratio: Six = (0.7,) * 6
    wrench: Six = (0.0,) * 6


class Arm:
    """Starts at rest at the scene's start.

    Attributes:
        jacobian: Shape (6, 7), in base axes.
        exerted: The spring's wrench plus the added one, in the task frame.
    """

    def __init__(self, scene: Scene, task_frame: Frame, payload_error: float) -> None:
        self.model = arm_in_scene(scene, payload_error)
        self.data = data = mujoco.MjData(self.model)
        self.joints_rad, self.joint_speeds = data.qpos[:7], data.qvel[:7]
        self.jacobian = np.zeros((6, 7))
        self.exerted: Six = (0.0,) * 6
        self._full_jacobian = np.zeros((6, self.model.nv))
        self._in_tool = task_frame is Frame.TOOL
        self._site = self.model.site("wrist").id
        self._site_position = data.site_xpos[self._site]
        self._site_turn = data.site_xmat[self._site]
        self._torques, self._sensed = data.qfrc_applied[:7], data.sensordata
        self._push = data.xfrc_applied[self.model.body("tool").id, :3]
        self._pushed_n = ZERO
        self._steps = 0
        self._elbow = np.zeros(7)
        self._origin_m, self.joints_rad[:] = placement(scene)
        reach(self, clear_start(scene), self._origin_m, RANGES_RAD)
        self._posture_rad = self.joints_rad.copy()
        mujoco.mj_forward(self.model, data)
        self._borne = self._sensed.copy()

    def motion(self) -> ToolMotion:
        """In the scene's frame."""
        return ToolMotion(
            sub(self.position_m, self._origin_m),
            self.base_from_tool,
            self.velocity_m_per_s,
            self.spin_rad_per_s,
        )

    def wrist_load(self) -> tuple[Vec3, Vec3]:
        """What the tool puts on the wrist, weight included: in tool axes, about its origin."""
        fx, fy, fz, tx, ty, tz = self._borne.tolist()
        return (-fx, -fy, -fz), (-tx, -ty, -tz)

    def mass_matrix(self) -> np.ndarray:
        full = np.zeros((self.model.nv, self.model.nv))
        mujoco.mj_fullM(self.model, self.data, full)
        return full[:7, :7]

    def push_tool(self, force_in_base_n: Vec3) -> None:
        self._push += sub(force_in_base_n, self._pushed_n)  # a gripped part pulls there too
        self._pushed_n = force_in_base_n

    def brake(self, on: bool) -> None:
        self.model.qpos_spring[:7] = self.joints_rad
        self.model.jnt_stiffness[:7] = _BRAKE_NM_PER_RAD * on
        self.model.dof_damping[:7] = _BRAKE_NMS_PER_RAD * on

    def step(self, set_point: SetPoint | None, hand: Effort | None) -> None:
        """One millisecond. No set-point: the drives are off. The hand is behind the sensor."""
        force_n, torque_nm = (ZERO, ZERO) if set_point is None else self._impedance(set_point)
        if hand is not None:
            force_n, torque_nm = add(force_n, hand.force_n), add(torque_nm, hand.torque_nm)
        self._torques[:] = np.dot(force_n + torque_nm, self.jacobian) + self._elbow_torques()
        mujoco.mj_step2(self.model, self.data)
        self._borne += (self._sensed - self._borne) * (STEP_S / (STEP_S + _GIVE_S))
        self.look()

    def look(self) -> None:
        mujoco.mj_step1(self.model, self.data)
        full = self._full_jacobian
        mujoco.mj_jacSite(self.model, self.data, full[:3], full[3:], self._site)
        self.jacobian = full[:, :7]
        vx, vy, vz, wx, wy, wz = self.jacobian.dot(self.joint_speeds).tolist()
        self.position_m: Vec3 = tuple(self._site_position.tolist())
        self.base_from_tool: Mat3 = tuple(self._site_turn.tolist())
        self.velocity_m_per_s, self.spin_rad_per_s = (vx, vy, vz), (wx, wy, wz)

    def _impedance(self, set_point: SetPoint) -> tuple[Vec3, Vec3]:
        """In base axes. The damper comes from the stiffness, so a slack spring has next to none."""
        turn = self.base_from_tool
        error_m = sub(set_point.position_m, self.position_m)
        error_rad = turn_between(turn, set_point.base_from_tool)
        if self._in_tool:
            errors = unrotate(turn, error_m) + error_rad
            speeds = unrotate(turn, self.velocity_m_per_s) + unrotate(turn, self.spin_rad_per_s)
        else:
            errors = error_m + rotate(turn, error_rad)
            speeds = self.velocity_m_per_s + self.spin_rad_per_s
        stiffness, ratios, added = set_point[2:]
        self.exerted = tuple(k * e + w for k, e, w in zip(stiffness, errors, added, strict=True))
        fx, fy, fz, tx, ty, tz = (
            exerted - 2.0 * ratio * math.sqrt(k * inertia) * speed
            for exerted, ratio, k, inertia, speed in zip(
                self.exerted, ratios, stiffness, _DESIGN_INERTIA, speeds, strict=True
            )
        )
        if self._in_tool:
            return rotate(turn, (fx, fy, fz)), rotate(turn, (tx, ty, tz))
        return (fx, fy, fz), (tx, ty, tz)

    def _elbow_torques(self) -> np.ndarray:
        """A soft spring on the one joint motion that leaves the tool where it is."""
        if self._steps % _ELBOW_EVERY == 0:
            self._elbow = np.linalg.svd(self.jacobian)[2][6]
        self._steps += 1
        elbow = self._elbow
        pull = _ELBOW_NM_PER_RAD * elbow.dot(self._posture_rad - self.joints_rad)
        torques: np.ndarray = elbow * (pull - _ELBOW_NMS_PER_RAD * elbow.dot(self.joint_speeds))
        return torques


class Chain(Protocol):
    joints_rad: np.ndarray
    jacobian: np.ndarray
    position_m: Vec3
    base_from_tool: Mat3

    def look(self) -> None:
        """Bring the pose and the Jacobian up to date with the joints."""


def reach(arm: Chain, start: ToolMotion, origin_m: Vec3, ranges_rad: tuple[float, ...]) -> None:
    """Inverse kinematics by damped least squares, from the present posture."""
    for _ in range(300):
        arm.look()
        turn = arm.base_from_tool
        error = np.array(
            sub(add(start.position_m, origin_m), arm.position_m)
            + rotate(turn, turn_between(turn, start.scene_from_tool))
        )
        size = np.linalg.norm(error)
        if size < 1e-9:
            break
        j = arm.jacobian
        step = j.T @ np.linalg.solve(j @ j.T + 1e-4 * np.eye(6), error * min(1.0, 0.1 / size))
        arm.joints_rad += step
    if size > 1e-6 or np.any(np.abs(arm.joints_rad) > ranges_rad):
        raise InvalidInputError("the arm cannot reach that start; use a smaller offset or tilt")
