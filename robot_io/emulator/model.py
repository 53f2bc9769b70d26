"""An LWR4+ as MJCF. Its lengths and ranges are the real arm's; its inertias are estimates."""

import math
from typing import Any, NamedTuple

from robot_io.emulator.values import TOOL_CENTER_M, TOOL_MASS_KG
from robot_io.sim.engine import build_model, tool_body_xml
from robot_io.sim.scene import Scene, numbers
from skills.geometry import Vec3

RANGES_RAD = tuple(map(math.radians, (170, 120, 170, 120, 170, 120, 170)))
TOP_SPEEDS_RAD_PER_S = tuple(map(math.radians, (110, 110, 128, 128, 204, 184, 184)))

_FLANGE_TO_TOOL_M = 0.06  # a handle, then the sensor
# Per joint: height above the last [m], axis, the link's mass [kg], height of its centre [m] and
# inertia [kg m²]; then the motor inertia [kg m²] and dry friction [Nm] left by the torque loop.
_LINKS = (
    (0.11, "0 0 1", 2.7, 0.13, "0.016 0.016 0.005", 0.8, 0.35),
    (0.2, "0 -1 0", 2.7, 0.07, "0.016 0.016 0.005", 0.8, 0.35),
    (0.2, "0 0 1", 2.7, 0.13, "0.016 0.016 0.005", 0.5, 0.25),
    (0.2, "0 1 0", 2.7, 0.07, "0.016 0.016 0.005", 0.5, 0.25),
    (0.2, "0 0 1", 1.7, 0.12, "0.01 0.01 0.003", 0.3, 0.1),
    (0.19, "0 -1 0", 1.6, 0.0, "0.003 0.003 0.003", 0.12, 0.08),
    (0.078, "0 0 1", 0.5, 0.01, "0.0005 0.0005 0.0005", 0.06, 0.08),
)


class Placement(NamedTuple):
    origin_m: Vec3  # of the scene, in the base
    ready_rad: tuple[float, ...]  # a posture from which to reach its start


def placement(scene: Scene) -> Placement:
    """Where the fixture leaves the joints most room: on a table, or raised for a level tool."""
    if scene.START_ORIENTATION[8] < -0.5:
        return Placement((0.0, 0.55, 0.18), (math.pi / 2, -0.5, 0.0, 1.6, 0.0, -1.0, 0.0))
    return Placement((0.0, 0.76, 0.55), (math.pi / 2, -0.7, 0.0, 1.4, 0.0, 1.4, 0.0))


def arm_in_scene(scene: Scene, payload_error: float) -> Any:
    """The compiled model. The controller carries each link's weight, and its idea of the tool's."""
    xml = tool_body_xml(
        scene,
        f'pos="0 0 {_FLANGE_TO_TOOL_M}" euler="0 0 {-math.pi / 2}"'
        f' gravcomp="{1.0 + payload_error}"',
        f'<inertial pos="{numbers(TOOL_CENTER_M)}" mass="{TOOL_MASS_KG}"'
        ' diaginertia="1e-3 1e-3 5e-4"/>',
    )
    for height_m, axis, mass_kg, center_m, inertia, motor, friction_nm in reversed(_LINKS):
        xml = (
            f'<body pos="0 0 {height_m}" gravcomp="1">'
            f'<joint axis="{axis}" armature="{motor}" frictionloss="{friction_nm}"/>'
            f'<inertial pos="0 0 {center_m}" mass="{mass_kg}" diaginertia="{inertia}"/>{xml}</body>'
        )
    return build_model(scene, xml, placement(scene).origin_m, gravity=True)
