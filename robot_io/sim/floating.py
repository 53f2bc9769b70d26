"""The simplest carrier: a weightless rigid body with an arm's inertia and dry friction."""

import math
from collections import deque

from robot_io.sim.engine import STEP_S, build_model, mujoco
from robot_io.sim.flaws import Arm, Flaws
from robot_io.sim.gripper import gripper_of
from robot_io.sim.hand import Effort, ToolMotion
from robot_io.sim.meshes import mesh_doubts
from robot_io.sim.mounting import carrier_xml, tool_in_tcp
from robot_io.sim.scene import UP, Scene
from skills.errors import InvalidInputError
from skills.geometry import (
    ZERO,
    Quaternion,
    Vec3,
    add,
    add_scaled,
    compose,
    cross,
    matrix_from_quaternion,
    quaternion_from_matrix,
    rotate,
    sub,
    transpose,
    unrotate,
)

_LIFT_STEP_M = 0.0002
_MOST_LIFT_M = 1.0
_PEAK_WINDOW_S = 0.01


class FloatingTool:
    """A scene's tool, adrift in that scene's frame. It starts at `clear_start`.

    Attributes:
        peak_force_n: The largest 10 ms mean of the load's size so far.
    """

    def __init__(self, scene: Scene, step_s: float = STEP_S, flaws: Flaws = Flaws()) -> None:
        xml = carrier_xml(scene, flaws)
        self._model = build_model(scene, xml, ZERO, gravity=False, step_s=step_s)
        self._model.dof_frictionloss[:6] = (flaws.arm.friction_n,) * 3 + (
            flaws.arm.friction_nm,
        ) * 3
        self._tool_in_tcp = tool_in_tcp(flaws)
        self._tool_is_tcp = flaws.pads is None and flaws.tcp == Flaws.tcp
        if flaws.pads is not None or flaws.arm != Arm():
            # MuJoCo's contacts soften as a body gets lighter, but the scene's parts stay the same.
            self._model.body("tool").invweight0 = (1.0 / Arm.mass_kg, 1.0 / Arm.inertia_kg_m2)
        self._data = data = mujoco.MjData(self._model)
        self._qpos, self._qvel, self._applied = data.qpos[:7], data.qvel[:6], data.qfrc_applied[:6]
        self._sensed = data.sensordata
        self._tool_m, self._tool_axes = data.body("tool").xpos, data.body("tool").xmat
        self._step_s = step_s
        self.gripper = gripper_of(scene, self._model, data)
        self._tool_mass_kg = self._model.body("tool").mass
        self._empty_kg = float(self._tool_mass_kg[0])
        self._watch = scene.watch if scene.watches else None
        window = round(_PEAK_WINDOW_S / step_s)
        self._recent_n = deque([0.0] * window, maxlen=window)
        self.peak_force_n = 0.0
        self._name, self._lifted_m = scene.setup.scene, 0.0
        self._latched_m = scene.latched_m
        start = scene.asked_start()
        while self.place(start):
            if scene.gripped_body or self._lifted_m >= _MOST_LIFT_M:
                problem = "the tool starts inside the fixture, and cannot be lifted clear"
                raise InvalidInputError("; ".join([problem, *mesh_doubts(self._model)]))
            start = start._replace(position_m=add_scaled(start.position_m, UP, _LIFT_STEP_M))
            self._lifted_m += _LIFT_STEP_M

    def doubts(self) -> list[str]:
        """What was built otherwise than the scene's author may expect."""
        doubts = mesh_doubts(self._model)
        if self._lifted_m:
            doubts.append(
                f"the start is in the fixture, so it was lifted by {self._lifted_m * 1000:.1f} mm"
            )
        return doubts

    def place(self, tool: ToolMotion) -> bool:
        """Put the tool there, at rest. Returns whether it overlaps a fixture.

        Resting against a latch is no overlap, as far as the scene's `latched_m` allows.
        """
        tool_in_tcp_m, tcp_from_tool = self._tool_in_tcp
        scene_from_tcp = compose(tool.scene_from_tool, transpose(tcp_from_tool))
        x, y, z, w = quaternion_from_matrix(scene_from_tcp)
        self._qpos[:] = (*sub(tool.position_m, rotate(scene_from_tcp, tool_in_tcp_m)), w, x, y, z)
        self._qvel[:] = 0.0
        mujoco.mj_kinematics(self._model, self._data)
        try:
            mujoco.mj_collision(self._model, self._data)
        except mujoco.FatalError:
            raise self._too_many_contacts() from None
        if self._data.warning[mujoco.mjtWarning.mjWARN_CONTACTFULL].number:
            raise self._too_many_contacts()
        contacts = self._data.contact
        moves = self._model.body_weldid[self._model.geom_bodyid[contacts.geom]] != 0
        return bool((~moves.all(axis=1) | (contacts.dist <= -self._latched_m)).any())

    def _too_many_contacts(self) -> InvalidInputError:
        return InvalidInputError(
            f"{self._name!r} has more shapes in or near contact at once than MuJoCo has room for; "
            "use fewer geoms, and no large margin",
            "scene",
        )

    def pose(self) -> list[float]:
        """The TCP's position, then the quaternion with w first."""
        return self._qpos.tolist()  # type: ignore[no-any-return]

    def motion(self) -> ToolMotion:
        """The scene's tool as it lies in the grip, with the speed of the arm that holds it."""
        tcp = self.tcp_motion()
        if self._tool_is_tcp:
            return tcp
        position_m, spin = tuple(self._tool_m.tolist()), tcp.spin_rad_per_s
        velocity = add(tcp.velocity_m_per_s, cross(spin, sub(position_m, tcp.position_m)))
        return ToolMotion(position_m, tuple(self._tool_axes.tolist()), velocity, spin)

    def torque_in_tcp_nm(self, effort: Effort, tool: ToolMotion) -> Vec3:
        """Of a hand's effort, about the TCP."""
        tcp = tool if self._tool_is_tcp else self.tcp_motion()
        lever_m = sub(tool.position_m, tcp.position_m)
        return unrotate(tcp.scene_from_tool, add(effort.torque_nm, cross(lever_m, effort.force_n)))

    def tcp_motion(self) -> ToolMotion:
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
            self._tool_mass_kg[0] = self._empty_kg + gripper.holding * gripper.parts.mass_kg
        return inputs

    def advance(
        self, force_in_scene_n: Vec3, torque_in_tcp_nm: Vec3, duration_s: float
    ) -> tuple[float, ...]:
        """Push at the TCP. Returns the mean load there meanwhile, in its axes."""
        self._applied[:] = force_in_scene_n + torque_in_tcp_nm
        steps = round(duration_s / self._step_s)
        fx = fy = fz = tx = ty = tz = 0.0
        recent_n = self._recent_n
        tcp_from_tool = self._tool_in_tcp[1]
        px, py, pz = rotate(tcp_from_tool, self.gripper.load_in_tool_n) if self.gripper else ZERO
        for _ in range(steps):
            try:
                mujoco.mj_step(self._model, self._data)
            except mujoco.FatalError:
                raise self._too_many_contacts() from None
            a, b, c, d, e, f = self._sensed.tolist()
            fx, fy, fz, tx, ty, tz = fx - a, fy - b, fz - c, tx - d, ty - e, tz - f
            recent_n.append(math.hypot(a + px, b + py, c + pz))
            if (mean_n := sum(recent_n) / len(recent_n)) > self.peak_force_n:
                self.peak_force_n = mean_n
        if self._watch is not None:
            contact_n = (fx / steps - px, fy / steps - py, fz / steps - pz)
            self._watch(self.motion(), unrotate(tcp_from_tool, contact_n))
        return fx / steps, fy / steps, fz / steps, tx / steps, ty / steps, tz / steps


def clear_start(scene: Scene) -> ToolMotion:
    """The start that the setup asks for, lifted until nothing overlaps."""
    return FloatingTool(scene).motion()
