"""What a check has seen, and what it says about each subject."""

from dataclasses import dataclass, field
from enum import Enum

from robot_io.commissioning.probe import ProbeReport, Sample
from robot_io.robot import RobotStatus

MISSED_WARN, MISSED_FAIL = 0.001, 0.01  # shares of the cycles, or of the sensor's records


class Grade(Enum):
    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"
    NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Finding:
    subject: str
    grade: Grade
    detail: str


def pass_unless(subject: str, problem: str, otherwise: str) -> Finding:
    return Finding(subject, Grade.FAIL if problem else Grade.PASS, problem or otherwise)


@dataclass(kw_only=True)
class Observation:
    """`resting` samples are of an arm that only holds; `moving` ones are of a test motion."""

    before: RobotStatus
    after: RobotStatus
    probe: ProbeReport
    resting: list[Sample] = field(default_factory=list)
    moving: list[Sample] = field(default_factory=list)
    jitters_s: list[float] = field(default_factory=list)
    sensor_problem: str = ""

    @property
    def heard(self) -> bool:
        """Whether measurements came, and were still coming at the end."""
        return bool(self.resting and self.jitters_s and self.after.connected)

    def add(self, report: ProbeReport) -> None:
        """More of the arm at rest."""
        self.probe = report
        self.resting += report.samples
        self.jitters_s += report.jitters_s
        self.sensor_problem = self.sensor_problem or report.sensor_problem

    def counted(self, *names: str) -> int:
        """By how much these counters of the robot's status grew."""
        before, after = self.before.counters, self.after.counters
        return max(0, round(sum(after.get(name, 0) - before.get(name, 0) for name in names)))
