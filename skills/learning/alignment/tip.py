"""The centre of compliance, from the recorded wrench."""

import numpy as np

from skills.demonstration import Array
from skills.learning.features.averaging import lengths
from skills.learning.track import across

_LEAST_FORCE_N = 1.0
_LEAST_SIDEWAYS_SHARE = 0.15
_LEAST_EVIDENCE_N2 = 2.0  # summed over samples, of the force that has a lever about an axis
_LONGEST_M = 0.6
_ROUNDS = 4
_MOST_SAMPLES = 3000


def contact_point_m(force_n: Array, torque_nm: Array, push: Array) -> Array:
    """The point of the tool that best explains torque = point × force; zero where unknown.

    Args:
        force_n, torque_nm: The samples in contact, in tool axes.
        push: The direction of the main load. Only forces across it tell how far along it the point
            lies.
    """
    loaded = np.flatnonzero(lengths(force_n) > _LEAST_FORCE_N)
    loaded = loaded[:: len(loaded) // _MOST_SAMPLES + 1]
    force_n, torque_nm = force_n[loaded], torque_nm[loaded]
    if not torque_nm.any():
        return np.zeros(3)
    point_m = _fit(force_n, torque_nm, np.zeros((3, 3)))[0]
    size_n, aside_m = lengths(force_n), across(point_m, push)
    # A part presses anywhere on its face, so an offset within the loads' own scatter says nothing.
    face_m = np.quantile(lengths(torque_nm - np.cross(point_m, force_n)) / size_n, 0.8)
    aside_m = aside_m * (1.5 * face_m < lengths(aside_m) < _LONGEST_M)
    # Under a head-on load the centre of pressure wanders over the part's face, and hides the lever.
    sideways = lengths(across(force_n, push)) > _LEAST_SIDEWAYS_SHARE * size_n
    force_n, torque_nm = force_n[sideways], torque_nm[sideways]
    near_axis = (np.eye(3) - np.outer(push, push)) * np.square(size_n[sideways]).sum() * 0.1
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
        weighted = (weight[:, None, None] * levers).reshape(-1, 3)
        normal = prior + weighted.T @ levers.reshape(-1, 3)
        point_m = np.linalg.solve(normal, weighted.T @ torque_nm.ravel())
        # A wedged part bears a couple that no point explains, so large misfits count for little.
        misfit_nm = lengths(torque_nm - levers @ point_m)
        weight = trust / (1.0 + (misfit_nm / (np.median(misfit_nm) + 1e-4)) ** 2)
    return point_m, normal
