"""The centre of compliance, from the recorded wrench."""

from collections.abc import Sequence

import numpy as np

from skills.demonstration import Array
from skills.learning.assembly.path import across

_LEAST_FORCE_N = 0.5
_LEAST_SIDEWAYS_SHARE = 0.15
_LEAST_EVIDENCE_N2 = 2.0  # summed over samples, of the force that has a lever about an axis
_OFF_AXIS_M = 0.025  # a part presses anywhere on its face, so a smaller offset means nothing
_LONGEST_M = 0.6
_ROUNDS = 4


def contact_point_m(forces_n: Sequence[Array], torques_nm: Sequence[Array], push: Array) -> Array:
    """The point of the tool that best explains torque = point × force; zero where unknown.

    Args:
        forces_n, torques_nm: Each demonstration's samples in contact, in tool axes.
        push: The direction of the main load. Only forces across it tell how far along it the point
            lies.
    """
    force_n, torque_nm = np.vstack(forces_n), np.vstack(torques_nm)
    if not torque_nm.any():
        return np.zeros(3)
    size_n = np.linalg.norm(force_n, axis=1)
    loaded = size_n > 2.0 * _LEAST_FORCE_N
    aside_m = across(_fit(force_n[loaded], torque_nm[loaded], np.zeros((3, 3)))[0], push)
    if not _OFF_AXIS_M < np.linalg.norm(aside_m) < _LONGEST_M:
        aside_m = np.zeros(3)
    # Under a head-on load the centre of pressure wanders over the part's face, and hides the lever.
    sideways_n = np.linalg.norm(across(force_n, push), axis=1)
    loaded = sideways_n > np.maximum(_LEAST_FORCE_N, _LEAST_SIDEWAYS_SHARE * size_n)
    force_n, torque_nm = force_n[loaded], torque_nm[loaded]
    near_axis = (np.eye(3) - np.outer(push, push)) * np.square(size_n[loaded]).sum() * 0.1
    point_m, normal = _fit(force_n, torque_nm - np.cross(aside_m, force_n), near_axis)
    along_m = float(point_m @ push)
    evidence_n2 = 1.0 / (push @ np.linalg.inv(normal) @ push)
    known = evidence_n2 > _LEAST_EVIDENCE_N2 and abs(along_m) < _LONGEST_M
    return np.asarray(known * along_m * push + aside_m + 0.0)


def _fit(force_n: Array, torque_nm: Array, prior: Array) -> tuple[Array, Array]:
    """Robust least squares for the point, and its normal matrix."""
    normal = prior = prior + 1e-3 * np.eye(3)
    point_m = np.zeros(3)
    levers = np.cross(np.eye(3)[:, None], force_n).transpose(1, 2, 0)  # torque per metre
    weight = trust = 1.0 / (1.0 + np.square(force_n / 8.0).sum(axis=1))
    for _ in range(_ROUNDS if len(force_n) else 0):
        normal = prior + np.einsum("n,nij,nik->jk", weight, levers, levers)
        point_m = np.linalg.solve(normal, np.einsum("n,nij,ni->j", weight, levers, torque_nm))
        # A wedged part bears a couple that no point explains, so large misfits count for little.
        misfit_nm = np.linalg.norm(torque_nm - levers @ point_m, axis=1)
        weight = trust / (1.0 + (misfit_nm / (np.median(misfit_nm) + 1e-4)) ** 2)
    return point_m, normal
