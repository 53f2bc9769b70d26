"""The stored primitives that a job names."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from sequencer.job import Job, PrimitiveRef, Step
from skills.errors import within
from skills.primitive import Primitive

Lookup = Callable[[PrimitiveRef], tuple[int, Primitive]]
"""Gives the version that a reference means now, and its primitive, or raises `NotFoundError`."""


def resolve(job: Job, lookup: Lookup) -> Job:
    """The job with a copy of each stored primitive in place, and its version in `copied_from`."""
    lookup = cache(lookup)  # "the latest" must mean one version throughout the job
    for path, step in job.walk():
        if step.stored:
            with within(f"{path}.stored"):
                lookup(step.stored)

    def resolve_all(steps: tuple[Step, ...]) -> tuple[Step, ...]:
        return tuple(resolve_step(with_back_offs(step), lookup) for step in steps)

    def with_back_offs(step: Step) -> Step:
        reactions = step.reactions.items()
        changed = {field: replace(r, back_off=resolve_all(r.back_off)) for field, r in reactions}
        return replace(step, **changed)  # type: ignore[arg-type]

    recoveries = tuple(replace(each, steps=resolve_all(each.steps)) for each in job.recoveries)
    return replace(job, steps=resolve_all(job.steps), recoveries=recoveries)


def resolve_step(step: Step, lookup: Lookup) -> Step:
    """Likewise for one step, leaving its back-offs alone."""
    if step.stored is None:
        return step
    version, primitive = lookup(step.stored)
    pinned = PrimitiveRef(step.stored.name, version)
    return replace(step, stored=None, primitive=primitive, copied_from=pinned)
