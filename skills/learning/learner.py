"""Learn one primitive from demonstrations. Safe to call from several threads at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.assembly.steps import Insertion, described, find_insertion, with_slides
from skills.learning.completion.complete import complete_primitive
from skills.learning.diagnostics.advice import advise
from skills.learning.diagnostics.fit_warnings import MUCH_UNEXPLAINED, fit_warnings
from skills.learning.diagnostics.plausibility import check_windows
from skills.learning.diagnostics.stability import Trials, run_trials
from skills.learning.direction.fit import Fit, fit_demonstrations, fit_windows, pitch_m_per_rad
from skills.learning.direction.symmetry import symmetric_channels
from skills.learning.features.windows import MIN_WINDOWS, ROTATION, TRANSLATION
from skills.learning.features.wobble import turn_is_slight
from skills.learning.preparation import Prepared, prepare
from skills.learning.preparation.air import contact_motion
from skills.learning.preparation.assumed import with_assumed_contact
from skills.learning.results import Finding, LearnedPrimitive, LearningWarning
from skills.learning.settings import FrameChoice, LearningSettings
from skills.learning.summary import summarize
from skills.primitive import Primitive

_MOST_SHIFT_RAD = np.radians(30.0)


def learn_primitive(
    demonstrations: Sequence[Demonstration],
    settings: LearningSettings = LearningSettings(),
    limits: CellLimits | None = None,
) -> LearnedPrimitive:
    """The primitive that reproduces the demonstrations, with evidence, warnings and advice.

    Args:
        demonstrations: 1 to 32 recordings of one motion. Motion in the air before and after the
            contact is left out, unless the same push makes it.
        limits: The suggested speed and caps stay under these. None: the default cell's.

    Raises:
        InvalidInputError: There are none, or one is too short or does not move.
        TooLargeError: There are too many, or they are too long.
    """
    prepared, limits = prepare(demonstrations, settings), limits or CellLimits()
    found = find_insertion(prepared, settings, limits) if settings.assembles else None
    if found is not None and found.is_all_the_contact:
        return learn_insertion_step(found, prepared, settings, limits)
    pieces = one_motion(prepared, settings)
    step = learn_prepared(pieces, settings, limits)
    return with_slides([step], [pieces], limits)[0] if settings.assembles else step


def learn_insertion_step(
    found: Insertion, prepared: Sequence[Prepared], settings: LearningSettings, limits: CellLimits
) -> LearnedPrimitive:
    """The insertion, with the paper's evidence from its last stretch."""
    stretches = [
        replace(piece, warnings=whole.warnings)
        for piece, whole in zip(found.last_stretches, prepared, strict=True)
    ]
    frame = FrameChoice(found.primitive.frame.value)
    step = learn_prepared(stretches, replace(settings, frame=frame), limits)
    return described(step, found.primitive, keeps_warnings=False)


def one_motion(prepared: Sequence[Prepared], settings: LearningSettings) -> list[Prepared]:
    """What `learn_primitive` learns from: each recording cut to its contact."""
    pieces = []
    for whole, span in zip(prepared, contact_motion(prepared), strict=True):
        shown, warnings = whole.demonstration, whole.warnings
        if span != (0.0, shown.duration_s):
            message = (
                f"{shown.name}: only the motion from {span.start_s:.1f} to {span.end_s:.1f} s was "
                "learned; the rest is other motion in the air. `cskill segment` learns an approach "
                "and a retreat too."
            )
            warnings += (LearningWarning("air_left_out", message),)
        piece = whole.between(*span, shortest_s=MIN_WINDOWS * settings.window_s + 1e-3)
        pieces.append(replace(piece, warnings=warnings))
    return pieces


def learn_prepared(
    prepared: Sequence[Prepared], settings: LearningSettings, limits: CellLimits | None
) -> LearnedPrimitive:
    """The primitive for all of the motion in prepared demonstrations, with their warnings."""
    fit, trials = _steady_fit(prepared, settings)
    (translation, rotation), asymmetry = symmetric_channels(fit, settings)
    shape = Primitive(
        frame=fit.pool.frame,
        translation=translation,
        rotation=rotation,
        pitch_m_per_rad=pitch_m_per_rad(fit.pool, translation, rotation),
        center_in_tool_m=settings.center_in_tool_m,
        gains=settings.gains,
    )
    windows = fit.pool.windows
    primitive, doubts = complete_primitive(
        shape, windows, prepared, settings, limits or CellLimits()
    )
    warnings = [
        warning
        for shown, each in zip(prepared, windows, strict=True)
        if shown.wrench.shows_contact
        for warning in check_windows(each, shown.tared)
    ]
    warnings += asymmetry + fit_warnings(fit, primitive, settings) + doubts
    warnings += [warning for each in prepared for warning in each.warnings]
    advice, more_warnings = advise(fit, trials, warnings, settings)
    return LearnedPrimitive(
        primitive=primitive,
        evidence=fit.evidence,
        warnings=(*warnings, *more_warnings),
        summary=summarize(primitive, fit.evidence, advice),
        advice=advice,
    )


def _steady_fit(prepared: Sequence[Prepared], settings: LearningSettings) -> tuple[Fit, Trials]:
    """The fit, less any direction that is only wobble or that resampling moves far."""
    fit = fit_demonstrations([each.demonstration for each in prepared], settings)
    found = fit.evidence.translation
    steered = found.finding is Finding.NO_DIRECTION or found.unexplained_ratio > MUCH_UNEXPLAINED
    if steered and (assumed := with_assumed_contact(prepared, settings)):
        fit = fit_demonstrations([each.demonstration for each in assumed], settings)
    trials = run_trials(fit, settings)
    refused = [each.resampled_shift_rad > _MOST_SHIFT_RAD for each in trials.stability]
    refused[TRANSLATION] &= not fit.slides  # its push may well lie anywhere in a wide sector
    if all(each.direction for each in fit.channels) and not refused[TRANSLATION]:
        refused[ROTATION] |= turn_is_slight(fit.pool.windows, settings)
    if any(refused):
        fit = fit_windows(fit.pool.windows, settings, refused)
        trials = run_trials(fit, settings)
    return fit, trials


def warm_up() -> None:
    """Compile every kernel, and run the usual paths once. No later call compiles."""
    time_s = np.linspace(0.0, 3.0, 301)
    demonstrations = []
    for side in (-1.0, 0.5, 1.0):  # a tilted part is pushed along z, and slides and turns upright
        samples = np.outer(time_s, [1.0, 0.0, 0.01 * side, 0.02, 0.05 * side, *[0.0] * 9])
        samples[:, 7:11] = 1.0, 0.0, 4.0 * side, -10.0
        demonstrations.append(Demonstration(samples))
    for settings in (LearningSettings(frame=FrameChoice.AUTO), LearningSettings.paper()):
        learn_primitive(demonstrations, settings)
