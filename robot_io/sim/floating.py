"""The simplest carrier: a weightless rigid body with an arm's inertia and dry friction."""

import math
from collections import deque

from robot_io.sim.engine import STEP_S, TOOL_MASS_KG, build_model, mujoco, tool_body_xml
from robot_io.sim.gripper import gripper_of
from robot_io.sim.hand import ToolMotion
from robot_io.sim.scene import UP, Scene
from skills.errors import InvalidInputError
from skills.geometry import (
    ZERO,
    Quaternion,
    Vec3,
    add_scaled,
    matrix_from_quaternion,
    quaternion_from_matrix,
    rotate,
)

MASS_KG = 3.0
INERTIA_KG_M2 = 0.02
_DRY_FRICTION = (1.0, 1.0, 1.0, 0.1, 0.1, 0.1)  # [N, Nm]
_LIFT_STEP_M = 0.0002
_MOST_LIFT_M = 1.0
_PEAK_WINDOW_S = 0.01


class FloatingTool:
    """A scene's tool, adrift in that scene's frame. It starts at `clear_start`.

    Attributes:
        peak_force_n: The largest 10 ms mean of the load's size so far.
    """

    def __init__(self, scene: Scene, step_s: float = STEP_S) -> None:
        carrier_xml = (
            '<body name="carrier"><freejoint/>'
            f'<inertial pos="0 0 0" mass="{MASS_KG - TOOL_MASS_KG}"'
            f' diaginertia="{INERTIA_KG_M2} {INERTIA_KG_M2} {INERTIA_KG_M2}"/>'
            f"{tool_body_xml(scene)}</body>"
        )
        self._model = build_model(scene, carrier_xml, ZERO, gravity=False, step_s=step_s)
        self._model.dof_frictionloss[:6] = _DRY_FRICTION
        self._data = data = mujoco.MjData(self._model)
        self._qpos, self._qvel, self._applied = data.qpos[:7], data.qvel[:6], data.qfrc_applied[:6]
        self._sensed = data.sensordata
        self._step_s = step_s
        self.gripper = gripper_of(scene, self._model, data)
        self._tool_mass_kg = self._model.body("tool").mass
        self._watch = scene.watch if scene.watches else None
        window = round(_PEAK_WINDOW_S / step_s)
        self._recent_n = deque([0.0] * window, maxlen=window)
        self.peak_force_n = 0.0
        start = scene.asked_start()
        for _ in range(round(_MOST_LIFT_M / _LIFT_STEP_M)):
            if not self.place(start):
                return
            if scene.gripped_body:
                break
            start = start._replace(position_m=add_scaled(start.position_m, UP, _LIFT_STEP_M))
        raise InvalidInputError("the tool starts inside the fixture, and cannot be lifted clear")

    def place(self, tool: ToolMotion) -> bool:
        """Put the tool there, at rest. Returns whether it overlaps a fixture."""
        x, y, z, w = quaternion_from_matrix(tool.scene_from_tool)
        self._qpos[:] = (*tool.position_m, w, x, y, z)
        self._qvel[:] = 0.0
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_collision(self._model, self._data)
        return bool(self._data.ncon)

    def pose(self) -> list[float]:
        """Position, then the quaternion with w first."""
        return self._qpos.tolist()  # type: ignore[no-any-return]

    def motion(self) -> ToolMotion:
        x, y, z, qw, qx, qy, qz = self._qpos.tolist()
        vx, vy, vz, wx, wy, wz = self._qvel.tolist()
        orientation = matrix_from_quaternion(Quaternion(qx, qy, qz, qw))
        return ToolMotion((x, y, z), orientation, (vx, vy, vz), rotate(orientation, (wx, wy, wz)))

    def grip(self, inputs: int) -> int:
        """Work the gripper, if there is one. A part that it holds adds its mass."""
        if (gripper := self.gripper) is None:
            return inputs
        held = gripper.holding
        inputs = gripper.step(inputs, self.motion())
        if gripper.holding != held:
            self._tool_mass_kg[0] = TOOL_MASS_KG + gripper.holding * gripper.parts.mass_kg
        return inputs

    def advance(
        self, force_in_scene_n: Vec3, torque_in_tool_nm: Vec3, duration_s: float
    ) -> tuple[float, ...]:
        """Push at the tool origin. Returns the mean load at the wrist meanwhile, in tool axes."""
        self._applied[:] = force_in_scene_n + torque_in_tool_nm
        steps = round(duration_s / self._step_s)
        fx = fy = fz = tx = ty = tz = 0.0
        recent_n = self._recent_n
        px, py, pz = self.gripper.load_in_tool_n if self.gripper else ZERO
        for _ in range(steps):
            mujoco.mj_step(self._model, self._data)
            a, b, c, d, e, f = self._sensed.tolist()
            fx, fy, fz, tx, ty, tz = fx - a, fy - b, fz - c, tx - d, ty - e, tz - f
            recent_n.append(math.hypot(a + px, b + py, c + pz))
            if (mean_n := sum(recent_n) / len(recent_n)) > self.peak_force_n:
                self.peak_force_n = mean_n
        if self._watch is not None:
            self._watch(self.motion(), (fx / steps - px, fy / steps - py, fz / steps - pz))
        return fx / steps, fy / steps, fz / steps, tx / steps, ty / steps, tz / steps


def clear_start(scene: Scene) -> ToolMotion:
    """The start that the setup asks for, lifted until nothing overlaps."""
    return FloatingTool(scene).motion()
