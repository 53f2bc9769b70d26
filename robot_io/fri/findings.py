"""Judging from a few seconds of watching whether a cell is fit for work."""

import math
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from robot_io.fri.codec import quality_name
from robot_io.fri.conventions import frame_from_motion, yielding_to
from robot_io.fri.kinematics import Margins, frame_of_jacobian
from robot_io.fri.probe import ProbeReport, Sample
from robot_io.fri.readiness import controller_problem, settings_problem
from robot_io.fri.settings import FriSettings
from robot_io.fri.wrench import estimated_load
from robot_io.robot import RobotStatus
from skills.geometry import Vec3, norm

_MISSED_WARN, _MISSED_FAIL = 0.001, 0.01  # shares of the cycles
_JITTER_WARN = 0.5  # of a cycle, at the 99th percentile
_RESTING_N, _RESTING_NM = 2.0, 0.2
_AGREEING = 0.7  # cosine between the push and the way the tool yields
_PUSH_ADVICE = "press on the tool's tip by hand, with 10 N or so, while the check is watching"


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

    def add(self, report: ProbeReport) -> None:
        """More of the arm at rest."""
        self.probe = report
        self.resting += report.samples
        self.jitters_s += report.jitters_s
        self.sensor_problem = self.sensor_problem or report.sensor_problem

    def counted(self, *names: str) -> int:
        before, after = self.before.counters, self.after.counters
        return max(0, round(sum(after.get(name, 0) - before.get(name, 0) for name in names)))


def judge(settings: FriSettings, seen: Observation) -> list[Finding]:
    latest = seen.resting[-1] if seen.resting else None
    problem = settings_problem(
        settings, latest.measurement() if latest else None, latest.datagram if latest else b""
    )
    findings = [_unless("settings", problem, "complete")]
    if latest is None or not seen.after.connected or not seen.jitters_s:
        return [*findings, Finding("link", Grade.FAIL, seen.probe.silence)]
    findings += [_link(seen), _timing(seen), _arm(settings, latest), _frame(settings, seen)]
    findings += _sensor(settings, seen)
    loads = [
        estimated_load(s.measurement().estimate, s.pose()[1], settings)[0] for s in seen.resting
    ]
    return [*findings, _sign("estimate sign", "fri.estimate_sign", seen.resting, loads)]


def _unless(subject: str, problem: str, otherwise: str) -> Finding:
    return Finding(subject, Grade.FAIL if problem else Grade.PASS, problem or otherwise)


def _link(seen: Observation) -> Finding:
    # The first samples may be from a link that is still earning its quality.
    quality = min(s.measurement().quality for s in seen.resting[len(seen.resting) // 2 :])
    cycles = len(seen.jitters_s) + seen.after.missed_cycles - seen.before.missed_cycles
    missed = seen.counted("fri_missed_answers")
    dropped = seen.counted(*(n for n in seen.after.counters if n.startswith(("dropped", "impl"))))
    grade = Grade.PASS
    if quality not in (2, 3) or missed > _MISSED_FAIL * cycles:
        grade = Grade.FAIL
    elif quality == 2 or missed > _MISSED_WARN * cycles or dropped:
        grade = Grade.WARN
    return Finding(
        "link",
        grade,
        f"quality {quality_name(quality)}; the controller missed {missed} of {cycles} answers; "
        f"{dropped} datagrams were dropped here",
    )


def _timing(seen: Observation) -> Finding:
    cycle_s = seen.after.cycle_s
    usual_s, worst_s = np.percentile(np.abs(seen.jitters_s), (99, 100))
    return Finding(
        "jitter",
        Grade.WARN if usual_s > _JITTER_WARN * cycle_s else Grade.PASS,
        f"cycles of {cycle_s * 1e3:g} ms began within {usual_s * 1e3:.2f} ms of their time at the "
        f"99th percentile, and {worst_s * 1e3:.2f} ms at worst",
    )


def _arm(settings: FriSettings, latest: Sample) -> Finding:
    m = latest.measurement()
    margins = Margins(settings.joint_margin_rad, settings.singularity_margin_rad)
    room_rad, hazard = margins.nearest(m.joints_rad)
    if problem := controller_problem(m):
        return Finding("arm", Grade.FAIL, problem)
    if m.drive_warnings:
        return Finding("arm", Grade.WARN, f"the drives warn (0x{m.drive_warnings:02X})")
    if room_rad < 0.0:
        return Finding("arm", Grade.WARN, f"inside the margin of {hazard}")
    room = f"{math.degrees(room_rad):.0f}° from the margin of {hazard}"
    return Finding("arm", Grade.PASS, f"drives on, Cartesian impedance, {room}")


def _frame(settings: FriSettings, seen: Observation) -> Finding:
    latest = seen.resting[-1]
    frame, how = frame_from_motion(seen.resting + seen.moving), "the way the arm moved"
    if frame is None:
        frame = frame_of_jacobian(latest.jacobian(), latest.measurement().pose)
        how = "the first joint's axis"
    if frame is None:
        return Finding("frame", Grade.NOT_CHECKED, "cannot be told at rest; check with a motion")
    told = f"the controller works in {frame.value} axes, going by {how}"
    wrong = frame is not settings.wrench_frame
    return _unless("frame", f'{told}; set fri.wrench_frame = "{frame.value}"' * wrong, told)


def _sensor(settings: FriSettings, seen: Observation) -> list[Finding]:
    if settings.sensor is None:
        return [Finding("sensor", Grade.NOT_CHECKED, "none is set: the arm runs but cannot teach")]
    scale, payload = seen.probe.scale, seen.probe.payload
    samples = [(sample, sample.reading) for sample in seen.resting if sample.reading]
    if seen.sensor_problem or scale is None or not samples:
        return [Finding("sensor", Grade.FAIL, seen.sensor_problem or "it sent no usable record")]
    records, lost = seen.counted("sensor_records"), seen.counted("sensor_lost")
    rate_hz = records / (len(seen.jitters_s) * seen.after.cycle_s)
    health = Finding(
        "sensor",
        Grade.WARN
        if lost > _MISSED_WARN * records or rate_hz * seen.after.cycle_s < 0.9
        else Grade.PASS,
        f"healthy at about {round(rate_hz, -1):.0f} Hz, {lost} records lost; "
        f"{scale.counts_per_n:.7g} counts per N, {scale.counts_per_nm:.7g} per Nm",
    )
    if payload is None:
        return [health, Finding("calibration", Grade.FAIL, seen.probe.uncalibrated)]
    loads = [payload.contact(*reading, sample.pose()[1]) for sample, reading in samples]
    force_n, torque_nm = (
        float(np.percentile([norm(load[part]) for load in loads], 10)) for part in (0, 1)
    )
    loaded = force_n > _RESTING_N or torque_nm > _RESTING_NM
    calibration = Finding(
        "calibration",
        Grade.WARN if loaded else Grade.PASS,
        f"a tool of {payload.tool.mass_kg:.3f} kg leaves {force_n:.2f} N and "
        f"{torque_nm:.3f} Nm at rest" + "; if it touches nothing, calibrate again" * loaded,
    )
    forces = [force for force, _ in loads]
    sign = _sign("sensor sign", "fri.sensor.sign", [sample for sample, _ in samples], forces)
    return [health, calibration, sign]


def _sign(subject: str, setting: str, samples: list[Sample], forces_n: list[Vec3]) -> Finding:
    cosine = yielding_to(samples, forces_n)
    if cosine is None:
        return Finding(subject, Grade.NOT_CHECKED, _PUSH_ADVICE)
    if cosine > _AGREEING:
        return Finding(subject, Grade.PASS, "the tool yielded the way the force says it was pushed")
    if cosine < -_AGREEING:
        return Finding(subject, Grade.FAIL, f"the force opposes the push; reverse {setting}")
    return Finding(
        subject,
        Grade.FAIL,
        f"the force is {math.degrees(math.acos(cosine)):.0f}° from the way the tool yielded: its "
        "axes are set wrongly, or the tool was not free to yield",
    )
