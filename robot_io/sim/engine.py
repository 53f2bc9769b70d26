"""MuJoCo without graphics, and the model of a scene with any carrier."""

import logging
import os
from typing import Any

from robot_io.sim.scene import Scene, numbers
from skills.geometry import Vec3

# Otherwise the import looks for OpenGL, which takes time and fails on a bare server.
os.environ.setdefault("MUJOCO_GL", "disable")

import mujoco

__all__ = ["STEP_S", "TOOL_MASS_KG", "build_model", "mujoco", "tool_body_xml"]

# Its own handler would leave a log file in the working folder.
mujoco.set_mju_user_warning(logging.getLogger("mujoco").warning)

STEP_S = 0.001
TOOL_MASS_KG = 0.3


def tool_body_xml(scene: Scene, placement: str = "", inertial_xml: str = "") -> str:
    """The body `tool`, with the site `wrist` at its origin, to put inside a carrier's last body.

    Args:
        placement: MJCF attributes that place it in that body.
        inertial_xml: In place of the usual light tool.
    """
    inertial_xml = inertial_xml or (
        f'<inertial pos="0 0 0.05" mass="{TOOL_MASS_KG}" diaginertia="3e-4 3e-4 1e-4"/>'
    )
    return (
        f'<body name="tool" childclass="tool" {placement}>'
        f'{inertial_xml}<site name="wrist"/>{scene.tool_xml()}</body>'
    )


def build_model(
    scene: Scene, carrier_xml: str, origin_m: Vec3, gravity: bool, step_s: float = STEP_S
) -> Any:
    """Compile a scene at `origin_m` with a carrier that holds `tool_body_xml`.

    Only the tool and the fixtures collide. `sensordata` is the wrench that the carrier puts on the
    tool, in tool axes: the opposite of the load, with the tool's weight and inertia in it.
    """
    return mujoco.MjModel.from_xml_string(f"""
    <mujoco>
      <compiler angle="radian"/>
      <size memory="4M"/>
      <option timestep="{step_s}" gravity="0 0 {-9.81 if gravity else 0}" cone="elliptic"
              impratio="10" tolerance="1e-6">
        <flag autoreset="disable" island="disable"/>
      </option>
      <default>
        <geom contype="0" conaffinity="0" friction="{scene.friction} 0 0" solref="0.002 1"/>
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
      <sensor><force site="wrist"/><torque site="wrist"/></sensor>
    </mujoco>""")
