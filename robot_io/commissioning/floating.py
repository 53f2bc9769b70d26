"""Whether the arm would stay where it is if it floated.

A floating arm has only its controller's gravity compensation to carry it. A load that this leaves
out, through wrong load data or a gripped part, shows in the arm's own wrench estimate at rest.
"""

from collections.abc import Sequence

from robot_io.commissioning.probe import Load
from robot_io.commissioning.settings import ArmSettings
from skills.geometry import ZERO, Mat3, Vec3, add_scaled, dot, norm, scale, unrotate


def mean_load(loads: Sequence[Load]) -> Load:
    forces, torques = zip(*loads, strict=True)
    (fx, fy, fz), (tx, ty, tz) = (
        [sum(axis) / len(loads) for axis in zip(*part, strict=True)] for part in (forces, torques)
    )
    return (fx, fy, fz), (tx, ty, tz)


def uncompensated(
    estimate: Load, sensed: Load | None, base_from_tool: Mat3, gravity_in_base: Vec3
) -> tuple[float, float]:
    """The sizes of the force [N] and torque [Nm] that would move a floating arm away.

    A contact that the sensor feels too is left out, since it ends as the tool yields. What the
    sensor feels along gravity stays in: that may be the weight of a part.
    """
    force_n, torque_nm = sensed or (ZERO, ZERO)
    down = unrotate(base_from_tool, scale(gravity_in_base, 1.0 / norm(gravity_in_base)))
    contact_n = add_scaled(force_n, down, -max(dot(force_n, down), 0.0))
    return _unexplained(estimate[0], contact_n), _unexplained(estimate[1], torque_nm)


def too_heavy(settings: ArmSettings, force_n: float, torque_nm: float) -> str:
    """Why the arm must not float under this uncompensated load, if it must not."""
    if not force_n <= settings.max_resting_force_n:  # so that NaN is refused too
        over = f"max_resting_force_n ({settings.max_resting_force_n:g})"
    elif not torque_nm <= settings.max_resting_torque_nm:
        over = f"max_resting_torque_nm ({settings.max_resting_torque_nm:g})"
    else:
        return ""
    return (
        f"at rest the arm feels {force_n:.1f} N and {torque_nm:.2f} Nm that its gravity "
        f"compensation does not carry, which is over {settings.SECTION}.{over}, so it would rise "
        "or fall if it floated; let go of the arm, and correct the load data on its controller"
    )


def _unexplained(estimate: Vec3, contact: Vec3) -> float:
    # A cell with a sensor need not know its estimate's sign, and a sensor's drift moves nothing.
    return min(norm(add_scaled(estimate, contact, sign)) for sign in (-1.0, 0.0, 1.0))
