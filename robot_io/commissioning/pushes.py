"""What a person's push on the holding tool reveals: the signs, and the sensor's mounting."""

import math
from collections.abc import Callable

import numpy as np

from robot_io.commissioning.findings import Finding, Grade
from robot_io.commissioning.probe import Load, Sample
from robot_io.commissioning.settings import SensorMounting
from skills.demonstration import Array
from skills.geometry import rotate

_LEAST_PUSH_N = 5.0
_LEAST_YIELD_M, _MOST_YIELD_M = 0.0003, 0.05
_AGREEING = 0.7  # cosine between two things that should point the same way
_LEAST_SIDEWAYS = 0.25  # of a push's energy; less says too little of a shift along the tool
_LEAST_EXCITED = 0.05  # of the best seen direction: a shift along a push makes no torque
_SHIFT_WARN_M, _SHIFT_FAIL_M = 0.015, 0.03
_MOST_SCALE_ERROR = 1.5
_ADVICE = "press the tool's tip sideways by hand, with 10 N or so, while the check is watching"


def sign_finding(
    subject: str, cure: str, samples: list[Sample], load_of: Callable[[Sample], Load | None]
) -> Finding:
    """An arm that is held by a spring yields along the load on it."""
    loaded = [(sample, load[0]) for sample in samples if (load := load_of(sample))]
    shifts_m = _changes([sample.position_m for sample, _ in loaded])
    forces_n = _changes([rotate(sample.base_from_tool, force_n) for sample, force_n in loaded])
    if not (_pushed(forces_n) and _LEAST_YIELD_M < _span(shifts_m) < _MOST_YIELD_M):
        return Finding(subject, Grade.NOT_CHECKED, _ADVICE)
    cosine = _cosine(shifts_m, forces_n)
    if cosine > _AGREEING:
        return Finding(subject, Grade.PASS, "the tool yielded the way the force says it was pushed")
    if cosine < -_AGREEING:
        return Finding(subject, Grade.FAIL, f"the force opposes the push; {cure}")
    return Finding(
        subject,
        Grade.FAIL,
        f"the force is {math.degrees(math.acos(cosine)):.0f}° from the way the tool yielded: its "
        "axes are set wrongly, or the tool was not free to yield",
    )


def mounting_finding(samples: list[Sample], sensor: SensorMounting, section: str) -> Finding:
    """Compares the sensor with the arm's estimate, which owes nothing to the sensor's settings.

    If the sensor is set d from where it is, its torque about the TCP is d × f too large. No
    calibration can find d, because the tool's weight is the same wherever the TCP lies.
    """
    subject = "sensor mounting"
    pairs = [(s.contact, s.estimate) for s in samples if s.contact and s.estimate]
    sensed_n, sensed_nm, own_n, own_nm = (
        _changes([pair[source][part] for pair in pairs]) for source in (0, 1) for part in (0, 1)
    )
    if not (_pushed(sensed_n) and _pushed(own_n) and np.isfinite(own_nm).all()):
        return Finding(subject, Grade.NOT_CHECKED, _ADVICE)
    if abs(cosine := _cosine(sensed_n, own_n)) < _AGREEING:
        advice = "the sensor and the arm's estimate felt different pushes; press on the tool alone"
        return Finding(subject, Grade.NOT_CHECKED, advice)
    sign = math.copysign(1.0, cosine)  # the signs have their own findings
    ratio = sign * float(np.sum(sensed_n**2) / np.sum(sensed_n * own_n))
    if not 1.0 / _MOST_SCALE_ERROR < ratio < _MOST_SCALE_ERROR:
        wrong = f"the sensor felt {ratio:.2f} times the push that the arm felt; correct its scale"
        return Finding(subject, Grade.FAIL, wrong)

    crossing = np.cross(np.eye(3), sensed_n[:, None]).transpose(0, 2, 1).reshape(-1, 3)
    excess_nm = (sensed_nm - sign * own_nm).ravel()
    shift_m = np.linalg.lstsq(crossing, excess_nm, rcond=math.sqrt(_LEAST_EXCITED))[0]
    size_m = float(np.linalg.norm(shift_m))
    if size_m > _SHIFT_WARN_M:
        fitted = ", ".join(f"{round(x, 3) + 0.0:g}" for x in sensor.position_in_tool_m - shift_m)
        return Finding(
            subject,
            Grade.FAIL if size_m > _SHIFT_FAIL_M else Grade.WARN,
            f"the sensor's torques disagree with the arm's by a lever of {size_m * 1e3:.0f} mm; "
            f"measure {section}.position_in_tool_m again (this push suggests [{fitted}]), then "
            "check with pushes from two sides",
        )
    if np.sum(sensed_n[:, :2] ** 2) < _LEAST_SIDEWAYS * np.sum(sensed_n**2):
        return Finding(subject, Grade.NOT_CHECKED, f"the push was along the tool; {_ADVICE}")
    agreed = f"its position agrees with the arm's estimate to {size_m * 1e3:.0f} mm across the push"
    return Finding(subject, Grade.PASS, agreed)


def _changes(vectors: list[tuple[float, float, float]]) -> Array:
    """Without their mean, which takes any steady offset with it."""
    values = np.array(vectors or [(0.0, 0.0, 0.0)])
    changes: Array = values - values.mean(axis=0)
    return changes


def _span(vectors: Array) -> float:
    return float(np.linalg.norm(np.ptp(vectors, axis=0)))


def _pushed(forces_n: Array) -> bool:
    return _LEAST_PUSH_N < _span(forces_n) < math.inf


def _cosine(clean: Array, noisy: Array) -> float:
    # Weighed by the cleaner signal, so that the noise of a long rest does not drown a short push.
    weights = np.linalg.norm(clean, axis=1, keepdims=True)
    a, b = clean * weights, noisy * weights
    return float(np.sum(a * b) / np.linalg.norm(a) / np.linalg.norm(b))
