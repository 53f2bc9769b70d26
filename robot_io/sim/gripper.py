"""A gripper, and parts that weigh something, for any carrier of a scene's tool."""

import math
from typing import Any

from robot_io.sim.hand import ToolMotion
from robot_io.sim.scene import Scene
from robot_io.sim.values import Parts
from skills.geometry import ZERO, Vec3, add, cross, rotate, sub, unrotate, vec3

CLOSED, HOLDING = 0b01, 0b10  # output 0 and its echo, and input 1
_GRAVITY_M_PER_S2 = 9.81
_REACH_M = 0.005
_REST_N_PER_M, _REST_NS_PER_M = 20000.0, 100.0


class Gripper:
    """A gripped part lies on its place until the tool has lifted it by about a millimetre.

    The part's shape is the scene's tool. It stays behind when let go, so from then until the
    gripper next closes the tool collides with nothing.

    Attributes:
        load_in_tool_n: The part's pull on the tool, which is no contact.
    """

    def __init__(self, scene: Scene, parts: Parts, model: Any, data: Any) -> None:
        self.holding = False
        self.load_in_tool_n = ZERO
        self._scene, self.parts = scene, parts
        start_m = sub(scene.PIVOT_START_M, rotate(scene.START_ORIENTATION, scene.PIVOT_IN_TOOL_M))
        self._places_m = [add(start_m, place_m) for place_m in parts.places_m or (ZERO,)]
        body = model.body("tool")
        self._body_center_m = vec3(body.ipos)
        self._applied = data.xfrc_applied[body.id]
        self._collides = model.geom_contype
        self._shapes = (model.geom_bodyid == body.id) & (model.geom_contype != 0)
        self._kinds = model.geom_contype[self._shapes]
        self._load = (0.0,) * 6
        self._closed = False
        self._rest_m: Vec3 | None = None
        self._seated = self._dropped = 0

    def step(self, inputs: int, tool: ToolMotion) -> int:
        """Follow output 0 as the cell echoes it. Gives the inputs with the gripper's own."""
        closed = bool(inputs & CLOSED)
        if closed and not self._closed:
            self.holding = any(math.dist(tool.position_m, at) <= _REACH_M for at in self._places_m)
            self._rest_m, self._collides[self._shapes] = tool.position_m, self._kinds
        elif self.holding and not closed:
            self.holding, seated = False, self._scene.judge(tool).success
            self._collides[self._shapes] = 0
            self._seated += seated
            self._dropped += not seated and self._rest_m is None
        self._closed = closed
        self._pull((0.0, 0.0, -self._borne_n(tool)) if self.holding else ZERO, tool)
        return inputs | HOLDING if self.holding else inputs & ~HOLDING

    @property
    def counts(self) -> dict[str, float]:
        """For the ground truth's measures."""
        return {"parts_seated": float(self._seated), "parts_dropped": float(self._dropped)}

    def _borne_n(self, tool: ToolMotion) -> float:
        weight_n = self.parts.mass_kg * _GRAVITY_M_PER_S2
        if self._rest_m is not None and math.dist(tool.position_m, self._rest_m) > 2.0 * _REACH_M:
            self._rest_m = None
        if self._rest_m is None:
            return weight_n
        lift_n = _REST_N_PER_M * (tool.position_m[2] - self._rest_m[2])
        return min(max(lift_n + _REST_NS_PER_M * tool.velocity_m_per_s[2], 0.0), weight_n)

    def _pull(self, force_n: Vec3, tool: ToolMotion) -> None:
        axes = tool.scene_from_tool
        lever_m = rotate(axes, sub(self.parts.center_in_tool_m, self._body_center_m))
        load = force_n + cross(lever_m, force_n)
        self._applied += [new - old for new, old in zip(load, self._load, strict=True)]
        self._load, self.load_in_tool_n = load, unrotate(axes, force_n)


def gripper_of(scene: Scene, model: Any, data: Any) -> Gripper | None:
    """For the body `tool` of this model, if the scene was set up with parts."""
    parts = scene.setup.parts
    return None if parts is None else Gripper(scene, parts, model, data)
