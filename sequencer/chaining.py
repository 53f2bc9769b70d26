"""A job from the primitives that one demonstration was cut into."""

from collections.abc import Sequence

from sequencer.job import Job, Reaction, Step, step_names
from skills.primitive import Primitive

_MOST_STEPS_RETRACED = 8  # keeps the attempts of a long job within the limit


def chain(
    primitives: Sequence[Primitive], names: Sequence[str] | None = None, retries: int = 2
) -> Job:
    """Run the primitives in order. When one fails, back out the way the tool came and start over.

    A later step rarely fails by itself: a coupler that will not turn was not seated. Trying it
    again on the spot would change nothing, and its goal counts travel from where it begins.
    """
    unnamed = tuple(Step(primitive=primitive) for primitive in primitives)
    names = step_names(unnamed) if names is None else names
    steps = []
    for index, (name, primitive) in enumerate(zip(names, primitives, strict=True)):
        first = max(0, index + 1 - _MOST_STEPS_RETRACED)
        reaction = Reaction(retrace=True, retries=retries, retry_from=names[first] if index else "")
        steps.append(Step(name=name, primitive=primitive, on_failure=reaction))
    return Job(steps=tuple(steps))
