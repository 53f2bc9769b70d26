"""MuJoCo without graphics, and the model of a scene with any carrier."""

import copy
import logging
import os
import re
from functools import lru_cache
from typing import Any
from xml.sax.saxutils import quoteattr

from robot_io.sim.scene import Scene, numbers
from skills.errors import InvalidInputError
from skills.geometry import (
    Mat3,
    Vec3,
    add,
    compose,
    matrix_from_rotation_vector,
    quaternion_from_matrix,
    sub,
    transpose,
    unrotate,
    vec3,
)

# Otherwise the import looks for OpenGL, which takes time and fails on a bare server.
os.environ.setdefault("MUJOCO_GL", "disable")

import mujoco

__all__ = ["STEP_S", "TOOL_MASS_KG", "build_model", "mujoco", "pose_xml", "tool_body_xml"]

# Its own handler would leave a log file in the working folder.
mujoco.set_mju_user_warning(logging.getLogger("mujoco").warning)

STEP_S = 0.001
TOOL_MASS_KG = 0.3
_GRIP = 'solref="0.004 1" solimp="0.95 0.95 0.001"'


def tool_body_xml(
    scene: Scene, placement: str = "", inertial_xml: str = "", sensor_placement: str = ""
) -> str:
    """The body `tool`, with the site `wrist` at its origin, to put inside a carrier's last body.

    Args:
        placement: MJCF attributes that place it in that body.
        inertial_xml: In place of the usual light tool.
        sensor_placement: MJCF attributes that move `wrist` within the tool.
    """
    inertial_xml = inertial_xml or (
        f'<inertial pos="0 0 0.05" mass="{TOOL_MASS_KG}" diaginertia="3e-4 3e-4 1e-4"/>'
    )
    return (
        f'<body name="tool" childclass="tool" {placement}>'
        f'{inertial_xml}<site name="wrist" {sensor_placement}/>{scene.tool_xml()}</body>'
    )


def pose_xml(position_m: Vec3, turn: Mat3) -> str:
    """As MJCF attributes."""
    return f'pos="{numbers(position_m)}" quat="{numbers(_wxyz(turn))}"'


def build_model(
    scene: Scene, carrier_xml: str, origin_m: Vec3, gravity: bool, step_s: float = STEP_S
) -> Any:
    """Compile a scene at `origin_m` with a carrier that holds `tool_body_xml`.

    Only the tool and the fixtures collide. `sensordata` is the wrench that the carrier puts on the
    tool, in tool axes: the opposite of the load, with the tool's weight and inertia in it.
    """
    grip_xml = scene.gripped_body and (
        f'<equality><weld body1={quoteattr(scene.gripped_body)} body2="tool" {_GRIP}/></equality>'
    )
    xml = f"""
    <mujoco>
      <compiler angle="radian"/>
      <size memory="4M"/>
      <option timestep="{step_s}" gravity="0 0 {-9.81 if gravity else 0}" cone="elliptic"
              impratio="10" tolerance="1e-6">
        <flag autoreset="disable" island="disable"/>
      </option>
      <default>
        <geom contype="0" conaffinity="0" friction="{scene.friction} 0 0" {scene.softness_xml}/>
        <default class="tool"><geom contype="1"/></default>
        <default class="fixture"><geom conaffinity="1"/></default>
      </default>
      <asset>{scene.asset_xml()}</asset>
      <worldbody>
        {carrier_xml}
        <body name="fixture" childclass="fixture" pos="{numbers(origin_m)}">
          {scene.fixture_xml()}
        </body>
      </worldbody>
      {grip_xml}
      <sensor><force site="wrist"/><torque site="wrist"/></sensor>
    </mujoco>"""
    try:
        model = copy.copy(_compiled(xml, tuple(scene.files.items())))
    except ValueError as error:
        # Its line numbers are those of the text above, and would mislead.
        problem = re.sub(r",? line \d+", "", " ".join(str(error).split()))
        raise InvalidInputError(
            f"MuJoCo refuses {scene.setup.scene!r}: {problem}", "scene"
        ) from None
    fixture = model.body("fixture")
    fixture.pos = add(origin_m, scene.setup.fixture_offset_m)
    fixture.quat = _wxyz(matrix_from_rotation_vector(scene.setup.fixture_turn_rad))
    if scene.gripped_body:
        _close_grip(model, scene, origin_m)
    return model


@lru_cache(maxsize=8)
def _compiled(xml: str, files: tuple[tuple[str, bytes], ...]) -> Any:
    """Trials differ only in where the fixture is, so they share one compilation."""
    return mujoco.MjModel.from_xml_string(xml, dict(files))


def _close_grip(model: Any, scene: Scene, origin_m: Vec3) -> None:
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    handle, start = data.body(scene.gripped_body), scene.asked_start()
    turn: Mat3 = tuple(handle.xmat.tolist())
    model.eq_data[0, :10] = (
        *(0.0, 0.0, 0.0),
        *unrotate(turn, sub(add(origin_m, start.position_m), vec3(handle.xpos))),
        *_wxyz(compose(transpose(turn), start.scene_from_tool)),
    )


def _wxyz(turn: Mat3) -> tuple[float, ...]:
    x, y, z, w = quaternion_from_matrix(turn)
    return w, x, y, z
