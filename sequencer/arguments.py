"""What a job leaves open until it is called: its poses, and the numbers of named signals."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from sequencer.job import Job, Step
from skills.conditions import Condition
from skills.digital import SignalNames
from skills.errors import InvalidInputError, SkillError, did_you_mean, within
from skills.geometry import (
    ZERO,
    Mat3,
    Quaternion,
    add,
    compose,
    matrix_from_quaternion,
    quaternion_from_matrix,
    rotate,
)
from skills.primitive import Channel, Primitive
from skills.spatial import Frame, Pose
from skills.tasks import Move

Poses = Mapping[str, Pose]
Owner = TypeVar("Owner", Step, Primitive)

_IDENTITY = Pose(ZERO, Quaternion(0.0, 0.0, 0.0, 1.0))
_ALONG_AN_AXIS = ("force", "torque", "travel", "rotation", "still")


def pose_problems(job: Job, poses: Poses) -> Iterator[SkillError]:
    """The poses that a call gives and the job does not declare, and the reverse."""
    for name in sorted(poses.keys() - set(job.poses))[:5]:
        yield InvalidInputError(_undeclared(name, job), "poses")
    for name in job.poses:
        if name not in poses:
            yield InvalidInputError(
                f"the job needs the pose {name!r}, but the call lacks it", "poses"
            )


def bind(job: Job, signals: SignalNames, poses: Poses) -> Job:
    """A sound, resolved job as it runs: all in the base, and every signal with its number."""
    bound = job.with_steps(lambda step: bind_step(step, job, signals, poses))
    return replace(bound, poses=(), on_stop=tuple(map(signals.numbered, job.on_stop)))


def bind_step(step: Step, job: Job, signals: SignalNames | None, poses: Poses) -> Step:
    """Likewise for one step, without its back-offs. What is not given stays open."""
    if signals is not None:
        step = _with_numbers(step, signals)
    name = step.move.relative_to if step.move else step.relative_to
    if not name:
        return step
    if name not in job.poses:
        field = "move.relative_to" if step.move else "relative_to"
        raise InvalidInputError(_undeclared(name, job), field)
    if step.primitive is not None and step.primitive.frame is not Frame.BASE:
        raise InvalidInputError(
            "needs a primitive in base axes; one in tool axes already turns with the tool",
            "relative_to",
        )
    if name not in poses:
        return step
    turn = matrix_from_quaternion(poses[name].orientation)
    own = Frame.TOOL if step.move else Frame.BASE
    step = _with_conditions(step, lambda test: _turned_test(test, turn, own))
    if step.move is not None:
        return replace(step, move=_placed(step.move, poses[name], turn))
    return replace(step, relative_to="", primitive=step.primitive and _turned(step.primitive, turn))


def _undeclared(name: str, job: Job) -> str:
    known = f"; it has {', '.join(job.poses)}" if job.poses else "; declare it in `poses`"
    return f"the job has no pose called {name[:100]!r}{did_you_mean(name, job.poses) or known}"


def _with_numbers(step: Step, signals: SignalNames) -> Step:
    def numbered(test: Condition) -> Condition:
        with within("signal"):
            return replace(test, signal=signals.numbered(test.signal)) if test.signal else test

    step, kind = _with_conditions(step, numbered), step.kind
    changes: dict[str, Any] = {}
    with within("stored" if step.copied_from else kind):
        if step.primitive is not None:
            changes[kind] = _with_conditions(step.primitive, numbered)
        elif step.set_signal or step.await_signal:
            changes[kind] = signals.numbered(getattr(step, kind))
    return replace(step, **changes) if changes else step


def _with_conditions(owner: Owner, change: Callable[[Condition], Condition]) -> Owner:
    """With each single test of its goal, jam and abort changed."""

    def changed(condition: Condition, path: str) -> Condition:
        with within(path):
            for kind in ("all_of", "any_of", "none_of"):
                if parts := getattr(condition, kind):
                    new: Any = tuple(changed(p, f"{kind}[{i}]") for i, p in enumerate(parts))
                    return condition if new == parts else replace(condition, **{kind: new})
            return change(condition)

    changes: dict[str, Any] = {
        name: new
        for name in ("goal", "jam", "abort")
        if (old := getattr(owner, name)) is not None and (new := changed(old, name)) is not old
    }
    return replace(owner, **changes) if changes else owner


def _placed(move: Move, pose: Pose, turn: Mat3) -> Move:
    if move.by_m is not None or move.by_rad is not None:
        by_m, by_rad = (by and rotate(turn, by) for by in (move.by_m, move.by_rad))
        return replace(move, by_m=by_m, by_rad=by_rad, relative_to="")
    to = move.to or _IDENTITY
    orientation = quaternion_from_matrix(compose(turn, matrix_from_quaternion(to.orientation)))
    target = Pose(add(pose.position_m, rotate(turn, to.position_m)), orientation)
    return replace(move, to=target, relative_to="")


def _turned(primitive: Primitive, turn: Mat3) -> Primitive:
    def channel(old: Channel) -> Channel:
        return Channel(
            direction=old.direction and rotate(turn, old.direction),
            compliant_axes=tuple(rotate(turn, axis) for axis in old.compliant_axes),
        )

    if (search := primitive.search) is not None:
        offset_m, offset_rad = rotate(turn, search.offset_m), rotate(turn, search.offset_rad)
        search = replace(search, offset_m=offset_m, offset_rad=offset_rad)
    if (path := primitive.path) is not None:
        path = replace(path, points=tuple(point.turned(turn) for point in path.points))
    return replace(
        _with_conditions(primitive, lambda test: _turned_test(test, turn, Frame.BASE)),
        translation=channel(primitive.translation),
        rotation=channel(primitive.rotation),
        faces=tuple(replace(f, direction=rotate(turn, f.direction)) for f in primitive.faces),
        search=search,
        path=path,
    )


def _turned_test(condition: Condition, turn: Mat3, default: Frame) -> Condition:
    for kind in _ALONG_AN_AXIS:
        test = getattr(condition, kind)
        if test is not None and test.axis is not None and (test.frame or default) is Frame.BASE:
            return replace(condition, **{kind: replace(test, axis=rotate(turn, test.axis))})
    return condition
