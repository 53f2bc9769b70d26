"""What a sound job will do otherwise than it reads. Unlike a problem, none of it stops a run."""

from collections.abc import Iterator
from functools import cache

from sequencer.actions import action_for
from sequencer.job import Job, Step
from sequencer.references import Lookup, resolve_step
from sequencer.validation import as_written, known_moves
from skills.cell import Cell, Limits
from skills.conditions import Condition
from skills.control.course import Pace
from skills.errors import InvalidInputError, SkillError
from skills.geometry import ZERO, norm, sub
from skills.primitive import Primitive
from skills.tasks import Move

_REACHED_SHARE = 0.9  # of a speed
_DEFAULT = Move(by_m=ZERO)


def find_warnings(job: Job, cell: Cell, lookup: Lookup | None = None) -> list[SkillError]:
    """Speeds that cannot be reached, and time-outs that come too soon. The job must be sound."""
    lookup = lookup and cache(lookup)
    ways = {
        path: (norm(sub(course.to.position_m, origin.position_m)), norm(course.turn_in_base_rad))
        for path, _, origin, course in known_moves(job)
        if origin is not None and course is not None
    }
    warnings: list[SkillError] = []
    for path, written in job.walk():
        step = resolve_step(written, lookup) if lookup else written
        found: Iterator[SkillError] = iter(())
        if (move := step.move) is not None:
            way = ways.get(path, (norm(move.by_m or ZERO), norm(move.by_rad or ZERO)))
            found = _of_move(step, move, cell, *way)
        elif step.primitive and isinstance(task := action_for(step, Limits()).task, Primitive):
            found = _of_primitive(task, cell)
        for warning in (as_written(each, step) for each in found):
            warnings.append(InvalidInputError(warning.problem, f"{path}.{warning.field}"))
    return warnings


def _of_move(
    step: Step, move: Move, cell: Cell, way_m: float, way_rad: float
) -> Iterator[SkillError]:
    pace = Pace(move, cell.dynamics, way_m, way_rad)
    turning = way_rad / move.speed_rad_per_s > way_m / move.speed_m_per_s
    field, unit = ("speed_rad_per_s", "rad/s") if turning else ("speed_m_per_s", "m/s")
    speed = getattr(move, field)
    if (way_m or way_rad) and speed > getattr(_DEFAULT, field) and pace.top_rate < _REACHED_SHARE:
        yield InvalidInputError(
            f"{speed:g} {unit} cannot be reached on so short a way: at most "
            f"{speed * pace.top_rate:.2g} {unit}",
            field,
        )
    if step.timeout_s is not None and step.timeout_s <= pace.whole_s:
        yield _too_soon(step.timeout_s, pace.whole_s)


def _of_primitive(primitive: Primitive, cell: Cell) -> Iterator[SkillError]:
    gains, own = primitive.gains, cell.dynamics
    tops = (
        primitive.force_cap_n / (gains.damping_ns_per_m or own.damping_ns_per_m),
        primitive.torque_cap_nm / (gains.damping_nms_per_rad or own.damping_nms_per_rad),
    )
    channels = (
        ("travel", "speed_m_per_s", "m/s", "force_cap_n"),
        ("rotation", "speed_rad_per_s", "rad/s", "torque_cap_nm"),
    )
    needed_s = 0.0
    for speed, top, names in zip(primitive.speeds, tops, channels, strict=True):
        quantity, field, unit, cap = names
        if speed > top and primitive == primitive.plain() and not primitive.uncapped:
            yield InvalidInputError(
                f"{speed:.3g} {unit} cannot be reached: against the damping, {cap} gives at most "
                f"{top:.2g} {unit}",
                field,
            )
            speed = top
        if speed and primitive.goal is not None and primitive.seat is None:
            needed_s = max(needed_s, _least_way(primitive.goal, quantity) / speed)
    if primitive.timeout_s <= needed_s:
        yield _too_soon(primitive.timeout_s, needed_s)


def _least_way(goal: Condition, quantity: str) -> float:
    if (test := getattr(goal, quantity)) is not None and not test.across:
        return max(float(test.ends[0] or 0.0), 0.0)
    ways = [_least_way(part, quantity) for part in goal.all_of or goal.any_of]
    return max(ways) if goal.all_of else min(ways, default=0.0)


def _too_soon(timeout_s: float, needed_s: float) -> SkillError:
    return InvalidInputError(f"is {timeout_s:g} s, but the way takes {needed_s:.3g} s", "timeout_s")
