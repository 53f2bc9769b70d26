"""The scene's scripted teacher, with a hand on the arm behind the sensor."""

import time

from robot_io.sim.hand import Effort, ToolMotion
from robot_io.sim.scene import Scene
from robot_io.sim.teacher import Teacher
from skills.geometry import add, add_scaled, clip, rotate, scale, sub, turn_between

_LINGER_S = 2.0  # of the wall clock: time to finish the recording before the hand lets go
_LEAN_NM = 0.4  # a person feels the joints' friction, and twists that much harder
_GRIP_N_PER_M, _GRIP_NS_PER_M = 500.0, 60.0
_GRIP_NM_PER_RAD, _GRIP_NMS_PER_RAD = 5.0, 0.6


class Person:
    def __init__(self, scene: Scene, tool: ToolMotion) -> None:
        self.finished = False
        self._teacher = Teacher(scene, tool)
        self._lean_nm = 0.0 if scene.teacher_feels_friction else _LEAN_NM
        self._last, self._last_at = Effort(), tool
        self._leaves_at_s = 0.0

    def act(self, tool: ToolMotion, step_s: float) -> Effort | None:
        """The hand's wrench; None once it has let go."""
        effort = None if self.finished else self._teacher.act(tool, step_s)
        if effort is not None:
            lean_nm = clip(scale(effort.torque_nm, 2.0), self._lean_nm)
            self._last = effort._replace(torque_nm=add(effort.torque_nm, lean_nm))
            self._last_at = tool
            return self._last
        if not self.finished:
            self.finished, self._leaves_at_s = True, time.monotonic() + _LINGER_S
        return self._stay(tool) if time.monotonic() < self._leaves_at_s else None

    def _stay(self, tool: ToolMotion) -> Effort:
        back_m = sub(self._last_at.position_m, tool.position_m)
        turn = tool.scene_from_tool
        back_rad = rotate(turn, turn_between(turn, self._last_at.scene_from_tool))
        force_n = add_scaled(scale(back_m, _GRIP_N_PER_M), tool.velocity_m_per_s, -_GRIP_NS_PER_M)
        torque_nm = add_scaled(
            scale(back_rad, _GRIP_NM_PER_RAD), tool.spin_rad_per_s, -_GRIP_NMS_PER_RAD
        )
        return Effort(add(self._last.force_n, force_n), add(self._last.torque_nm, torque_nm))
