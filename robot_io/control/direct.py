"""Running a program in the caller's own process, for benchmarks and experiments."""

from robot_io.control.loop import ControlLoop
from robot_io.robot import Robot
from skills.cell import Cell, Limits
from skills.program import Program, RunResult
from skills.trace import Trace


def run_program(
    robot: Robot, cell: Cell, program: Program, limits: Limits = Limits()
) -> tuple[RunResult, Trace]:
    """Drive the robot through the same loop as the service does, until the arm rests."""
    loop = ControlLoop(robot, cell)
    loop.controller.start(program, limits)
    while loop.controller.run is not None:
        loop.cycle()
    (result,) = (event for event in loop.controller.events if isinstance(event, RunResult))
    return result, Trace.from_bytes(loop.take_trace())
