"""The control cycle: read, decide, write, and keep a trace."""

import struct
import time

from robot_io.robot import Robot
from skills.cell import Cell
from skills.control.controller import Controller
from skills.control.signals import NoMeasurement
from skills.geometry import xyzw_from_matrix
from skills.trace import TRACE_COLUMNS

_ROW = struct.Struct(f"<{len(TRACE_COLUMNS)}d")


class ControlLoop:
    """One robot and its controller.

    Attributes:
        away: The arm is another program's, so that nothing which befalls it is a fault of ours.
        trace: Packed rows of the present run, until the caller takes them.
        robot_s: Time on the robot's clock.
        read_at_s: When the latest measurement arrived, by `time.perf_counter`.
    """

    def __init__(self, robot: Robot, cell: Cell) -> None:
        self.robot = robot
        self.controller = Controller(cell)
        self.away = False
        self.trace = bytearray()
        self.robot_s = 0.0
        self.read_at_s = 0.0

    def cycle(self) -> None:
        controller = self.controller
        measurement = self.robot.read()
        self.read_at_s = time.perf_counter()
        if isinstance(measurement, NoMeasurement):
            controller.miss(NoMeasurement(measurement.reason, False) if self.away else measurement)
            return
        if self.away:
            measurement = measurement._replace(fault="", commanding=False)
        self.read_at_s = measurement.arrived_s or self.read_at_s
        run = controller.run
        command = controller.step(measurement)
        self.robot.write(command)
        now = controller.now
        if now is None:
            return
        self.robot_s += now.step_s
        if run is not None and run.elapsed_s:
            run.traced_s += now.step_s
            self.trace += _ROW.pack(
                run.traced_s,
                *now.position_in_base_m,
                *xyzw_from_matrix(now.base_from_tool),
                *now.force_n,
                *now.torque_nm,
                *command.force_n,
                *command.torque_nm,
            )

    def take_trace(self) -> bytes:
        rows = bytes(self.trace)
        self.trace.clear()
        return rows
