"""Finding the sensor's offsets and the tool's mass and centre of mass from still poses.

At rest and touching nothing, the sensor reads f = f₀ + m·g and τ = τ₀ + (m·c) × g, where g is
gravity in its own axes. Both are linear in the unknowns.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from robot_io.commissioning.payload import ToolCalibration
from skills.demonstration import Array
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3, vec3

LEAST_POSES = 4  # three would determine the fit, but leave no residual to judge the torques by
_LEAST_SPREAD = 0.1  # root mean square tilt [rad] about the less explored axis
_WEIGHTLESS_KG = 0.01  # below this a centre of mass is noise, and matters to nothing
_RESIDUAL_LEVER_M = 0.1


class StillPose(NamedTuple):
    gravity_in_tool: Vec3  # [m/s²]
    force_n: Vec3  # the mean reading, in sensor axes
    torque_nm: Vec3


@dataclass(frozen=True, kw_only=True)
class CalibrationResult:
    """The residuals are root mean squares over the poses."""

    tool: ToolCalibration
    poses: int
    residual_n: float
    residual_nm: float


def calibrate(
    poses: Sequence[StillPose], rotation_in_tool_rad: Vec3, max_residual_n: float, section: str
) -> CalibrationResult:
    """Raises if the poses cannot determine the tool, or no tool explains them.

    `section` is where the sensor's settings are, for the message that corrects them.
    """
    if len(poses) < LEAST_POSES:
        raise InvalidInputError(f"needs at least {LEAST_POSES} still poses, but has {len(poses)}")
    in_tool, forces, torques = (np.array(column) for column in zip(*poses, strict=True))
    gravity = Rotation.from_rotvec(rotation_in_tool_rad).inv().apply(in_tool)
    g, f, t = (each - each.mean(axis=0) for each in (gravity, forces, torques))
    spread = np.linalg.svd(g / np.linalg.norm(gravity[0]), compute_uv=False)[1] / len(g) ** 0.5
    if spread < _LEAST_SPREAD:
        raise InvalidInputError(
            "these poses cannot determine the tool: tilt it by 20° or more about two different "
            "level axes; turning it about the vertical, or shifting it, tells nothing"
        )
    mass_kg = float(np.sum(g * f) / np.sum(g * g))
    crossing = np.cross(np.eye(3), g[:, None]).transpose(0, 2, 1).reshape(-1, 3)  # h ↦ h × g
    moment = np.linalg.lstsq(crossing, t.ravel(), rcond=None)[0]
    residual_n, residual_nm = _rms(f - mass_kg * g), _rms(t - np.cross(moment, g))
    if mass_kg < -_WEIGHTLESS_KG or residual_n > max_residual_n:
        raise InvalidInputError(
            f"no tool explains these forces (mass {mass_kg:.3f} kg, residual {residual_n:.2f} N, "
            f"allowed {max_residual_n:g} N); {_cure(in_tool, f, max_residual_n, section)}"
        )
    if residual_nm > _RESIDUAL_LEVER_M * max_residual_n:
        raise InvalidInputError(
            f"no tool explains these torques (residual {residual_nm:.3f} Nm); keep hands and "
            "cables off the tool, and see that it is rigid"
        )
    mass_kg = max(mass_kg, 0.0)
    center_m = vec3(moment / mass_kg) if mass_kg > _WEIGHTLESS_KG else ZERO
    weight_n = mass_kg * gravity.mean(axis=0)
    tool = ToolCalibration(
        mass_kg=mass_kg,
        center_in_sensor_m=center_m,
        offset_n=vec3(forces.mean(axis=0) - weight_n),
        offset_nm=vec3(torques.mean(axis=0) - np.cross(center_m, weight_n)),
    )
    return CalibrationResult(
        tool=tool, poses=len(poses), residual_n=residual_n, residual_nm=residual_nm
    )


def _cure(in_tool: Array, f: Array, most_n: float, section: str) -> str:
    """Try the mountings that would explain the forces: any rotation, with either sign."""
    g = in_tool - in_tool.mean(axis=0)
    weight = g * np.linalg.norm(f) / np.linalg.norm(g)
    fits = []
    for sign in (1, -1):
        tool_from_sensor, distance = Rotation.align_vectors(weight, sign * f)
        fits.append((distance / math.sqrt(len(g)), sign, tool_from_sensor.as_rotvec()))
    best_n, sign, turn = min(fits, key=lambda fit: fit[0])
    if best_n > 0.5 * most_n:
        return "keep hands and cables off the tool, and see that it touches nothing"
    mounting = ", ".join(f"{round(angle, 3) + 0.0:g}" for angle in turn)
    return (
        f"they would fit with {f'{section}.sign reversed and ' if sign < 0 else ''}"
        f"{section}.rotation_in_tool_rad = [{mounting}]"
    )


def _rms(errors: Array) -> float:
    return float(np.linalg.norm(errors)) / math.sqrt(len(errors))
