"""The load on the tool, from the arm's own estimate or from a force/torque sensor at the wrist."""

import math
from collections import deque
from itertools import islice
from pathlib import Path
from typing import Final, Protocol

from robot_io.commissioning.compensation import Payload
from robot_io.commissioning.floating import mean_load, too_heavy, uncompensated
from robot_io.commissioning.payload import ToolCalibration, load_calibration
from robot_io.commissioning.probe import Load
from robot_io.commissioning.settings import ArmSettings
from skills.errors import SkillError
from skills.geometry import IDENTITY, ZERO, Mat3, Vec3, norm

_MOST_LOAD: Final = 1e4  # far past what the joints can bear
_RESTING_S: Final = 0.05  # the estimate is noisy, so it is averaged
_MOST_RESTING_CYCLES: Final = 50


class ForceSensor(Protocol):
    """A six-axis sensor. None of its methods may block.

    Attributes:
        force_n, torque_nm: The newest load on the sensor, in its own axes, with the sign set right.
        problem: Why that load must not be used, if so.
    """

    force_n: Vec3
    torque_nm: Vec3
    problem: str

    def poll(self, step_s: float) -> None:
        """Take in all that has come during the last `step_s`."""

    def counters(self) -> dict[str, float]:
        """For the robot's status. The check reads `sensor_records` and `sensor_lost`."""

    def facts(self) -> str:
        """What a person should compare with its data sheet, such as its scale."""

    def close(self) -> None: ...


class WrenchSource:
    """Until the tool is calibrated, and while it is being so, the estimate stands in.

    Attributes:
        problem: Why the latest load cannot be trusted, if so.
        has_worked: Whether a load has ever been sound; until then a problem is not a fault.
        contact: The sensor's latest load on the tool, unfiltered, if the sensor is in use.
    """

    def __init__(self, settings: ArmSettings, sensor: ForceSensor | None) -> None:
        self.problem = ""
        self.has_worked = False
        self.payload: Payload | None = None
        self.uncalibrated = ""
        self.sensor = sensor
        self.contact: Load | None = None
        self._settings = settings
        self._calibrating = False
        self._filter_s = 1.0 / (math.tau * settings.filter_hz) if settings.filter_hz else 0.0
        self._load: Load | None = None
        self._recent: deque[tuple[Load, Load | None]] = deque(maxlen=_MOST_RESTING_CYCLES)
        self._step_s, self._base_from_tool = _RESTING_S, IDENTITY
        if settings.sensor is not None:
            self.uncalibrated = "the tool is not calibrated; run `cskill calibrate`"
            try:
                self.end_calibration(load_calibration(Path(settings.sensor.calibration_file)))
            except SkillError as error:
                self.uncalibrated = f"{error}; run `cskill calibrate`"

    def begin_calibration(self) -> None:
        self._calibrating = True

    def end_calibration(self, tool: ToolCalibration | None) -> None:
        """None keeps the calibration that is in force."""
        settings, self._calibrating = self._settings, False
        if tool is not None and settings.sensor is not None:
            self.payload = Payload(settings.sensor, tool, settings.gravity_in_base_m_per_s2)

    @property
    def needs_calibration(self) -> bool:
        return self.sensor is not None and self.payload is None and not self._calibrating

    def cannot_move(self) -> str:
        if self.needs_calibration:
            return self.problem or self.uncalibrated
        return self.problem

    def cannot_float(self) -> str:
        """Why the arm, taken to be at rest, would not stay where it is without a spring."""
        recent = list(islice(self._recent, math.ceil(_RESTING_S / self._step_s)))
        if not recent:
            return ""
        contacts = [contact for _, contact in recent if contact and self.contact]
        sizes = uncompensated(
            mean_load([estimate for estimate, _ in recent]),
            mean_load(contacts) if contacts else None,
            self._base_from_tool,
            self._settings.gravity_in_base_m_per_s2,
        )
        return too_heavy(self._settings, *sizes)

    def measure(self, estimate: Load | None, base_from_tool: Mat3, step_s: float) -> Load:
        """The filtered load; zero while there is a problem.

        Args:
            estimate: The arm's own, as a load on the tool in tool axes about the TCP. None while
                the arm cannot give one, as near a singularity.
        """
        sensor, self.problem = self.sensor, ""
        load = estimate
        self.contact = None
        if sensor is not None:
            sensor.poll(step_s)
            self.problem = sensor.problem
            if self.payload is not None and not (self._calibrating or self.problem):
                load = self.payload.contact(sensor.force_n, sensor.torque_nm, base_from_tool)
                self.contact = load
        if estimate is not None:
            self._recent.appendleft((estimate, self.contact))
            self._step_s, self._base_from_tool = step_s, base_from_tool
        if load is None:
            self.problem = self.problem or "the arm gives no estimate of the wrench"
            load = ZERO, ZERO
        (fx, fy, fz), (tx, ty, tz) = load
        if not norm((fx, fy, fz)) + norm((tx, ty, tz)) < _MOST_LOAD:
            self.problem = self.problem or "the measured wrench is not finite, or is absurd"
        if self.problem:
            self._load = None
            return ZERO, ZERO
        self.has_worked = True
        if self._load is not None:
            (a, b, c), (d, e, f) = self._load
            old = self._filter_s / (step_s + self._filter_s)
            load = (
                (fx + old * (a - fx), fy + old * (b - fy), fz + old * (c - fz)),
                (tx + old * (d - tx), ty + old * (e - ty), tz + old * (f - tz)),
            )
        self._load = load
        return load
