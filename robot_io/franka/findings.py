"""The subjects of the check that are the FR3's own."""

from statistics import fmean
from typing import NamedTuple

from robot_io.commissioning.findings import (
    MISSED_FAIL,
    MISSED_WARN,
    Finding,
    Grade,
    Observation,
    pass_unless,
)
from robot_io.commissioning.margins import Floats
from robot_io.franka.kinematics import Fr3Margins
from robot_io.franka.modes import mode_obstacle
from robot_io.franka.options import FrankaOptions
from skills.geometry import Vec3

_RATE_WINDOW_SAMPLES = 6  # the controller's success rate is of the last 100 cycles


class ArmFacts(NamedTuple):
    """The `raw` part of this driver's samples."""

    mode: str
    joints_rad: Floats
    manipulability_m3: float
    blind: bool
    load_kg: float
    tcp_in_flange_m: Vec3
    success_rate: float
    hand_problem: str


def franka_findings(options: FrankaOptions, seen: Observation) -> list[Finding]:
    reflex = f"{options.collision_force_n:g} N or {options.collision_torque_nm:g} Nm"
    missing = "" if options.address else "set franka.address"
    settings = pass_unless("settings", missing, f"complete; a reflex stops the arm at {reflex}")
    if not seen.heard:
        return [settings]
    facts: list[ArmFacts] = [sample.raw for sample in seen.resting + seen.moving]
    latest = facts[-1]
    findings = [settings, _link(facts), _arm(options, latest), _estimate(options, facts)]
    tcp = ", ".join(f"{round(1e3 * at, 1) + 0.0:g}" for at in latest.tcp_in_flange_m)
    as_set = (
        f"Desk has a load of {latest.load_kg:.2f} kg, and the TCP at ({tcp}) mm from the flange"
    )
    findings.append(Finding("end effector", Grade.NOT_CHECKED, f"{as_set}; compare with the tool"))
    if options.hand is not None:
        answers = f"it answers, and follows signal {options.hand.signal}"
        findings.append(pass_unless("hand", latest.hand_problem, answers))
    return findings


def _link(facts: list[ArmFacts]) -> Finding:
    """Only the controller knows which answers came in time, and only while it needs them."""
    rates = [fact.success_rate for fact in facts if fact.mode == "Move"][_RATE_WINDOW_SAMPLES:]
    if not rates:
        advice = "states are coming, but answers count only in torque control; check with a motion"
        return Finding("link", Grade.NOT_CHECKED, advice)
    missed = 1.0 - fmean(rates)
    grade = (
        Grade.FAIL if missed > MISSED_FAIL else Grade.WARN if missed > MISSED_WARN else Grade.PASS
    )
    return Finding(
        "link",
        grade,
        f"the controller missed {missed:.2%} of the answers, and {1.0 - min(rates):.0%} in the "
        "worst 100 cycles; it stops the arm after 20 in a row",
    )


def _arm(options: FrankaOptions, latest: ArmFacts) -> Finding:
    if obstacle := mode_obstacle(latest.mode):
        return Finding("arm", Grade.FAIL, obstacle)
    margins = Fr3Margins(options)
    margins.manipulability_m3 = latest.manipulability_m3
    return margins.finding(latest.joints_rad, "ready")


def _estimate(options: FrankaOptions, facts: list[ArmFacts]) -> Finding:
    if not any(fact.blind for fact in facts):
        return Finding("estimate", Grade.PASS, "the arm estimates the wrench in this posture")
    return Finding(
        "estimate",
        Grade.WARN if options.sensor else Grade.FAIL,
        "it was exactly zero, as it is near a singularity; bend the arm",
    )
