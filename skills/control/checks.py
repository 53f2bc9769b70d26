"""What is refused before the arm moves."""

import math

from skills.cell import Cell, CellLimits
from skills.control.plans.move import CAP_OVER_GUARD
from skills.control.plans.payload import too_heavy
from skills.control.reach import check_reachable
from skills.errors import InvalidInputError, within
from skills.geometry import cross, dot, norm
from skills.primitive import Primitive
from skills.program import Action
from skills.spatial import Frame
from skills.tasks import Move, Payload

_INSERTION_SURGE = 1.5  # times the speed, as a part drops off an edge


def check_action(action: Action, cell: Cell) -> None:
    """Raise `InvalidInputError` unless the action is sound in this cell, whose limits are those
    of the run. The error's field is a path within the task, or within `limits`."""
    with within("limits"):
        limits = cell.limits.tightened(action.limits)
    if isinstance(action.task, Primitive):
        _check_primitive(action.task, cell, limits)
    elif isinstance(action.task, Move):
        _check_move(action.task, limits)
    elif isinstance(payload := action.task, Payload):
        field = "min_kg" if payload.mass_kg is None else "mass_kg"
        mass_kg, gravity = getattr(payload, field), cell.gravity_in_base_m_per_s2
        if problem := too_heavy(mass_kg, payload.center_in_tool_m, gravity, limits):
            raise InvalidInputError(problem, field)


def check_cell(cell: Cell) -> None:
    """Raise `InvalidInputError` if the cell's own gains would be unstable."""
    gains = cell.dynamics
    _check_stable(
        cell,
        max(gains.stiffness_n_per_m, gains.hold_stiffness_n_per_m),
        gains.damping_ns_per_m,
        gains.mass_kg,
        "damping_ns_per_m",
    )
    _check_stable(
        cell,
        max(gains.stiffness_nm_per_rad, gains.hold_stiffness_nm_per_rad),
        gains.damping_nms_per_rad,
        gains.inertia_kg_m2,
        "damping_nms_per_rad",
    )


def _check_primitive(primitive: Primitive, cell: Cell, limits: CellLimits) -> None:
    if primitive.goal is None and primitive.seat is None and primitive.path is None:
        raise InvalidInputError("every motion needs a goal", "goal")
    if primitive.uncapped and not cell.simulated:
        raise InvalidInputError("only a simulated cell allows an uncapped spring", "uncapped")
    if not primitive.uncapped:
        rocking_nm = primitive.rocking.torque_nm if primitive.rocking else 0.0
        _under(primitive.force_cap_n, limits.max_force_n, "N", "force_cap_n")
        _under(primitive.force_cap_n + norm(primitive.press_n), limits.max_force_n, "N", "faces")
        torque_nm = primitive.torque_cap_nm + rocking_nm
        _under(torque_nm, limits.max_torque_nm, "Nm", "torque_cap_nm")
        torque_nm += primitive.force_cap_n * lever_m(primitive)
        _under(torque_nm, limits.max_torque_nm, "Nm", "center_in_tool_m")
    _under(primitive.speeds[0], limits.max_speed_m_per_s, "m/s", "speed_m_per_s")
    _under(primitive.speeds[1], limits.max_speed_rad_per_s, "rad/s", "speed_rad_per_s")
    if (cruise := primitive.cruise) is not None:
        _under(cruise.factor * primitive.speeds[0], limits.max_speed_m_per_s, "m/s", "cruise")
        _under(cruise.factor * primitive.speeds[1], limits.max_speed_rad_per_s, "rad/s", "cruise")
    if primitive.seat is not None:  # which takes the place of the goal
        fastest = _INSERTION_SURGE * primitive.speeds[0]
        _under(fastest, limits.max_speed_m_per_s, "m/s", "speed_m_per_s")
    elif primitive.goal is not None and primitive.path is None:
        check_reachable(primitive.goal, primitive, limits)
    if primitive.search is not None:
        fastest = _INSERTION_SURGE * primitive.search.speed_m_per_s
        _under(fastest, limits.max_speed_m_per_s, "m/s", "search.speed_m_per_s")
    gains, own = primitive.gains, cell.dynamics
    stiffness_n_per_m = gains.stiffness_n_per_m or own.stiffness_n_per_m
    _check_stable(
        cell,
        stiffness_n_per_m,
        gains.damping_ns_per_m or own.damping_ns_per_m,
        own.mass_kg,
        "gains.damping_ns_per_m",
    )
    _check_stable(
        cell,
        (gains.stiffness_nm_per_rad or own.stiffness_nm_per_rad)
        + stiffness_n_per_m * lever_m(primitive) ** 2,
        gains.damping_nms_per_rad or own.damping_nms_per_rad,
        own.inertia_kg_m2,
        "gains.damping_nms_per_rad",
    )


def lever_m(primitive: Primitive) -> float:
    """The longest lever that the spring's force, acting at the centre, has about the origin."""
    center_m = primitive.center_in_tool_m
    whole_m2 = dot(center_m, center_m)
    if primitive.frame is Frame.BASE:
        return math.sqrt(whole_m2)
    yielding_m2 = sum(norm(cross(center_m, a)) ** 2 for a in primitive.translation.compliant_axes)
    return math.sqrt(min(whole_m2, max(2.0 * whole_m2 - yielding_m2, 0.0)))


def _check_move(move: Move, limits: CellLimits) -> None:
    _under(CAP_OVER_GUARD * move.guard_force_n, limits.max_force_n, "N", "guard_force_n")
    _under(CAP_OVER_GUARD * move.guard_torque_nm, limits.max_torque_nm, "Nm", "guard_torque_nm")
    _under(move.speed_m_per_s, limits.max_speed_m_per_s, "m/s", "speed_m_per_s")
    _under(move.speed_rad_per_s, limits.max_speed_rad_per_s, "rad/s", "speed_rad_per_s")
    target = None if move.relative_to else move.to
    if target is not None and limits.workspace.outside_by_m(target.position_m) > 0.0:
        raise InvalidInputError("is outside the workspace", "to.position_m")


def _under(value: float, limit: float, unit: str, field: str) -> None:
    if value >= limit:
        raise InvalidInputError(
            f"commands up to {value:.4g} {unit}, which must be under the limit of {limit:g} {unit}",
            field,
        )


def _check_stable(cell: Cell, stiffness: float, damping: float, mass: float, field: str) -> None:
    """A delayed spring needs damping of k·delay, and a delayed damper must stay under m/delay."""
    delay_s = (cell.dynamics.delay_cycles + 1.0) * cell.cycle_s + cell.dynamics.velocity_filter_s
    least, most = 1.5 * stiffness * delay_s, 0.8 * mass / delay_s
    if not least <= damping <= most:
        fix = f"use {least:.3g} to {most:.3g}" if least < most else "lower the stiffness"
        raise InvalidInputError(
            f"{damping:g} with a stiffness of {stiffness:g} would be unstable at a cycle of "
            f"{cell.cycle_s * 1e3:g} ms; {fix}",
            field,
        )
