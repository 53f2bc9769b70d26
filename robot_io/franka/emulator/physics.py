"""MuJoCo Menagerie's FR3, as franky-sim ships it, carrying a scene's tool."""

import math
from functools import cache
from importlib.metadata import distribution
from xml.etree import ElementTree

import numpy as np

from robot_io.emulator.arm import reach
from robot_io.emulator.values import TOOL_CENTER_M, TOOL_MASS_KG
from robot_io.sim.engine import STEP_S, build_model, mujoco, tool_body_xml
from robot_io.sim.floating import clear_start
from robot_io.sim.hand import Effort, ToolMotion
from robot_io.sim.scene import Scene, numbers
from skills.errors import InvalidInputError
from skills.geometry import Mat3, Vec3, sub

_FLANGE_M, _FLANGE_TO_TOOL_M = 0.107, 0.06  # a handle, then the sensor
FLANGE_FROM_TOOL = (0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 0, 0, _FLANGE_TO_TOOL_M, 1)  # by columns

# The scene's origin in the base, and a posture from which to reach its start.
_ON_A_TABLE = (0.0, 0.55, 0.15), (math.pi / 2, 0.1, 0.0, -1.9, 0.0, 2.0, 0.0)
_RAISED = (0.0, 0.76, 0.45), (math.pi / 2, 0.2, 0.0, -2.1, 0.0, 3.8, 0.0)
# The dry friction that Gaz et al. (2019) found on a Panda, whose controller hides the gears' own.
_FRICTION_NM = (0.245, 0.1523, 0.1827, 0.3591, 0.2669, 0.1658, 0.2109)
_OWN_NM_PER_RAD = (3000.0, 3000.0, 3000.0, 2500.0, 2500.0, 2000.0, 2000.0)
_OWN_NMS_PER_RAD = 100.0
_GIVE_S = 0.008  # real joints spread a blow that these rigid ones pass on within one step


class Fr3:
    """Starts at rest at the scene's start, held by its own controller. Gravity is compensated.

    With `rough` it has the model's own joint friction, which is up to seven times as large.

    Attributes:
        jacobian: Shape (6, 7), in base axes.
    """

    def __init__(self, scene: Scene, rough: bool = False) -> None:
        level = scene.START_ORIENTATION[8] > -0.5
        self._origin_m, ready_rad = _RAISED if level else _ON_A_TABLE
        tool_xml = tool_body_xml(
            scene,
            f'pos="0 0 {_FLANGE_M + _FLANGE_TO_TOOL_M}" euler="0 0 {math.pi / 2}" gravcomp="1"',
            f'<inertial pos="{numbers(TOOL_CENTER_M)}" mass="{TOOL_MASS_KG}"'
            ' diaginertia="1e-3 1e-3 5e-4"/>',
        )
        arm_xml = _links_xml() + tool_xml + "</body>" * 7
        self.model = model = build_model(scene, arm_xml, self._origin_m, gravity=True)
        if not rough:
            model.dof_frictionloss[:7] = _FRICTION_NM
        self.data = data = mujoco.MjData(model)
        self.joints_rad, self.joint_speeds = data.qpos[:7], data.qvel[:7]
        self._full_jacobian = np.zeros((6, model.nv))
        self.jacobian = self._full_jacobian[:, :7]
        self._site = model.site("wrist").id
        self._site_position, self._site_turn = (
            data.site_xpos[self._site],
            data.site_xmat[self._site],
        )
        self._applied, self._sensed = data.qfrc_applied[:7], data.sensordata
        self._push = data.xfrc_applied[model.body("tool").id, :3]
        self._viscous = model.dof_damping[:7].copy()
        self.joints_rad[:] = ready_rad
        low_rad, high_rad = model.jnt_range[:7].T
        reach(self, clear_start(scene), self._origin_m, tuple(np.maximum(-low_rad, high_rad)))
        if np.any((self.joints_rad < low_rad) | (self.joints_rad > high_rad)):
            raise InvalidInputError("that start is past a joint's limit; use a smaller tilt")
        self._hold(True)
        mujoco.mj_forward(model, data)
        self._borne = self._sensed.copy()

    def motion(self) -> ToolMotion:
        """In the scene's frame."""
        vx, vy, vz, wx, wy, wz = self.jacobian.dot(self.joint_speeds).tolist()
        position_m = sub(self.position_m, self._origin_m)
        return ToolMotion(position_m, self.base_from_tool, (vx, vy, vz), (wx, wy, wz))

    def wrist_load(self) -> tuple[Vec3, Vec3]:
        """What the tool puts on the wrist, weight included: in tool axes, about its origin."""
        fx, fy, fz, tx, ty, tz = self._borne.tolist()
        return (-fx, -fy, -fz), (-tx, -ty, -tz)

    def push_tool(self, force_in_base_n: Vec3) -> None:
        self._push[:] = force_in_base_n

    def step(self, torques_nm: tuple[float, ...] | None, hand: Effort | None) -> None:
        """One millisecond. With no torques it holds itself. The hand is behind the sensor."""
        if self._held != (torques_nm is None):
            self._hold(torques_nm is None)
        self._applied[:] = torques_nm or 0.0
        if hand is not None:
            self._applied += np.dot(hand.force_n + hand.torque_nm, self.jacobian)
        mujoco.mj_step2(self.model, self.data)
        self._borne += (self._sensed - self._borne) * (STEP_S / (STEP_S + _GIVE_S))
        self.look()

    def _hold(self, on: bool) -> None:
        self._held = on
        self.model.qpos_spring[:7] = self.joints_rad
        self.model.jnt_stiffness[:7] = np.multiply(_OWN_NM_PER_RAD, on)
        self.model.dof_damping[:7] = self._viscous + _OWN_NMS_PER_RAD * on

    def look(self) -> None:
        mujoco.mj_step1(self.model, self.data)
        full = self._full_jacobian
        mujoco.mj_jacSite(self.model, self.data, full[:3], full[3:], self._site)
        self.position_m: Vec3 = tuple(self._site_position.tolist())
        self.base_from_tool: Mat3 = tuple(self._site_turn.tolist())


@cache
def _links_xml() -> str:
    """The seven bodies, left open, with their inertias and joint friction but without meshes."""
    path = distribution("franky-sim").locate_file("franky_sim/assets/fr3.xml")
    root = ElementTree.parse(str(path)).getroot()
    (usual,) = root.findall("default/default[@class='fr3']/joint")
    xml = ""
    for number in range(1, 8):
        (body,) = root.findall(f".//body[@name='fr3_link{number}']")
        (inertial,), (joint,) = body.findall("inertial"), body.findall("joint")
        joint.attrib = usual.attrib | joint.attrib
        del joint.attrib["actuatorfrcrange"]
        place = f'pos="{body.get("pos", "0 0 0")}" quat="{body.get("quat", "1 0 0 0")}"'
        parts = "".join(ElementTree.tostring(part, "unicode") for part in (inertial, joint))
        xml += f'<body {place} gravcomp="1">{parts}'
    return xml
