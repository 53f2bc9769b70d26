"""Raw samples for commissioning, kept only while somebody keeps asking for them."""

import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from robot_io.fri.codec import (
    Floats,
    FriMeasurement,
    decode_jacobian,
    decode_measurement,
    split_pose,
)
from robot_io.fri.wrench import Load, Payload
from robot_io.netft.codec import Scale
from skills.geometry import Mat3, Vec3

_SAMPLE_S = 0.02
_MOST_SAMPLES, _MOST_CYCLES = 40, 2000  # keep a report to a few dozen kilobytes
_LINGER_S = 2.0


class Sample(NamedTuple):
    robot_s: float
    datagram: bytes
    reading: Load | None  # of a healthy sensor, in its own axes

    def measurement(self) -> FriMeasurement:
        measurement = decode_measurement(self.datagram)
        assert measurement is not None  # only sound datagrams are sampled
        return measurement

    def pose(self) -> tuple[Vec3, Mat3]:
        return split_pose(self.measurement().pose)

    def jacobian(self) -> tuple[Floats, ...]:
        return decode_jacobian(self.datagram)


@dataclass(frozen=True, kw_only=True)
class ProbeReport:
    """What has happened since the last report."""

    samples: list[Sample]
    jitters_s: list[float]  # by how much each cycle began early or late on this PC
    silence: str  # what to say if no controller is talking
    uncalibrated: str  # what to say if there is no calibration
    sensor_problem: str
    scale: Scale | None
    payload: Payload | None


class Probe:
    def __init__(self) -> None:
        self.on = False
        self._until_s = self._robot_s = self._due_s = 0.0
        self._last_s: float | None = None
        self._samples: deque[Sample] = deque(maxlen=_MOST_SAMPLES)
        self._jitters_s: deque[float] = deque(maxlen=_MOST_CYCLES)

    def note(self, step_s: float, cycle_s: float, datagram: bytes, reading: Load | None) -> None:
        now_s = time.perf_counter()
        if self._last_s is not None:
            self._jitters_s.append(now_s - self._last_s - cycle_s)
        self._last_s = now_s
        self._robot_s += step_s
        if self._robot_s >= self._due_s:
            self._due_s = self._robot_s + _SAMPLE_S - 1e-6
            self._samples.append(Sample(self._robot_s, datagram, reading))
        if now_s > self._until_s:
            self.on, self._last_s = False, None
            self._samples.clear()
            self._jitters_s.clear()

    def take(self) -> tuple[list[Sample], list[float]]:
        self.on, self._until_s = True, time.perf_counter() + _LINGER_S
        taken = list(self._samples), list(self._jitters_s)
        self._samples.clear()
        self._jitters_s.clear()
        return taken
