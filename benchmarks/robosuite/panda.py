"""robosuite's Panda behind the interface of a real arm. The TCP lies between its fingers."""

from typing import Any

import numpy as np

from robot_io.robot import RobotStatus
from robot_io.sim.engine import mujoco
from robot_io.sim.hand import ToolMotion
from skills.control.signals import Command, Measurement
from skills.demonstration import Array
from skills.geometry import Mat3, Vec3, rotate, turn_between, vec3

CYCLE_S = 0.002  # robosuite's own step
_NOISE = (0.1,) * 3 + (0.003,) * 3  # standard deviations [N, Nm]
_PARKED_NM_PER_RAD, _PARKED_NMS_PER_RAD = 2000.0, 100.0
_ELBOW_NM_PER_RAD, _ELBOW_NMS_PER_RAD = 10.0, 5.0
_CLOSING_S = 0.5
_OPEN_M = 0.03


class Panda:
    """Its motors get Jᵀ · wrench and gravity, one cycle late. The base is robosuite's world."""

    def __init__(self, env: Any, seed: int) -> None:
        self.model, self.data = env.sim.model._model, env.sim.data._data
        model, arm = self.model, env.robots[0]
        gripper = arm.gripper["right"]
        joints = [model.joint(name) for name in arm.robot_model.joints]
        self._angles = [joint.qposadr[0] for joint in joints]
        self._dofs = [joint.dofadr[0] for joint in joints]
        self._ranges_rad = np.array([joint.range for joint in joints])
        self._motors = [model.actuator(name).id for name in arm.robot_model.actuators]
        self._fingers = [model.joint(name).qposadr[0] for name in gripper.joints]
        self._finger_motors = [model.actuator(name).id for name in gripper.actuators]
        self._tcp = self.data.site(gripper.important_sites["grip_site"])
        self._force, self._torque = (
            self.data.sensor(gripper.important_sensors[name]) for name in ("force_ee", "torque_ee")
        )
        self._sensor = self.data.site(model.sensor(self._force.id).objid[0])
        self._hand = model.site_bodyid[self._sensor.id]
        self._chance = np.random.default_rng(seed)
        self._acting = self._written = Command()
        self._posture_rad = self._parked_rad = self.data.qpos[self._angles]

    def place(self, position_m: Vec3, base_from_tool: Mat3) -> None:
        """Set the joints so that the TCP is there, with the fingers open."""
        data = self.data
        data.qpos[self._fingers] = (_OPEN_M, -_OPEN_M)
        for _ in range(400):
            mujoco.mj_kinematics(self.model, data)
            mujoco.mj_comPos(self.model, data)
            now = self.motion()
            turn_rad = rotate(base_from_tool, turn_between(now.scene_from_tool, base_from_tool))
            error = np.array([*np.subtract(position_m, now.position_m), *turn_rad])
            if np.abs(error).max() < 1e-6:
                self._posture_rad = self._parked_rad = data.qpos[self._angles]
                return
            step_rad = np.linalg.pinv(self._jacobian(), rcond=1e-3) @ error
            step_rad /= max(1.0, 10.0 * np.abs(step_rad).max())
            data.qpos[self._angles] = np.clip(
                data.qpos[self._angles] + step_rad, *self._ranges_rad.T
            )
        raise RuntimeError(f"the Panda cannot reach {position_m}")

    def grasp(self) -> None:
        """Close the fingers while all else is kept where it is, and then let it settle."""
        kept = self.data.qpos.copy()
        self.data.ctrl[self._finger_motors] = 0.0
        for _ in range(round(_CLOSING_S / CYCLE_S)):
            self._step(Command())
            kept[self._fingers] = self.data.qpos[self._fingers]
            self.data.qpos[:] = kept
        self.data.qvel[:] = 0.0
        for _ in range(round(_CLOSING_S / CYCLE_S)):
            self._step(Command())

    def motion(self) -> ToolMotion:
        twist = (self._jacobian() @ self.data.qvel[self._dofs]).tolist()
        position_m, axes = vec3(self._tcp.xpos.tolist()), tuple(self._tcp.xmat.tolist())
        return ToolMotion(position_m, axes, vec3(twist[:3]), vec3(twist[3:]))

    @property
    def free_running(self) -> bool:
        return True

    def read(self) -> Measurement:
        command, self._acting = self._acting, self._written
        self._step(command)
        load = (self._load() + self._chance.standard_normal(6) * _NOISE).tolist()
        position_m, axes = vec3(self._tcp.xpos.tolist()), tuple(self._tcp.xmat.tolist())
        return Measurement(CYCLE_S, position_m, axes, vec3(load[:3]), vec3(load[3:]))

    def write(self, command: Command) -> None:
        if self._written.engage and not command.engage:
            self._parked_rad = self.data.qpos[self._angles]
        self._written = command

    def status(self) -> RobotStatus:
        return RobotStatus(cycle_s=CYCLE_S)

    def close(self) -> None:
        """The environment is its owner's to close."""

    def _step(self, command: Command) -> None:
        data = self.data
        angles_rad, speeds = data.qpos[self._angles], data.qvel[self._dofs]
        if command.engage:
            axes, jacobian = self._tcp.xmat.reshape(3, 3), self._jacobian()
            torques_nm = jacobian.T @ np.concatenate(
                [axes @ command.force_n, axes @ command.torque_nm]
            )
            elbow = np.linalg.svd(jacobian)[2][-1]  # the motion that leaves the TCP still
            pull_nm = _ELBOW_NM_PER_RAD * (self._posture_rad - angles_rad)
            torques_nm += elbow * (elbow @ (pull_nm - _ELBOW_NMS_PER_RAD * speeds))
        else:
            torques_nm = _PARKED_NM_PER_RAD * (self._parked_rad - angles_rad)
            torques_nm -= _PARKED_NMS_PER_RAD * speeds
        data.ctrl[self._motors] = torques_nm + data.qfrc_bias[self._dofs]
        mujoco.mj_step(self.model, data)

    def _jacobian(self) -> Array:
        rows = np.empty((6, self.model.nv))
        mujoco.mj_jacSite(self.model, self.data, rows[:3], rows[3:], self._tcp.id)
        return rows[:, self._dofs]

    def _load(self) -> Array:
        """On the tool, about the TCP and in its axes. MuJoCo's sensor gives the opposite."""
        axes, sensor_m = self._sensor.xmat.reshape(3, 3), self._sensor.xpos
        weight_n = self.model.body_subtreemass[self._hand] * self.model.opt.gravity
        force_n = -axes @ self._force.data
        torque_nm = (
            -axes @ self._torque.data
            + np.cross(sensor_m - self._tcp.xpos, force_n)
            - np.cross(self.data.subtree_com[self._hand] - self._tcp.xpos, weight_n)
        )
        in_base = np.array([force_n - weight_n, torque_nm])
        return np.ravel(in_base @ self._tcp.xmat.reshape(3, 3))
