"""Raw samples for commissioning, kept only while somebody keeps asking for them."""

import time
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from skills.geometry import Mat3, Vec3

Load = tuple[Vec3, Vec3]  # force [N] and torque [Nm]

SAMPLE_S = 0.02
_MOST_SAMPLES, _MOST_CYCLES = 40, 2000  # keep a report to a few dozen kilobytes
_LINGER_S = 2.0


class Sample(NamedTuple):
    robot_s: float
    position_m: Vec3
    base_from_tool: Mat3
    estimate: Load | None  # the arm's own, in tool axes about the TCP, while it has one
    reading: Load | None  # of a healthy sensor, in its own axes
    contact: Load | None  # that reading as a load on the tool, if the tool is calibrated
    raw: Any  # whatever the driver wants for its own findings


@dataclass(frozen=True, kw_only=True)
class ProbeReport:
    """What has happened since the last report."""

    samples: list[Sample]
    jitters_s: list[float]  # by how much each cycle began early or late on this PC
    silence: str  # what to say if no controller is talking
    uncalibrated: str  # what to say if there is no calibration
    sensor_problem: str
    sensor_facts: str
    tool_mass_kg: float | None  # by the calibration in force


class Probe:
    def __init__(self) -> None:
        self.on = False
        self.robot_s = 0.0
        self.samples: deque[Sample] = deque(maxlen=_MOST_SAMPLES)
        self._until_s = self._due_s = 0.0
        self._last_s: float | None = None
        self._jitters_s: deque[float] = deque(maxlen=_MOST_CYCLES)

    def tick(self, step_s: float, cycle_s: float) -> bool:
        """Note a cycle. Returns whether a sample of it is due."""
        now_s = time.perf_counter()
        if now_s > self._until_s:
            self.on, self._last_s = False, None
            self.samples.clear()
            self._jitters_s.clear()
            return False
        if self._last_s is not None:
            self._jitters_s.append(now_s - self._last_s - cycle_s)
        self._last_s = now_s
        self.robot_s += step_s
        if self.robot_s < self._due_s:
            return False
        self._due_s = self.robot_s + SAMPLE_S - 1e-6
        return True

    def take(self) -> tuple[list[Sample], list[float]]:
        self.on, self._until_s = True, time.perf_counter() + _LINGER_S
        taken = list(self.samples), list(self._jitters_s)
        self.samples.clear()
        self._jitters_s.clear()
        return taken
