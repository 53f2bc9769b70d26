"""The subjects of the check that are the e-Series' own."""

from robot_io.commissioning.findings import (
    MISSED_WARN,
    Finding,
    Grade,
    Observation,
    pass_unless,
)
from robot_io.ur.kinematics import ur_margins
from robot_io.ur.options import UrOptions
from robot_io.ur.sample import controller_problem
from skills.geometry import dot, norm, rotate, sub

_MISSED_FAIL = 0.05  # the controller bridges a missed cycle with the last speed
_PUSH_N, _STEEP = 5.0, 0.8


def ur_findings(options: UrOptions, seen: Observation) -> list[Finding]:
    settings = pass_unless("settings", "" if options.address else "set ur.address", "complete")
    if not seen.heard:
        return [settings]
    latest = (seen.moving or seen.resting)[-1].raw
    if problem := controller_problem(latest):
        arm = Finding("arm", Grade.FAIL, problem)
    else:
        arm = ur_margins(options).finding(latest.joints_rad, "powered, with no stop in force")
    return [settings, _link(seen), arm, _sign(options, seen)]


def _link(seen: Observation) -> Finding:
    missed = seen.after.missed_cycles - seen.before.missed_cycles
    cycles = len(seen.jitters_s) + missed
    grade = Grade.WARN if missed > MISSED_WARN * cycles else Grade.PASS
    return Finding(
        "link",
        Grade.FAIL if missed > _MISSED_FAIL * cycles else grade,
        f"this PC missed {missed} of {cycles} samples",
    )


def _sign(options: UrOptions, seen: Observation) -> Finding:
    """An admittance yields along whatever the sensor reads, so the push's way must be agreed."""
    gravity = options.gravity_in_base_m_per_s2
    forces_n = [rotate(s.base_from_tool, s.estimate[0]) for s in seen.resting if s.estimate]
    rest_n = min(forces_n, key=norm, default=gravity)
    push_n = max((sub(force_n, rest_n) for force_n in forces_n), key=norm, default=(0.0, 0.0, 0.0))
    down_n = dot(push_n, gravity) / norm(gravity)
    if abs(down_n) < max(_PUSH_N, _STEEP * norm(push_n)):
        how = "press the tool straight down with about 10 N while the check watches"
        return Finding("sensor sign", Grade.NOT_CHECKED, how)
    wrong = f"the push read as {-down_n:.0f} N upward; if it was downward, reverse ur.sensor.sign"
    return pass_unless("sensor sign", wrong * (down_n < 0), f"it read as {down_n:.0f} N downward")
