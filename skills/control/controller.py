"""Measurements in, commands out: holds, runs one program at a time, and latches faults."""

import math
from typing import Final

from skills.cell import Cell, Limits
from skills.control.behaviour import NO_LOAD, Load
from skills.control.carried import Carried
from skills.control.drive import Drive
from skills.control.estimate import ToolEstimate
from skills.control.run import Run
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.control.workspace import Allowances
from skills.errors import NotReadyError
from skills.geometry import ZERO, add, is_finite, rotate, sub
from skills.program import Event, Outcome, Program, Verdict
from skills.spatial import Wrench

ENGAGE_TIMEOUT_S: Final = 10.0  # for the arm's own controller to hand the arm over


class Controller:
    """Knows no clock and does no I/O, so the same code drives a simulation and an arm.

    Attributes:
        events: What has happened since the caller last emptied this list.
        fault: The latched fault, or nothing.
        now: The tool, while measurements are coming.
    """

    def __init__(self, cell: Cell) -> None:
        self.events: list[Event] = []
        self.fault = ""
        self.now: ToolEstimate | None = None
        self.run: Run | None = None
        self.outputs = 0
        self.tare = Wrench()
        self.carried = Carried(cell.gravity_in_base_m_per_s2)
        self.commanding = False
        self.cell = cell
        self._drive: Drive | None = None
        self._cause = ""  # of a fault, in the latest cycle
        self._allowances: Allowances = {}
        self._engage = False
        self._engaging_s = 0.0

    @property
    def at_rest(self) -> bool:
        return self.run is None and (self._drive is None or self._drive.at_rest)

    def start(self, program: Program, limits: Limits = Limits(), *, engage: bool = True) -> None:
        """Begin a run with the next cycle. Without `engage` the arm is not asked for."""
        if self.fault:
            raise NotReadyError(f"the robot has a fault ({self.fault}); mend it, then ClearFault")
        if self.run is not None:
            raise NotReadyError("another run is under way; wait for its result, or Stop it")
        self.run = Run(program, self.cell.limits.tightened(limits), self.events, self._allowances)
        self.run.outputs = self.outputs
        self._engage = self._engage or engage
        self._engaging_s = 0.0

    def stop(self, verdict: Verdict) -> None:
        """End the run, if there is one. The very next command is a hold."""
        if self.run is not None:
            self.run.end(verdict, self.now)
        if self._drive is not None:
            self._drive.hold()
        self._engage = self._engage and self.commanding

    def latch(self, fault: str) -> None:
        self.fault = self.fault or fault
        self.stop(Verdict(Outcome.FAULT, fault))

    def clear_fault(self) -> None:
        if self._cause:
            raise NotReadyError(f"the fault's cause is still there: {self._cause}")
        self.fault = ""

    def release(self) -> None:
        """Hand the arm back to its own controller."""
        self._engage = False

    def forget_tool(self) -> None:
        """The next measurement does not follow on from the last."""
        self.now = self._drive = None
        self._allowances.clear()

    def miss(self, missing: NoMeasurement) -> None:
        """A cycle without a usable pose."""
        self._cause = missing.reason if missing.fault else ""
        self.commanding = False
        if missing.fault:
            self.latch(missing.reason)
        else:
            self.stop(Verdict(Outcome.FAULT, missing.reason))
        self.forget_tool()
        self._report_if_at_rest()

    def step(self, measurement: Measurement) -> Command:
        axes_sum = rotate(measurement.base_from_tool, (1.0, 1.0, 1.0))
        if not (
            0.0 < measurement.step_s < math.inf and is_finite(add(measurement.position_m, axes_sum))
        ):
            self.miss(NoMeasurement("the measured pose or time step is not valid", fault=True))
            return Command(outputs=self.outputs)
        self._cause = measurement.fault
        if measurement.outputs is not None and self.run is None:
            self.outputs = measurement.outputs  # so that a restart opens no gripper
        if not is_finite(add(measurement.force_n, measurement.torque_nm)):
            self._cause = self._cause or "the measured wrench is not finite"
            measurement = measurement._replace(force_n=ZERO, torque_nm=ZERO)

        now, drive = self.now, self._drive
        if now is None or drive is None:
            now = self.now = ToolEstimate(
                measurement, self.cell.dynamics.velocity_filter_s, self.tare, self.carried
            )
            drive = self._drive = Drive(self.cell, now)
        else:
            now.update(measurement)
        taken_back = self._engage and self.commanding and not measurement.commanding
        self.commanding = measurement.commanding
        if self._cause or taken_back:
            self.latch(self._cause or "the arm's controller left command mode")

        try:
            load = self._wrench(now, drive, measurement)
        except Exception as error:  # a bug must end in a hold, not in a dead loop
            self.latch(f"internal error in the controller: {error!r}")
            drive.go_slack()
            load = drive.wrench(1.0)
        self.tare = now.tare
        if self.run is not None:
            self._report_if_at_rest()
        weight = now.weight or NO_LOAD
        if self.commanding and now.weight is not None:
            load = sub(load[0], weight[0]), sub(load[1], weight[1])
        holding, floating = drive.holding, drive.floating
        return Command(
            load[0], load[1], self.outputs, self._engage, holding, floating, now.tare, weight[0]
        )

    def _wrench(self, now: ToolEstimate, drive: Drive, measurement: Measurement) -> Load:
        run = self.run
        if run is not None and run.result is None:
            if self.commanding or not self._engage:
                run.advance(now, drive, measurement.limit)
                self.outputs = run.outputs
            else:
                self._engaging_s += now.step_s
                if self._engaging_s > ENGAGE_TIMEOUT_S:
                    self.latch(f"the arm did not enter command mode in {ENGAGE_TIMEOUT_S:g} s")
        if not self.commanding:
            if drive.holding:
                drive.go_slack()
            return NO_LOAD
        load = drive.wrench(1.0 if run is None else run.speed_override)
        if not is_finite(add(load[0], load[1])):
            raise FloatingPointError("the command is not finite")
        return load

    def _report_if_at_rest(self) -> None:
        """A result goes out only once the arm has stopped, so the caller can rely on that."""
        run = self.run
        if run is not None and run.result is not None and (not self._drive or self._drive.at_rest):
            self.outputs = run.set_stop_outputs(self.outputs, self.commanding)
            self.events.append(run.result)
            self.run = None
