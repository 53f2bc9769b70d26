"""How a scene's tool hangs from the floating carrier: behind a sensor, and perhaps in soft pads."""

from robot_io.sim.engine import TOOL_MASS_KG, pose_xml, tool_body_xml
from robot_io.sim.flaws import Flaws, Pads
from robot_io.sim.scene import Scene, numbers
from skills.geometry import (
    ZERO,
    Mat3,
    Vec3,
    add,
    matrix_from_rotation_vector,
    rotate,
    scale,
    sub,
    transpose,
)

_PADS_BEHIND_TIP_M = 0.03
_PART_MASS_KG = 0.1
# Inertia that only the pads' own motion has, which keeps it slow enough for a 1 ms step.
_SLIDE_ARMATURE_KG, _HINGE_ARMATURE_KG_M2 = 0.3, 0.002
_SLIDE_NS_PER_M, _HINGE_NMS_PER_RAD = 150.0, 0.25


def tool_in_tcp(flaws: Flaws) -> tuple[Vec3, Mat3]:
    """Where the scene's tool would be in a perfect grip."""
    tcp_from_tool = transpose(matrix_from_rotation_vector(flaws.tcp.turn_in_tool_rad))
    return scale(rotate(tcp_from_tool, flaws.tcp.position_in_tool_m), -1.0), tcp_from_tool


def carrier_xml(scene: Scene, flaws: Flaws) -> str:
    """A free body whose frame is the TCP, and which is sensed there."""
    arm = flaws.arm
    return (
        '<body name="carrier"><freejoint/>'
        f'<inertial pos="0 0 0" mass="{arm.mass_kg - TOOL_MASS_KG}"'
        f' diaginertia="{numbers([arm.inertia_kg_m2] * 3)}"/>{_held_xml(scene, flaws)}</body>'
    )


def _held_xml(scene: Scene, flaws: Flaws) -> str:
    origin_m, tcp_from_tool = tool_in_tcp(flaws)
    sensor_xml = pose_xml(flaws.tcp.position_in_tool_m, transpose(tcp_from_tool))
    if flaws.pads is None:
        return tool_body_xml(scene, pose_xml(origin_m, tcp_from_tool), sensor_placement=sensor_xml)
    pads_m = scene.PIVOT_IN_TOOL_M
    shift_m, turn_rad = ZERO, ZERO  # a handle is already off, by as much as its fixture is
    if not scene.gripped_body:
        pads_m = sub(pads_m, (0.0, 0.0, _PADS_BEHIND_TIP_M))
        shift_m, turn_rad = flaws.pads.shift_in_tool_m, flaws.pads.turn_in_tool_rad
    turn = matrix_from_rotation_vector(turn_rad)
    part_m = add(shift_m, sub(pads_m, rotate(turn, pads_m)))
    return f"""
    <body name="gripper" {pose_xml(origin_m, tcp_from_tool)}>
      <inertial pos="0 0 0.05" mass="{TOOL_MASS_KG - _PART_MASS_KG}" diaginertia="3e-4 3e-4 1e-4"/>
      <site name="wrist" {sensor_xml}/>
      <body name="tool" childclass="tool" {pose_xml(part_m, turn)}>
        <inertial pos="{numbers(pads_m)}" mass="{_PART_MASS_KG}" diaginertia="3e-5 3e-5 3e-5"/>
        {_springs_xml(flaws.pads, pads_m)}{scene.tool_xml()}
      </body>
    </body>"""


def _springs_xml(pads: Pads, pads_m: Vec3) -> str:
    kinds = (
        ("slide", pads.stiffness_n_per_m, _SLIDE_NS_PER_M, _SLIDE_ARMATURE_KG),
        ("hinge", pads.stiffness_nm_per_rad, _HINGE_NMS_PER_RAD, _HINGE_ARMATURE_KG_M2),
    )
    return "".join(
        f'<joint type="{kind}" pos="{numbers(pads_m)}" axis="{axis}" stiffness="{stiffness}"'
        f' damping="{damping}" armature="{armature}"/>'
        for kind, stiffness, damping, armature in kinds
        for axis in ("1 0 0", "0 1 0", "0 0 1")
    )
