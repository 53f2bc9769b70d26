"""Judging from a few seconds of watching whether a cell is fit for work."""

from operator import attrgetter

import numpy as np

from robot_io.commissioning.findings import MISSED_WARN, Finding, Grade, Observation, pass_unless
from robot_io.commissioning.floating import mean_load, too_heavy, uncompensated
from robot_io.commissioning.probe import Sample
from robot_io.commissioning.pushes import mounting_finding, sign_finding
from robot_io.commissioning.settings import ArmSettings
from skills.cell import Box
from skills.geometry import Vec3, norm

_JITTER_WARN = 0.5  # of a cycle, at the 99th percentile
_RESTING_N, _RESTING_NM = 2.0, 0.2  # of the calibrated sensor
_LOAD_DATA_WARN = 0.6  # of what is allowed
_WINDOW = 15  # samples that are averaged, against the estimate's noise


def judge(settings: ArmSettings, seen: Observation, workspace: Box | None = None) -> list[Finding]:
    """The driver's own findings, then those that hold for any arm."""
    findings = settings.findings(seen)
    if not seen.heard:
        return [*findings, Finding("link", Grade.FAIL, seen.probe.silence)]
    findings.append(_timing(seen))
    if workspace is not None:
        where = outside(workspace, seen.resting[-1].position_m)
        findings.append(
            pass_unless("workspace", where and f"the tool is {where}", "the tool is in it")
        )
    findings += [_load_data(settings, seen.resting), *_sensor(settings, seen)]
    if not settings.SENSOR_IS_BUILT_IN:
        cure = settings.ESTIMATE_SIGN_CURE
        findings.append(sign_finding("estimate sign", cure, seen.resting, attrgetter("estimate")))
    return findings


def outside(workspace: Box, position_m: Vec3) -> str:
    """How a position lies outside the workspace, and what to do; nothing if it lies inside."""
    faces = [
        f"{max(low - at, at - high) * 1e3:.1f} mm outside the workspace in {axis} "
        f"(at {at:.3f} m, where {low:g} to {high:g} is allowed)"
        for axis, at, low, high in zip(
            "xyz", position_m, workspace.min_m, workspace.max_m, strict=True
        )
        if not low <= at <= high
    ]
    advice = "; move the arm further in, or correct limits.workspace"
    return " and ".join(faces) + advice if faces else ""


def _timing(seen: Observation) -> Finding:
    cycle_s = seen.after.cycle_s
    usual_s, worst_s = np.percentile(np.abs(seen.jitters_s), (99, 100))
    return Finding(
        "jitter",
        Grade.WARN if usual_s > _JITTER_WARN * cycle_s else Grade.PASS,
        f"cycles of {cycle_s * 1e3:g} ms began within {usual_s * 1e3:.2f} ms of their time at the "
        f"99th percentile, and {worst_s * 1e3:.2f} ms at worst",
    )


def _load_data(settings: ArmSettings, resting: list[Sample]) -> Finding:
    """By the quieter stretches, since somebody may have pushed during the others."""
    samples = [sample for sample in resting if sample.estimate]
    if not samples:
        return Finding("load data", Grade.NOT_CHECKED, "the arm gave no estimate of the wrench")
    sizes = []
    for start in range(0, max(len(samples) - _WINDOW, 0) + 1, _WINDOW // 3):
        window = samples[start : start + _WINDOW]
        contacts = [sample.contact for sample in window if sample.contact]
        sizes.append(
            uncompensated(
                mean_load([sample.estimate for sample in window if sample.estimate]),
                mean_load(contacts) if contacts else None,
                window[-1].base_from_tool,
                settings.gravity_in_base_m_per_s2,
            )
        )
    force_n, torque_nm = map(float, np.percentile(sizes, 10, axis=0))
    if problem := too_heavy(settings, force_n, torque_nm):
        return Finding("load data", Grade.FAIL, problem)
    left = f"gravity compensation leaves {force_n:.1f} N and {torque_nm:.2f} Nm at rest"
    if too_heavy(settings, force_n / _LOAD_DATA_WARN, torque_nm / _LOAD_DATA_WARN):
        return Finding("load data", Grade.WARN, f"{left}, so a floating arm may creep")
    return Finding("load data", Grade.PASS, left)


def _sensor(settings: ArmSettings, seen: Observation) -> list[Finding]:
    if settings.sensor is None:
        teaching = ": demonstrations will show no contact" if seen.after.hand_in_wrench else ""
        return [Finding("sensor", Grade.NOT_CHECKED, f"none is set{teaching}")]
    if seen.sensor_problem or not any(sample.reading for sample in seen.resting):
        return [Finding("sensor", Grade.FAIL, seen.sensor_problem or "it sent no usable record")]
    records, lost = seen.counted("sensor_records"), seen.counted("sensor_lost")
    rate_hz = records / (len(seen.jitters_s) * seen.after.cycle_s)
    sparse = lost > MISSED_WARN * records or rate_hz * seen.after.cycle_s < 0.9
    health = Finding(
        "sensor",
        Grade.WARN if sparse else Grade.PASS,
        f"healthy at about {round(rate_hz, -1):.0f} Hz, {lost} records lost; "
        + seen.probe.sensor_facts,
    )
    loads = [sample.contact for sample in seen.resting if sample.contact]
    if not loads:
        return [health, Finding("calibration", Grade.FAIL, seen.probe.uncalibrated)]
    force_n, torque_nm = (
        float(np.percentile([norm(load[part]) for load in loads], 10)) for part in (0, 1)
    )
    loaded = force_n > _RESTING_N or torque_nm > _RESTING_NM
    calibration = Finding(
        "calibration",
        Grade.WARN if loaded else Grade.PASS,
        f"a tool of {seen.probe.tool_mass_kg:.3f} kg leaves {force_n:.2f} N and "
        f"{torque_nm:.3f} Nm at rest" + "; if it touches nothing, calibrate again" * loaded,
    )
    if settings.SENSOR_IS_BUILT_IN:
        return [health, calibration]
    section = f"{settings.SECTION}.sensor"
    return [
        health,
        calibration,
        sign_finding("sensor sign", f"reverse {section}.sign", seen.resting, attrgetter("contact")),
        mounting_finding(seen.resting, settings.sensor, section),
    ]
