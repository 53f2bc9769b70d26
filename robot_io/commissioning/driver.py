"""The part of a real arm's `Robot` that the check and the calibration talk to."""

from abc import ABC, abstractmethod

from mypy_extensions import mypyc_attr

from robot_io.commissioning.payload import ToolCalibration
from robot_io.commissioning.probe import Load, Probe, ProbeReport, Sample
from robot_io.commissioning.settings import ArmSettings
from robot_io.commissioning.wrench import ForceSensor, WrenchSource
from skills.geometry import Mat3, Vec3


@mypyc_attr(allow_interpreted_subclasses=True)
class ArmDriver(ABC):
    """Lives in the control process.

    In `read`, a driver gets its wrench from `measure_load`, and reports `wrench_fault`. In
    `status`, it passes on `wrench.cannot_move()` and `wrench.cannot_float()`, and the sensor's
    counters. In `close`, it closes the sensor.
    """

    def __init__(self, settings: ArmSettings, sensor: ForceSensor | None = None) -> None:
        self.wrench = WrenchSource(settings, sensor)
        self._probe = Probe()

    @abstractmethod
    def silence(self) -> str:
        """What to tell a person while no measurements come from the arm."""

    @property
    def wrench_fault(self) -> str:
        """A sensor that has never been up is no fault: the robot is just not ready."""
        return self.wrench.problem if self.wrench.has_worked else ""

    def measure_load(
        self,
        step_s: float,
        cycle_s: float,
        position_m: Vec3,
        base_from_tool: Mat3,
        estimate: Load | None,
        raw: object = None,
    ) -> Load:
        """The load on the tool in this cycle, as `WrenchSource.measure` gives it.

        Args:
            step_s: Since the last measurement, which is more than `cycle_s` after a loss.
            raw: Picklable data that `ArmSettings.findings` gets back in its samples.
        """
        wrench, probe = self.wrench, self._probe
        load = wrench.measure(estimate, base_from_tool, step_s)
        if probe.on and probe.tick(step_s, cycle_s):
            sensor = wrench.sensor
            reading = (sensor.force_n, sensor.torque_nm) if sensor and not sensor.problem else None
            probe.samples.append(
                Sample(
                    probe.robot_s,
                    position_m,
                    base_from_tool,
                    estimate,
                    reading,
                    wrench.contact,
                    raw,
                )
            )
        return load

    def probe(self) -> ProbeReport:
        """The raw samples since the last call. The first call starts them."""
        samples, jitters_s = self._probe.take()
        sensor, payload = self.wrench.sensor, self.wrench.payload
        return ProbeReport(
            samples=samples,
            jitters_s=jitters_s,
            silence=self.silence(),
            uncalibrated=self.wrench.uncalibrated,
            sensor_problem=sensor.problem if sensor else "",
            sensor_facts=sensor.facts() if sensor else "",
            tool_mass_kg=payload.tool.mass_kg if payload else None,
        )

    def begin_calibration(self) -> None:
        """Let the arm move without a calibration, guarded by its own estimate."""
        self.wrench.begin_calibration()

    def end_calibration(self, calibration: ToolCalibration | None) -> None:
        """Use this calibration from now on, or keep the old one."""
        self.wrench.end_calibration(calibration)
