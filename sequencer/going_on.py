"""Starting a job at a later step, without going further than the job says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sequencer.job import Job, Step, step_names
from skills.control.course import gap
from skills.errors import InvalidInputError, NotReadyError, did_you_mean
from skills.geometry import norm
from skills.program import Attempt, Outcome, Role
from skills.spatial import Pose, ToolState
from skills.tasks import Payload, Tare

# How far a hold may let the tool spring back, sag or brake.
_STAYED_M, _STAYED_RAD = 0.01, 0.1
_CLEAR_TURN_RAD = 2.0  # beyond this, two poses no longer tell how far the tool has turned


@dataclass(frozen=True, kw_only=True)
class Situation:
    """What earlier runs have left.

    Attributes:
        tool: Now.
        set_by: For `Tare` and `Payload`, the name of the step whose result is in force.
        attempts: Of the job's last run if that did not succeed, after those that it went on from.
            None if they are lost.
    """

    tool: ToolState | None = None
    set_by: Mapping[type, str] = field(default_factory=dict)
    attempts: Sequence[Attempt] | None = ()


@dataclass(frozen=True, kw_only=True)
class GoingOn:
    """How a run begins.

    Attributes:
        first: The place of its first step.
        restore: The place of a skipped payload step to run before that.
        stopped: The earlier try at its first motion, with `final` where the tool is now.
        draw_back: Undo that try and make it anew, as opposed to finishing it.
    """

    first: int = 0
    restore: int | None = None
    stopped: Attempt | None = None
    draw_back: bool = False


def first_place(job: Job, from_step: str) -> int:
    names = step_names(job.steps)
    if from_step not in names:
        hint = did_you_mean(from_step, names) or "; name one of `steps`, not of a recovery"
        raise InvalidInputError(f"no step is called {from_step[:100]!r}{hint}", "from_step")
    return names.index(from_step)


def going_on(job: Job, from_step: str, situation: Situation) -> GoingOn:
    """Raises if the step is unknown, or if what it relies on cannot be restored."""
    names, first = step_names(job.steps), first_place(job, from_step)
    restore = _to_restore(job.steps, names, first, situation.set_by)
    for name, step in zip(names[first:], job.steps[first:], strict=True):
        if step.move and step.move.to:
            break
        if step.move or step.primitive:
            if later := _gone_on_to(job, first, name, situation):
                return going_on(job, later, situation)
            stopped = _stopped_try(name, step, situation)
            draw_back = stopped is not None and _needs_whole_way(step, stopped)
            return GoingOn(first=first, restore=restore, stopped=stopped, draw_back=draw_back)
    return GoingOn(first=first, restore=restore)


def _to_restore(
    steps: Sequence[Step], names: list[str], first: int, set_by: Mapping[type, str]
) -> int | None:
    tares = [index for index in range(first) if steps[index].tare]
    # A tare by hand has no step's name, and stands in for any.
    if tares and not steps[first].tare and set_by.get(Tare) not in (names[tares[-1]], ""):
        raise NotReadyError(
            f"skips the tare {names[tares[-1]]!r}, whose zero is not in force; start there, or "
            "free the tool and call Tare",
            "from_step",
        )
    skipped = [(index, p) for index in range(first) if (p := steps[index].payload)]
    if not skipped or steps[first].payload or set_by.get(Payload) == names[skipped[-1][0]]:
        return None
    index, payload = skipped[-1]
    if payload.weigh:
        raise NotReadyError(
            f"skips the weighing {names[index]!r}, whose payload is not in force; start there",
            "from_step",
        )
    return index


def _refusal(name: str, why: str) -> NotReadyError:
    return NotReadyError(
        f"{name!r} counts its way from where it began, but {why}; start at a move to a pose, "
        "or run the job from its beginning",
        "from_step",
    )


def _gone_on_to(job: Job, first: int, name: str, situation: Situation) -> str:
    """The later motion to go on with, if the job got past the motion `name`. Its way must not be
    counted twice."""
    names = step_names(job.steps)
    motions = {n for n, step in zip(names, job.steps, strict=True) if step.move or step.primitive}
    tries = [a for a in situation.attempts or () if a.role is Role.STEP and a.step in motions]
    last = {attempt.step: attempt for attempt in tries}
    if name not in last or (tool := situation.tool) is None:
        return ""
    front, place = tries[-1], names.index(tries[-1].step)
    if place <= names.index(name) or _nearer(tool.pose, last[name].start, front.final.pose):
        return ""
    done = all(
        step.wait or (each in last and last[each].outcome is Outcome.GOAL_REACHED)
        for each, step in zip(names[first:place], job.steps[first:place], strict=True)
    )
    unfinished = front.outcome is not Outcome.GOAL_REACHED
    if done and unfinished and _stayed(tool.pose, front.final.pose):
        return front.step
    if _stayed(tool.pose, last[name].start):
        return ""
    raise _refusal(name, f"the job has since gone on to {front.step!r}")


def _stopped_try(name: str, step: Step, situation: Situation) -> Attempt | None:
    """The try whose start this motion's travel must go on counting from."""
    if situation.attempts is None:
        raise _refusal(name, "the job's last run was cut off or deleted, or had other steps")
    own = [attempt for attempt in situation.attempts if attempt.step == name]
    tries = [attempt for attempt in own if attempt.role is Role.STEP]
    if not tries or (tool := situation.tool) is None:
        return None
    last, retried_move = tries[-1], step.move is not None and tries[-1].number > 1
    if retried_move:  # its retries kept the first try's target, unless a back-off shifted it
        last = [attempt for attempt in tries if attempt.number == 1][-1]
    backs_off = any(reaction.back_off for reaction in step.reactions.values())
    on_its_way = not (backs_off and (retried_move or own[-1].role is Role.BACK_OFF))
    if on_its_way and _stayed(tool.pose, own[-1].final.pose):
        if own[-1].outcome is Outcome.GOAL_REACHED and own[-1].role is Role.BACK_OFF:
            return _until(last, tool, 0.0)  # it has been retraced
        return _until(last, tool, last.rotation_rad)
    if _stayed(tool.pose, last.start):
        return _until(last, tool, 0.0)
    where = ", ".join(f"{part:.4f}" for part in last.start.position_m)
    raise _refusal(name, f"the tool is neither there ({where}) nor where that step left it")


def _until(attempt: Attempt, tool: ToolState, rotation_rad: float) -> Attempt:
    return replace(attempt, final=tool, rotation_rad=rotation_rad)


def _needs_whole_way(step: Step, stopped: Attempt) -> bool:
    """A seat is judged by what was felt from the entry on, and a slide finds its faces first."""
    if (primitive := step.primitive) is None:
        return False
    seats = primitive.seat is not None and step.goal is None
    return seats or bool(primitive.faces) or stopped.rotation_rad > _CLEAR_TURN_RAD


def _nearer(tool: Pose, to: Pose, than: Pose) -> bool:
    gaps = (gap(tool, pose) for pose in (to, than))
    near, far = (norm(by_m) / _STAYED_M + norm(by_rad) / _STAYED_RAD for by_m, by_rad in gaps)
    return near < far and _stayed(tool, to)


def _stayed(a: Pose, b: Pose) -> bool:
    offset_m, turn_rad = gap(a, b)
    return norm(offset_m) <= _STAYED_M and norm(turn_rad) <= _STAYED_RAD
