"""A job from the primitives that one demonstration was cut into."""

from collections.abc import Sequence

from sequencer.flow import MAX_ATTEMPTS, most_attempts
from sequencer.job import Job, Reaction, Step, step_names
from skills.primitive import Primitive


def chain(
    primitives: Sequence[Primitive], names: Sequence[str] | None = None, retries: int = 2
) -> Job:
    """Run the primitives in order. When one fails, back out the way the tool came and start over.

    A later step rarely fails by itself: a coupler that will not turn was not seated. Trying it
    again on the spot would change nothing, and its goal counts travel from where it begins. A
    job too long to start over within the limit on attempts goes back as far as that allows.
    """
    unnamed = tuple(Step(primitive=primitive) for primitive in primitives)
    names = step_names(unnamed) if names is None else names

    def going_back(most_steps: int) -> Job:
        steps = []
        for index, (name, primitive) in enumerate(zip(names, primitives, strict=True)):
            first = max(0, index - most_steps)
            retry_from = names[first] if first < index else ""
            reaction = Reaction(retrace=True, retries=retries, retry_from=retry_from)
            steps.append(Step(name=name, primitive=primitive, on_failure=reaction))
        return Job(steps=tuple(steps))

    most_steps = len(primitives)
    while most_attempts(job := going_back(most_steps)) > MAX_ATTEMPTS and most_steps:
        most_steps //= 2
    return job
