"""What one step asks of the controller."""

from dataclasses import fields, replace
from typing import Any

from sequencer.job import Step
from skills.cell import Box, Limits
from skills.errors import InvalidInputError
from skills.geometry import ZERO, norm, vec3
from skills.primitive import Primitive
from skills.program import Action
from skills.tasks import Move, Tare, Wait

_LONGEST_TIMEOUT_S = 3600.0
_SPARE_S = 5.0
_MOVE_TO_TIMEOUT_S = 60.0  # at least: the distance is not known until the move begins
_SIGNAL_TIMEOUT_S = 10.0


def action_for(step: Step, run_limits: Limits) -> Action:
    """The step's task with its overrides applied. A stored primitive must have been resolved."""
    if step.stored is not None:
        raise InvalidInputError("has not been looked up in a store", "stored")
    task = _overridden(step.primitive, step) if step.primitive else getattr(step, step.kind)
    return Action(
        task=task,
        timeout_s=step.timeout_s or _default_timeout_s(task),
        limits=tightest(step.limits, run_limits),
        timeout_follows_way=isinstance(task, Move) and step.timeout_s is None,
        abort=None if step.primitive else step.abort,
    )


def least_duration_s(task: object) -> float:
    """What a task takes at best, as far as that is known before it begins."""
    if isinstance(task, Wait | Tare):
        return task.duration_s
    if isinstance(task, Move):
        return max(
            norm(task.by_m or ZERO) / task.speed_m_per_s,
            norm(task.by_rad or ZERO) / task.speed_rad_per_s,
        )
    return 0.0


def tightest(first: Limits, second: Limits) -> Limits:
    """Limits that keep within both."""
    both: dict[str, Any] = {}
    for spec in fields(Limits):
        a, b = getattr(first, spec.name), getattr(second, spec.name)
        if a is None or b is None:
            both[spec.name] = a or b
        else:
            both[spec.name] = _overlap(a, b) if isinstance(a, Box) else min(a, b)
    return Limits(**both)


def _overlap(a: Box, b: Box) -> Box:
    low, high = vec3(map(max, a.min_m, b.min_m)), vec3(map(min, a.max_m, b.max_m))
    try:
        return Box(min_m=low, max_m=high)
    except InvalidInputError:
        raise InvalidInputError("lies outside the request's", "limits.workspace") from None


def _overridden(primitive: Primitive, step: Step) -> Primitive:
    changes: dict[str, Any] = step.overrides
    speeds = {"speed_m_per_s": primitive.translation, "speed_rad_per_s": primitive.rotation}
    for field, channel in speeds.items():
        if field in changes and channel.direction is None and primitive.path is None:
            raise InvalidInputError("has no effect: the primitive has no such direction", field)
    if changes.keys() & speeds:
        if primitive.path is None:  # with a pitch, the other speed follows
            changes = dict.fromkeys(speeds) | changes
        changes["cruise"] = None  # the step's speed is the most that it asks for
    for field in ("goal", "jam"):
        if field in changes and primitive.path is not None:
            raise InvalidInputError("has no effect: the primitive follows a path", field)
    if step.goal is not None:  # a seat would take the place of the new goal
        changes |= {"seat": None, "search": None}
    if step.force_cap_n or step.torque_cap_nm:
        changes["uncapped"] = False
    changed = replace(primitive, **changes)
    slowdown = max(
        (old / new for old, new in zip(primitive.speeds, changed.speeds, strict=True) if new),
        default=1.0,
    )
    own_s = min(primitive.timeout_s * max(1.0, slowdown), _LONGEST_TIMEOUT_S)
    return replace(changed, timeout_s=step.timeout_s or own_s)


def _default_timeout_s(task: object) -> float:
    if isinstance(task, Primitive):
        return task.timeout_s
    if isinstance(task, Move):
        return (
            _MOVE_TO_TIMEOUT_S
            if task.to or not (task.by_m or task.by_rad)
            else 2.0 * least_duration_s(task) + _SPARE_S
        )
    if isinstance(task, Wait | Tare):
        return task.duration_s + _SPARE_S
    return _SIGNAL_TIMEOUT_S
