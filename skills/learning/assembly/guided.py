"""What a step in a job needs because of the contact that guides it, or the step before it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.assembly.insertion import axes_across
from skills.learning.assembly.steps import described
from skills.learning.learner import learn_prepared
from skills.learning.preparation import Prepared, WrenchKind
from skills.learning.results import Finding, LearnedPrimitive
from skills.learning.settings import LearningSettings
from skills.primitive import Channel, Primitive

_UNPRESSED_N = 3.0  # a tool that is pressed harder would topple if it yielded in tilt


def yielding_to_its_axle(
    step: LearnedPrimitive, pieces: Sequence[Prepared], is_first: bool
) -> LearnedPrimitive:
    """A turn in contact yields across its axis, which the part decides and the teacher only hit.

    If no step has lined the tool up before, and nothing presses it, it yields in tilt too.
    """
    primitive = step.primitive
    axis, shift = primitive.rotation.direction, primitive.translation
    touches = all(each.contacts or not each.wrench.shows_contact for each in pieces)
    if axis is None or shift.direction is not None or not touches:
        return step
    across = axes_across(np.array(axis))
    if len(shift.compliant_axes) < 2:
        along = any(abs(np.dot(each, axis)) > 0.7 for each in shift.compliant_axes)
        primitive = replace(primitive, translation=Channel(compliant_axes=across + (axis,) * along))
    loads_n = [np.median(np.linalg.norm(each.demonstration.force_n, axis=1)) for each in pieces]
    if is_first and max(loads_n) < _UNPRESSED_N:
        primitive = replace(primitive, rotation=Channel(direction=axis, compliant_axes=across))
    return step if primitive == step.primitive else described(step, primitive, keeps_warnings=True)


def drawing_back(
    step: LearnedPrimitive,
    before: Primitive,
    pieces: Sequence[Prepared],
    settings: LearningSettings,
    limits: CellLimits,
) -> LearnedPrimitive:
    """A motion off a seat or face is a plain retreat, even if a spring drove it or none is felt."""
    into = before.faces[0].direction if before.faces else before.seat and before.slide_direction
    found = step.evidence.translation
    driven = step.primitive.goal is None and found.finding is Finding.MOVED_BY_CONTACT
    unfelt = not all(each.wrench.shows_contact for each in pieces)
    if not into or not (driven or unfelt) or step.primitive.frame is not before.frame:
        return step
    if np.dot(np.mean(found.mean_directions, axis=0), into) > -0.7:
        return step
    unloaded = []
    for each in pieces:
        samples = each.demonstration.samples.copy()
        samples[:, 8:] = 0.0
        shown = Demonstration(samples, each.demonstration.name)
        unloaded.append(
            replace(
                each, demonstration=shown, measured=shown, wrench=WrenchKind.ABSENT, contacts=()
            )
        )
    return learn_prepared(unloaded, settings, limits)
