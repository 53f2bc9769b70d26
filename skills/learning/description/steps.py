"""A primitive as a learned step: with its evidence, its warnings and a summary."""

from collections.abc import Sequence
from dataclasses import replace

from skills.assembly import Guide, Seat
from skills.learning.results import NOTES, Confidence, LearnedPrimitive, LearningWarning
from skills.learning.summary import summarize
from skills.primitive import Primitive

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
_TOUCH_THE_RIM = (
    "Show it once more, and this time set the part down on the rim before you slide it in."
)


def described(
    step: LearnedPrimitive,
    primitive: Primitive,
    keeps_warnings: bool,
    more: Sequence[LearningWarning] = (),
) -> LearnedPrimitive:
    """`step` with another primitive, and with what is now to be said about it."""
    warnings = tuple(
        each
        for each in step.warnings
        if each.code not in _SETTLED or (keeps_warnings and each.code != "does_not_move")
    )
    if primitive.seat is not None or primitive.path is not None:
        warnings = tuple(
            _STOP_ASSUMED if each.code == _STOP_ASSUMED.code else each
            for each in warnings
            if (each.code != _STOP_ASSUMED.code or primitive.seat is not None)
            and (
                each.code != "limited_by_cell"
                or primitive.force_cap_n < 1.1 * step.primitive.force_cap_n
            )
        )
    warnings += tuple(more)
    advice = step.advice
    if not keeps_warnings:
        doubts = [each for each in warnings if each.code not in NOTES]
        lowest = advice.confidence if set(doubts) - set(more) else Confidence.MEDIUM
        sure = not doubts and len(step.evidence.demonstrations) > 1
        advice = replace(
            advice,
            confidence=Confidence.HIGH if sure else lowest,
            odd_demonstration=None,
            one_sided=False,
            next_steps=(),
        )
    if primitive.seat is not None and (doubt := _seat_doubt(primitive, primitive.seat)):
        warnings = tuple(each for each in warnings if each.code != "seat_uncertain")
        warnings += (LearningWarning("seat_uncertain", doubt),)
        if advice.confidence is Confidence.HIGH:
            advice = replace(advice, confidence=Confidence.MEDIUM)
        if primitive.search is not None:
            advice = replace(advice, next_steps=(*advice.next_steps, _TOUCH_THE_RIM))
    return replace(
        step,
        primitive=primitive,
        warnings=warnings,
        advice=advice,
        summary=summarize(primitive, step.evidence, advice),
    )


def _seat_doubt(primitive: Primitive, seat: Seat) -> str:
    lands = seat.guide is Guide.OPEN and not primitive.faces and primitive.path is None
    if seat.click is not None or lands:
        return ""
    if seat.depth_m is None:
        face = (
            " The step fails on an open face; if that is the job, set seat.guide to open."
            if seat.guide is Guide.ENCLOSED_OR_SPRUNG
            else ""
        )
        return (
            "The demonstrations felt nothing before the stop, so only travel tells the seat from a "
            f"near miss: any firm stop within {1000.0 * seat.travel_tolerance_m:.0f} mm of the "
            "taught one passes. Set seat.depth_m, or a tighter "
            f"seat.travel_tolerance_m, if you know it.{face}"
        )
    if seat.depth_is_bound:
        return (
            f"The part first brushed its guide {1000.0 * seat.depth_m:.1f} mm before the seat, but "
            "never met the rim. The guide may be deeper than that, and a stop short by the "
            "difference passes for the seat. A run reports the depth that it feels; set "
            "seat.depth_m to that."
        )
    return ""
