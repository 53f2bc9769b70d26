"""The loop of a baseline. It shares no code with the controller that it is compared with."""

from collections.abc import Generator

import numpy as np

from robot_io.robot import Robot
from skills.control.signals import Command, Measurement
from skills.geometry import Vec3, quaternion_from_matrix, scale, sub, turn_between, unrotate
from skills.program import RunResult, Verdict
from skills.trace import Trace

Script = Generator[tuple[Vec3, Vec3], None, Verdict]  # a force and a torque for every cycle


class Rival:
    """Velocities are in the tool's axes."""

    def __init__(self, robot: Robot, cycle_s: float) -> None:
        self._robot, self.cycle_s = robot, cycle_s
        self.time_s = 0.0
        self.now = self._before = self._read()

    @property
    def velocity_m_per_s(self) -> Vec3:
        moved_m = sub(self.now.position_m, self._before.position_m)
        return scale(unrotate(self.now.base_from_tool, moved_m), 1.0 / self.cycle_s)

    @property
    def spin_rad_per_s(self) -> Vec3:
        turned_rad = turn_between(self._before.base_from_tool, self.now.base_from_tool)
        return scale(turned_rad, 1.0 / self.cycle_s)

    def play(self, script: Script) -> tuple[RunResult, Trace]:
        rows: list[tuple[float, ...]] = []
        while True:
            try:
                force_n, torque_nm = next(script)
            except StopIteration as stop:
                outcome, reason = stop.value.outcome, stop.value.reason
                result = RunResult(outcome=outcome, reason=reason, duration_s=self.time_s)
                return result, Trace(np.array(rows))
            now = self.now
            pose = (*now.position_m, *quaternion_from_matrix(now.base_from_tool))
            rows.append((self.time_s, *pose, *now.force_n, *now.torque_nm, *force_n, *torque_nm))
            self._robot.write(Command(force_n, torque_nm, engage=True))
            self._before, self.now = now, self._read()
            self.time_s += self.cycle_s

    def _read(self) -> Measurement:
        measured = self._robot.read()
        if not isinstance(measured, Measurement):
            raise RuntimeError(measured.reason)
        return measured
