"""A job from the primitives that one demonstration was cut into."""

from collections.abc import Iterator, Sequence

from sequencer.flow import MAX_ATTEMPTS, most_attempts
from sequencer.job import Job, Reaction, Step, step_names
from skills.primitive import Primitive
from skills.spatial import Pose
from skills.tasks import SetSignal, Wait

_SIGNAL_WAIT_S = 0.5  # for a gripper to act


def chain(
    primitives: Sequence[Primitive],
    names: Sequence[str] | None = None,
    retries: int = 2,
    *,
    signals: Sequence[tuple[int, SetSignal]] = (),
    taught_start: Pose | None = None,
) -> Job:
    """Run the primitives in order. When one fails, back out the way the tool came and start over.

    A later step rarely fails by itself: a coupler that will not turn was not seated. Trying it
    again on the spot would change nothing, and its goal counts travel from where it begins. A
    retry goes back no further than where the tool last came from the air, so it undoes no finished
    part. A job too long to start over within the limit on attempts goes back as far as that allows.

    Args:
        signals: Outputs to set, each with the number of primitives before it. No retry goes back
            across one, since a retrace would not undo it.
    """
    unnamed = tuple(Step(primitive=primitive) for primitive in primitives)
    names = step_names(unnamed) if names is None else names

    fresh = [place for place, _ in signals]
    fresh += [index for index, each in enumerate(primitives) if _comes_from_the_air(each)]

    def set_before(index: int) -> Iterator[Step]:
        for number, (place, signal) in enumerate(signals, 1):
            if place == index:
                yield Step(name=f"signal {number}", set_signal=signal)
                yield Step(name=f"after signal {number}", wait=Wait(duration_s=_SIGNAL_WAIT_S))

    def going_back(most_steps: int) -> Job:
        steps: list[Step] = []
        for index, (name, primitive) in enumerate(zip(names, primitives, strict=True)):
            first = max(0, index - most_steps, *(place for place in fresh if place <= index))
            retry_from = names[first] if first < index else ""
            reaction = Reaction(retrace=True, retries=retries, retry_from=retry_from)
            steps += [*set_before(index), Step(name=name, primitive=primitive, on_failure=reaction)]
        return Job(steps=(*steps, *set_before(len(primitives))), taught_start=taught_start)

    most_steps = len(primitives)
    while most_attempts(job := going_back(most_steps)) > MAX_ATTEMPTS and most_steps:
        most_steps //= 2
    return job


def _comes_from_the_air(primitive: Primitive) -> bool:
    if (path := primitive.path) is not None:
        return not any(any(point.force_n) or any(point.torque_nm) for point in path.points[1:])
    return primitive.seat is not None and not primitive.faces
