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
    lookup = cache(lookup)  # "the active one" must mean one version throughout the job

    def resolved(step: Step) -> Step:
        with within("stored"):
            return resolve_step(step, lookup)

    return job.with_steps(resolved)


def resolve_step(step: Step, lookup: Lookup) -> Step:
    """Likewise for one step, leaving its back-offs alone."""
    if step.stored is None:
        return step
    version, primitive = lookup(step.stored)
    pinned = PrimitiveRef(step.stored.name, version)
    return replace(step, stored=None, primitive=primitive, copied_from=pinned)
