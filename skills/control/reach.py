"""Whether the spring can ever produce the load that a goal waits for."""

import math

from skills.cell import CellLimits
from skills.conditions import Condition, Range
from skills.errors import InvalidInputError
from skills.geometry import ZERO, dot, norm, scale
from skills.primitive import Primitive


def check_reachable(goal: Condition, primitive: Primitive, limits: CellLimits) -> None:
    """Raise if the goal needs a load that a tool at rest cannot feel under this primitive."""
    problem = _obstacle(goal, True, "goal", primitive, limits)
    if problem is not None:
        raise problem


def _obstacle(
    condition: Condition, wanted: bool, path: str, primitive: Primitive, limits: CellLimits
) -> InvalidInputError | None:
    """Why the condition can never come out as `wanted`, if that is so."""
    if (test := condition.force or condition.torque) is not None:
        return _out_of_reach(test, wanted, f"{path}.{test.QUANTITY}", primitive, limits)
    if not condition.children or (condition.hold_s and not wanted):
        return None
    kind = "all_of" if condition.all_of else "any_of" if condition.any_of else "none_of"
    found = [
        _obstacle(part, wanted != (kind == "none_of"), f"{path}.{kind}[{index}]", primitive, limits)
        for index, part in enumerate(condition.children)
    ]
    needs_every_part = wanted != (kind == "any_of")
    if needs_every_part or None not in found:
        return next((problem for problem in found if problem is not None), None)
    return None


def _out_of_reach(
    test: Range, wanted: bool, path: str, primitive: Primitive, limits: CellLimits
) -> InvalidInputError | None:
    low, high = test.ends
    # Each way to get the wanted answer: the end to pass, its name, and on which side.
    if wanted:
        ways = [(low, "min", 1.0)] if low is not None and low > 0.0 else [(high, "max", -1.0)]
    else:
        ways = [(high, "max", 1.0), (low, "min", -1.0)]
    problem = None
    for end, name, sign in ways:
        if end is None:
            continue
        most, why = _reach(test, sign, primitive, limits)
        if sign * end <= 0.0 or sign * end < most:
            return None
        problem = InvalidInputError(
            f"{end:g} {test.UNIT} can never be reached: {why}", f"{path}.{name}_{test.UNIT.lower()}"
        )
    return problem


def _reach(test: Range, sign: float, primitive: Primitive, limits: CellLimits) -> tuple[float, str]:
    """The largest steady load along the test's axis times `sign`, and what bounds it."""
    if test.QUANTITY == "force":
        channel, cap, cap_name = primitive.translation, primitive.force_cap_n, "force_cap_n"
        limit, rocking = limits.max_force_n, 0.0
    else:
        channel, cap, cap_name = primitive.rotation, primitive.torque_cap_nm, "torque_cap_nm"
        limit = limits.max_torque_nm if primitive.center_in_tool_m == ZERO else math.inf
        rocking = primitive.rocking.torque_nm if primitive.rocking else 0.0
    if primitive.uncapped:
        return limit, f"the limit of {limit:g} {test.UNIT} ends the motion first"
    if primitive.faces:  # they are pressed on top of the push, and their friction loads any axis
        most = cap + norm(primitive.press_n) if test.QUANTITY == "force" else cap
        return most, f"the spring and the press on the faces give at most {most:g} {test.UNIT}"
    own_axes = (test.frame or primitive.frame) is primitive.frame
    if test.axis is not None and own_axes and not test.across:
        axis = scale(test.axis, sign)
        aiding = max(dot(axis, channel.direction or ZERO), 0.0)
        slack = aiding**2 + sum(dot(axis, other) ** 2 for other in channel.compliant_axes)
        if slack > 0.01:
            most = cap * math.sqrt(max(1.0 - slack, 0.0)) + rocking
            return most, f"along this axis the spring gives at most {most:.3g} {test.UNIT}, as " + (
                "the load on the tool opposes the direction; reverse the axis"
                if aiding**2 > slack / 2.0
                else "the primitive yields there"
            )
    return cap + rocking, (
        f"the spring gives at most {cap + rocking:g} {test.UNIT}; lower this or raise {cap_name}"
    )
