"""An insertion or a slide as a learned step: its primitive, evidence, warnings and summary."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from skills.assembly import Guide, Seat
from skills.cell import CellLimits
from skills.conditions import Condition, StillCondition
from skills.geometry import vec3
from skills.learning.assembly.descent import Descent
from skills.learning.assembly.insertion import Shown, axes_across, learn_insertion, recognise
from skills.learning.assembly.landing import next_landing
from skills.learning.assembly.path import Path, across
from skills.learning.assembly.seat import stopped_within
from skills.learning.assembly.surface import as_slide
from skills.learning.features.averaging import lengths
from skills.learning.features.windows import MIN_WINDOWS
from skills.learning.preparation import Prepared, WrenchKind
from skills.learning.preparation.values import Span
from skills.learning.results import Confidence, LearnedPrimitive, LearningWarning
from skills.learning.settings import FrameChoice, LearningSettings
from skills.learning.summary import summarize
from skills.primitive import Channel, Primitive
from skills.spatial import Frame

# What the paper's learner doubts about directions and axes, which these steps do not rest on.
_SETTLED = frozenset(
    {
        *("does_not_move", "not_one_motion", "unexplained_motion", "close_decision"),
        *("oblique_stiff_axis", "one_sided", "one_demonstration", "unstable", "odd_demonstration"),
    }
)
_STOP_ASSUMED = LearningWarning(
    "stop_not_known",
    "Nothing shows whether the motion ends at a stop. One was assumed, so the step fails if it "
    "meets none. For a motion that ends in the air, learn with no_assembly.",
)
_LAST_STRETCH_M = 0.01
_TOUCH_THE_RIM = (
    "Show it once more, and this time set the part down on the rim before you slide it in."
)


class Insertion(NamedTuple):
    """A primitive, the span of each recording that it covers, and the end of each span.

    Attributes:
        is_all_the_contact: Before and after it, the tool only moves in the air or draws back.
        lands: It ends on a face, along which the next step slides.
    """

    primitive: Primitive
    spans: list[Span]
    last_stretches: list[Prepared]
    is_all_the_contact: bool
    lands: bool


def find_insertion(
    prepared: Sequence[Prepared], settings: LearningSettings, limits: CellLimits
) -> Insertion | None:
    """The first way from the air to a stop that all of the recordings show."""
    if not all(each.contacts or each.wrench is WrenchKind.HAND for each in prepared):
        return None
    paths = [Path.of(each.measured) for each in prepared]
    if (landing := next_landing(prepared, paths)) is None:
        return None
    felt = all(each.wrench.shows_contact for each in prepared)
    tip_m = np.array(settings.center_in_tool_m)
    shown = recognise(paths, *landing, tip_m if tip_m.any() or not felt else None, felt)
    if shown is None or not (primitive := learn_insertion(shown, limits, settings.uncertainty_m)):
        return None
    primitive = replace(primitive, gains=settings.gains)
    if settings.frame is FrameChoice.BASE:
        primitive = _in_base(primitive, shown)
    spans, stretches = [], []
    for each, descent in zip(prepared, shown.descents, strict=True):
        time_s, depth_m = descent.path.time_s, descent.path.position_m @ descent.push
        end_s = float(time_s[descent.end])
        if descent.end == len(time_s) - 1:
            end_s = each.demonstration.duration_s
        spans.append(Span(float(time_s[descent.start]) if descent.start else 0.0, end_s))
        near = depth_m[descent.start : descent.seat + 1] > depth_m[descent.seat] - _LAST_STRETCH_M
        from_s = float(time_s[descent.start + int(near.argmax())])
        stretches.append(each.between(from_s, end_s, (MIN_WINDOWS + 1) * settings.window_s))
    alone = not shown.slides_on and all(map(_is_alone, prepared, shown.descents))
    return Insertion(
        _with_plain_endings(primitive, shown), spans, stretches, alone, shown.slides_on
    )


def _is_alone(prepared: Prepared, descent: Descent) -> bool:
    path = descent.path
    others = np.ones(len(path), dtype=bool)
    others[descent.start : descent.end] = False
    if prepared.wrench.shows_contact:
        others &= prepared.in_contact(path.time_s)
    aside_m = across(path.position_m[others] - path.position_m[descent.seat], descent.push)
    turns_rad = path.turns_rad(descent.seat)[others]
    return bool((lengths(aside_m) < 0.005).all() and (lengths(turns_rad) < 0.2).all())


def _with_plain_endings(primitive: Primitive, shown: Shown) -> Primitive:
    """A goal and a jam by travel alone, for whoever runs the primitive without its seat."""
    push, seat = primitive.translation.direction, primitive.seat
    if push is None or seat is None:
        return primitive
    travels_m = [
        float((each.path.position_m[each.seat] - each.path.position_m[each.start]) @ each.push)
        for each in shown.descents
    ]
    tolerance_m = (max(travels_m) - min(travels_m)) / 2.0 + 0.002
    tolerance_m = min(tolerance_m, max(0.5 * (seat.depth_m or 1.0), 0.002))  # never the rim
    middle_m = (max(travels_m) + min(travels_m)) / 2.0
    stalled = StillCondition(axis=push, forward_only=True, within_m=0.0005, duration_s=4.0)
    return replace(
        primitive,
        goal=stopped_within(push, 0.8 * seat.press_n, middle_m, tolerance_m),
        jam=Condition(still=stalled),
    )


def with_slides(
    steps: Sequence[LearnedPrimitive], pieces: Sequence[Sequence[Prepared]], limits: CellLimits
) -> list[LearnedPrimitive]:
    """Each step that slides on a surface as a slide, keeping to the faces met before it."""
    done: list[LearnedPrimitive] = []
    stops: list[np.ndarray] = []
    tip_m = np.zeros(3)
    for index, (step, shown) in enumerate(zip(steps, pieces, strict=True)):
        primitive = step.primitive
        onward = steps[index + 1].primitive.translation.direction if steps[index + 1 :] else None
        if done and done[-1].primitive.frame is not primitive.frame:
            stops = []
        if any(primitive.center_in_tool_m):
            tip_m = np.array(primitive.center_in_tool_m)
        lifts = bool(onward and stops and np.dot(onward, stops[0]) < -0.7)
        if primitive.seat is None and (
            slide := as_slide(primitive, shown, stops, tip_m, lifts, limits)
        ):
            step = described(step, primitive := slide, keeps_warnings=True)
        stops = [np.array(face.direction) for face in primitive.faces]
        if primitive.seat is not None and primitive.seat.guide is Guide.OPEN:
            stops.append(np.array(primitive.slide_direction))
        elif not primitive.faces:
            tip_m = np.zeros(3)
        done.append(step)
    return done


def described(
    step: LearnedPrimitive, primitive: Primitive, keeps_warnings: bool
) -> LearnedPrimitive:
    """`step` with another primitive, and with what is now to be said about it."""
    warnings = tuple(
        each
        for each in step.warnings
        if each.code not in _SETTLED or (keeps_warnings and each.code != "does_not_move")
    )
    if primitive.seat is not None:
        warnings = tuple(
            _STOP_ASSUMED if each.code == _STOP_ASSUMED.code else each
            for each in warnings
            if each.code != "limited_by_cell"
            or primitive.force_cap_n < 1.1 * step.primitive.force_cap_n
        )
    advice = step.advice
    if not keeps_warnings:
        sure = not warnings and len(step.evidence.demonstrations) > 1
        lowest = advice.confidence if warnings else Confidence.MEDIUM
        advice = replace(
            advice,
            confidence=Confidence.HIGH if sure else lowest,
            odd_demonstration=None,
            one_sided=False,
            next_steps=(),
        )
    if primitive.seat is not None and (doubt := _seat_doubt(primitive, primitive.seat)):
        warnings += (LearningWarning("seat_uncertain", doubt),)
        if advice.confidence is Confidence.HIGH:
            advice = replace(advice, confidence=Confidence.MEDIUM)
        if not primitive.faces:
            advice = replace(advice, next_steps=(*advice.next_steps, _TOUCH_THE_RIM))
    return replace(
        step,
        primitive=primitive,
        warnings=warnings,
        advice=advice,
        summary=summarize(primitive, step.evidence, advice),
    )


def _seat_doubt(primitive: Primitive, seat: Seat) -> str:
    if seat.click is not None or (seat.guide is Guide.OPEN and not primitive.faces):
        return ""
    if seat.depth_m is None:
        return (
            "The demonstrations felt nothing before the stop, so only travel tells the seat from a "
            f"near miss: any firm stop within {1000.0 * seat.travel_tolerance_m:.0f} mm of the "
            "taught one passes. Set seat.depth_m, or a tighter "
            "seat.travel_tolerance_m, if you know it."
        )
    if seat.depth_is_bound:
        return (
            f"The part first brushed its guide {1000.0 * seat.depth_m:.1f} mm before the seat, but "
            "never met the rim. The guide may be deeper than that, and a stop short by the "
            "difference passes for the seat. A run reports the depth that it feels; set "
            "seat.depth_m to that."
        )
    return ""


def _in_base(primitive: Primitive, shown: Shown) -> Primitive:
    starts = Rotation.concatenate([each.path.orientation[each.start] for each in shown.descents])
    turn = starts.mean().apply
    push, search = turn(shown.push), primitive.search
    if search is not None:
        search = replace(
            search, offset_m=vec3(turn(search.offset_m)), offset_rad=vec3(turn(search.offset_rad))
        )
    channel = Channel(direction=vec3(push), compliant_axes=axes_across(push))
    return replace(primitive, frame=Frame.BASE, translation=channel, search=search)
