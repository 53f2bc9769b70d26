"""What passes between a robot and the controller in every cycle."""

from typing import NamedTuple

from skills.geometry import ZERO, Mat3, Vec3
from skills.spatial import Wrench


class Measurement(NamedTuple):
    """All that a real arm reports. There is no velocity: the controller derives it."""

    step_s: float  # since the last measurement, on the robot's clock
    position_m: Vec3  # of the tool origin, in the base
    base_from_tool: Mat3
    force_n: Vec3  # on the tool, in tool axes, without the tool's weight
    torque_nm: Vec3  # likewise, about the tool origin
    inputs: int = 0  # digital signals from the cell; bit i is signal i
    commanding: bool = True  # the arm is following our commands
    fault: str = ""  # why the wrench or the arm cannot be trusted; the pose still can
    limit: str = ""  # the arm is closing on a joint limit or a singularity
    outputs: int | None = None  # as the cell has them, while it is not following ours
    arrived_s: float = 0.0  # by time.perf_counter, before the driver's own work
    unconfirmed_outputs: int = 0  # bit i: the cell does not report output i as last commanded


class NoMeasurement(NamedTuple):
    """Nothing usable came in time."""

    reason: str
    fault: bool  # a link that was up is lost, as opposed to one that has not come up yet


class Command(NamedTuple):
    """The wrench for the arm to exert, in tool axes, about the tool origin, damping included."""

    force_n: Vec3 = ZERO
    torque_nm: Vec3 = ZERO
    outputs: int = 0  # digital signals to the cell
    engage: bool = False  # we want the arm; when false its own controller keeps it still
    holding: bool = False  # the wrench is that of a hold
    floating: bool = False  # a person is to guide the arm, so a hand-guiding mode may stand in
    tare: Wrench = Wrench()  # the sensor's offset, which the controller takes off its reading
    weight_n: Vec3 = ZERO  # of a declared payload, which the wrench above carries
