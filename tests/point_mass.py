"""A robot that is one rigid body against a wall, for tests of the controller that need no scene."""

from dataclasses import dataclass

from robot_io.robot import RobotStatus
from skills.cell import Cell
from skills.control.signals import Command, Measurement
from skills.geometry import (
    IDENTITY,
    ZERO,
    add,
    add_scaled,
    compose,
    matrix_from_rotation_vector,
    rotate,
    scale,
    unrotate,
)


@dataclass(frozen=True)
class PointMassSettings:
    wall_z_m: float = 0.05
    sag_n: float = 0.0
    weight_n: float = 0.0  # which the sensor does not show
    sensor_offset_n: tuple = ZERO

    def open(self):
        return PointMass(self)

    def cell(self):
        return Cell(simulated=True)


class PointMass:
    """3 kg and 0.02 kg m², one cycle of delay, and a springy wall across base z."""

    free_running = True

    def __init__(self, settings=PointMassSettings()):
        self.settings = settings
        self.position_m, self.velocity, self.spin = ZERO, ZERO, ZERO
        self.base_from_tool = IDENTITY
        self.commands = [Command(), Command()]
        self.override = {}

    def read(self):
        command = self.commands[-2]
        for _ in range(4):
            depth_m = self.position_m[2] - self.settings.wall_z_m
            wall_n = min(0.0, -2e4 * depth_m - 200.0 * self.velocity[2]) if depth_m > 0 else 0.0
            force_n = rotate(self.base_from_tool, command.force_n)
            force_n = add(force_n, (self.settings.sag_n, 0.0, wall_n - self.settings.weight_n))
            self.velocity = add_scaled(self.velocity, force_n, 0.0005 / 3.0)
            self.position_m = add_scaled(self.position_m, self.velocity, 0.0005)
            self.spin = add_scaled(self.spin, command.torque_nm, 0.0005 / 0.02)
            turn = matrix_from_rotation_vector(scale(self.spin, 0.0005))
            self.base_from_tool = compose(self.base_from_tool, turn)
        felt_n = add(unrotate(self.base_from_tool, (0, 0, wall_n)), self.settings.sensor_offset_n)
        measured = Measurement(0.002, self.position_m, self.base_from_tool, felt_n, ZERO)
        return measured._replace(**{"inputs": command.outputs, **self.override})

    def write(self, command):
        self.commands.append(command)

    def status(self):
        return RobotStatus(cycle_s=0.002)

    def close(self):
        pass
