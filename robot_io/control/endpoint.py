"""What the service can ask of the control process. Each call runs between two cycles."""

from typing import Any

from robot_io.control.loop import ControlLoop
from skills.cell import Limits
from skills.control.run import Run
from skills.errors import NotReadyError
from skills.program import Program, Verdict
from skills.spatial import Wrench
from skills.tasks import SetSignal


class Endpoint:
    """Calls that name a run do nothing to any other, however late they arrive."""

    def __init__(self, loop: ControlLoop) -> None:
        self._loop = loop
        self._controller = loop.controller
        self._run_name = ""

    def start(
        self, run_name: str, program: Program, limits: Limits, speed_override: float, engage: bool
    ) -> None:
        self._controller.start(program, limits, engage=engage)
        self._run_name = run_name
        self.set_speed_override(run_name, speed_override)

    def stop(self, run_name: str | None, verdict: Verdict) -> None:
        if run_name in (None, self._run_name):
            self._controller.stop(verdict)

    def pause(self, run_name: str, paused: bool) -> None:
        self._run(run_name).paused = paused

    def set_speed_override(self, run_name: str, speed_override: float) -> None:
        self._run(run_name).speed_override = speed_override

    def set_output(self, run_name: str, signal: SetSignal) -> float:
        """Set an output while the arm floats. Gives the time on the run's clock."""
        run = self._run(run_name)
        run.outputs = self._controller.outputs = signal.set_in(run.outputs)
        return run.elapsed_s

    def clear_fault(self) -> None:
        """A robot whose controller latches faults of its own has a `recover` that resets them."""
        if self._controller.fault and (recover := getattr(self._loop.robot, "recover", None)):
            recover()
            self._loop.cycle()  # so that the controller sees what is left of the cause
        self._controller.clear_fault()

    def stand_aside(self, aside: bool) -> None:
        """Leave the arm to its own controller. With False, only look at it until `come_back`."""
        if self._controller.run is not None:
            raise NotReadyError("a run is under way; wait for its result, or Stop it")
        self._controller.release()
        self._loop.away = True
        if tell := getattr(self._loop.robot, "stand_aside", None):
            tell(aside)
        self._loop.cycle()

    def come_back(self) -> None:
        """The hold starts afresh from wherever the other program has left the tool."""
        self._loop.away = False
        self._controller.forget_tool()
        self._loop.cycle()

    def call_robot(self, method: str, arguments: tuple[Any, ...], replaces_tool: bool) -> Any:
        """Call a method that only this kind of robot has.

        With `replaces_tool` the call may put the tool elsewhere or zero its sensor, so it is
        refused during a run, and the hold, the tare and the payload start afresh.
        """
        if replaces_tool and self._controller.run is not None:
            raise NotReadyError("a run is under way; wait for its result, or Stop it")
        value = getattr(self._loop.robot, method)(*arguments)
        if replaces_tool:
            self._controller.forget_tool()
            self._controller.tare = Wrench()
            self._controller.carried.clear()
            self._loop.cycle()
        return value

    def _run(self, run_name: str) -> Run:
        run = self._controller.run
        if run is None or run.result is not None or run_name != self._run_name:
            raise NotReadyError(f"run {run_name!r} is no longer under way")
        return run
