"""What a straight step needs because of the contact that guides it, or the steps before it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.assembly import Guide
from skills.demonstration import Array, Demonstration
from skills.learning.description.insertion import axes_across
from skills.learning.description.lesson import Lesson, Placed
from skills.learning.description.paper import learn_prepared
from skills.learning.description.slide import as_slide
from skills.learning.description.steps import described
from skills.learning.preparation import Prepared, WrenchKind
from skills.learning.results import Finding, LearnedPrimitive
from skills.primitive import Channel, Primitive

_UNPRESSED_N = 3.0  # a tool that is pressed harder would topple if it yielded in tilt


def in_context(lesson: Lesson, placed: Sequence[Placed]) -> list[LearnedPrimitive]:
    """Each step that slides on a surface becomes a slide, and keeps to the faces met before it."""
    done: list[LearnedPrimitive] = []
    stops: list[Array] = []
    tip_m, give_m_per_n = np.zeros(3), 0.0
    for index, (step, spans, _) in enumerate(placed):
        primitive = step.primitive
        if done and done[-1].primitive.frame is not primitive.frame:
            stops = []
        if primitive.seat is not None:
            tip_m = np.array(primitive.center_in_tool_m)
            give_m_per_n = (primitive.seat.give_m or 0.0) / primitive.seat.press_n
        elif primitive.path is None:
            onward = [each.step.primitive.translation.direction for each in placed[index + 1 :][:1]]
            lifts = bool(stops and onward and onward[0] and np.dot(onward[0], stops[0]) < -0.7)
            own_m = np.array(primitive.center_in_tool_m)
            if slide := as_slide(
                primitive, lesson, spans, stops, tip_m if tip_m.any() else own_m, lifts
            ):
                if slide.seat is not None and give_m_per_n:  # the grip is the same
                    seat = replace(slide.seat, give_m=min(give_m_per_n * slide.seat.press_n, 0.05))
                    slide = replace(slide, seat=seat)
                step = described(step, slide, keeps_warnings=True)
            else:
                pieces = lesson.pieces(spans)
                step = _drawing_back(step, done[-1].primitive, pieces, lesson) if done else step
                step = _yielding_to_its_axle(step, pieces, is_first=not done)
        primitive = step.primitive
        stops = [np.array(face.direction) for face in primitive.faces]
        if primitive.seat and primitive.seat.guide is Guide.OPEN and primitive.path is None:
            stops.append(np.array(primitive.slide_direction))
        elif not primitive.faces:
            tip_m = np.zeros(3)
        done.append(step)
    return done


def _yielding_to_its_axle(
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


def _drawing_back(
    step: LearnedPrimitive, before: Primitive, pieces: Sequence[Prepared], lesson: Lesson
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
    return learn_prepared(unloaded, lesson.learning, lesson.limits)
