"""A UR5e whose joints are position servos, with a force/torque sensor in its flange.

The links' lengths, masses and inertias are those of MuJoCo Menagerie's UR5e (BSD-3-Clause,
copyright 2018 ROS Industrial Consortium). The servos and the feel of freedrive are our guesses.
"""

import math
from typing import Any

import numpy as np

from robot_io.emulator.arm import reach
from robot_io.emulator.model import placement
from robot_io.emulator.values import TOOL_CENTER_M, TOOL_MASS_KG
from robot_io.sim.engine import STEP_S, build_model, mujoco, tool_body_xml
from robot_io.sim.floating import clear_start
from robot_io.sim.hand import Effort, ToolMotion
from robot_io.sim.scene import Scene, numbers
from skills.geometry import Mat3, Vec3, sub

FLANGE_TO_TCP_M = 0.03

_HALF = math.pi / 2
# Per link: where it sits on the last, its joint's axis, its mass, centre of mass and inertia.
_LINKS = (
    ('pos="0 0 0.163" quat="0 0 0 1"', "0 0 1", 3.7, "0 0 0", "0.0103 0.0103 0.0067"),
    ('pos="0 0.138 0" quat="1 0 1 0"', "0 1 0", 8.393, "0 0 0.2125", "0.134 0.134 0.0151"),
    ('pos="0 -0.131 0.425"', "0 1 0", 2.275, "0 0 0.196", "0.0312 0.0312 0.0041"),
    ('pos="0 0 0.392" quat="1 0 1 0"', "0 1 0", 1.219, "0 0.127 0", "0.0026 0.0026 0.0022"),
    ('pos="0 0.127 0"', "0 0 1", 1.219, "0 0 0.1", "0.0026 0.0026 0.0022"),
    ('pos="0 0 0.1"', "0 1 0", 0.1889, "0 0.077 0", "0.0001 0.00013 0.0001"),
)
_MOTOR_KG_M2 = (1.0, 1.0, 1.0, 0.1, 0.1, 0.1)
_SERVO_NM_PER_RAD = np.array((2e4, 2e4, 2e4, 2e3, 2e3, 2e3))  # about 35 N/mm at the tool
_SERVO_LAG_S = 0.008
_FREE_NMS_PER_RAD = (0.5, 0.5, 0.5, 0.02, 0.02, 0.02)
_FREE_FRICTION_NM = (0.35, 0.35, 0.25, 0.1, 0.08, 0.08)  # as on the emulated LWR4+
_RANGES_RAD = (math.tau, math.tau, math.pi, math.tau, math.tau, math.tau)
_SENSOR_LAG_S = 0.004
_INVERSE_EVERY = 4  # steps between updates of the inverse Jacobian


class UrArm:
    """Starts at rest at the scene's start, which is where the emulated LWR4+ has it."""

    def __init__(self, scene: Scene) -> None:
        self._origin_m = placement(scene).origin_m
        self.model = _model(scene, self._origin_m)
        self.data = data = mujoco.MjData(self.model)
        self.joints_rad, self._speeds = data.qpos[:6], data.qvel[:6]
        self._full_jacobian = np.zeros((6, self.model.nv))
        self.jacobian = self._full_jacobian[:, :6]
        self._site = self.model.site("wrist").id
        self._site_position = data.site_xpos[self._site]
        self._site_turn = data.site_xmat[self._site]
        self._target_rad, self._torques = self.model.qpos_spring[:6], data.qfrc_applied[:6]
        self._push = data.xfrc_applied[self.model.body("tool").id, :3]
        self._steps, self._inverse = 0, np.eye(6)
        level = scene.START_ORIENTATION[8] >= -0.5
        ready = (-1.3, 1.3, -math.pi, -1.8, 0.0) if level else (-1.3, 1.9, -2.17, -_HALF, -0.2)
        self.joints_rad[:] = (-1.8, *ready)
        reach(self, clear_start(scene), self._origin_m, _RANGES_RAD)
        self.set_freedrive(False)
        mujoco.mj_forward(self.model, data)
        self._sensed = data.sensordata
        self._borne = self._sensed.copy()

    def motion(self) -> ToolMotion:
        """In the scene's frame."""
        vx, vy, vz, wx, wy, wz = self.jacobian.dot(self._speeds).tolist()
        position_m = sub(self.position_m, self._origin_m)
        return ToolMotion(position_m, self.base_from_tool, (vx, vy, vz), (wx, wy, wz))

    def wrist_load(self) -> tuple[Vec3, Vec3]:
        """What the tool puts on the wrist, weight included: in tool axes, about the TCP."""
        fx, fy, fz, tx, ty, tz = self._borne.tolist()
        return (-fx, -fy, -fz), (-tx, -ty, -tz)

    def push_tool(self, force_in_base_n: Vec3) -> None:
        self._push[:] = force_in_base_n

    def set_freedrive(self, on: bool) -> None:
        model = self.model
        self._target_rad[:] = self.joints_rad
        model.jnt_stiffness[:6] = 0.0 if on else _SERVO_NM_PER_RAD
        model.dof_damping[:6] = _FREE_NMS_PER_RAD if on else _SERVO_NM_PER_RAD * _SERVO_LAG_S
        model.dof_frictionloss[:6] = _FREE_FRICTION_NM if on else 0.0

    def step(self, twist: list[float] | None, hand: Effort | None) -> None:
        """One millisecond at this speed of the TCP, in base axes. The hand is behind the sensor."""
        if twist is not None:
            if self._steps % _INVERSE_EVERY == 0:
                self._inverse = np.linalg.inv(self.jacobian) * STEP_S
            self._steps += 1
            self._target_rad += self._inverse.dot(twist)
        self._torques[:] = np.dot(hand.force_n + hand.torque_nm, self.jacobian) if hand else 0.0
        mujoco.mj_step2(self.model, self.data)
        self._borne += (self._sensed - self._borne) * (STEP_S / (STEP_S + _SENSOR_LAG_S))
        self.look()

    def look(self) -> None:
        mujoco.mj_step1(self.model, self.data)
        full = self._full_jacobian
        mujoco.mj_jacSite(self.model, self.data, full[:3], full[3:], self._site)
        self.position_m: Vec3 = tuple(self._site_position.tolist())
        self.base_from_tool: Mat3 = tuple(self._site_turn.tolist())


def _model(scene: Scene, origin_m: Vec3) -> Any:
    xml = tool_body_xml(
        scene,
        f'pos="0 {0.1 + FLANGE_TO_TCP_M} 0" quat="-1 1 0 0" gravcomp="1"',
        f'<inertial pos="{numbers(TOOL_CENTER_M)}" mass="{TOOL_MASS_KG}"'
        ' diaginertia="1e-3 1e-3 5e-4"/>',
    )
    for link, motor in zip(reversed(_LINKS), reversed(_MOTOR_KG_M2), strict=True):
        place, axis, mass_kg, center_m, inertia = link
        xml = (
            f'<body {place} gravcomp="1"><joint axis="{axis}" armature="{motor}" stiffness="1"'
            f' damping="1" frictionloss="1"/>'
            f'<inertial pos="{center_m}" mass="{mass_kg}" diaginertia="{inertia}"/>{xml}</body>'
        )
    return build_model(scene, xml, origin_m, gravity=True)
