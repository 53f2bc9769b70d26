"""The paper's primitive for a stretch of motion, made ready to run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.cell import CellLimits
from skills.geometry import vec3
from skills.learning.completion.complete import complete_primitive
from skills.learning.description.axle import axles_m, held_alike, yielding_across
from skills.learning.diagnostics.advice import advise
from skills.learning.diagnostics.fit_warnings import MUCH_UNEXPLAINED, fit_warnings
from skills.learning.diagnostics.plausibility import check_windows
from skills.learning.diagnostics.stability import Trials, run_trials
from skills.learning.direction.fit import Fit, fit_demonstrations, fit_windows, pitch_m_per_rad
from skills.learning.direction.symmetry import symmetric_channels
from skills.learning.features.windows import ROTATION, TRANSLATION
from skills.learning.features.wobble import turn_is_slight
from skills.learning.preparation import Prepared
from skills.learning.preparation.assumed import with_assumed_contact
from skills.learning.results import Finding, LearnedPrimitive
from skills.learning.settings import LearningSettings
from skills.learning.summary import summarize
from skills.primitive import Primitive

_MOST_SHIFT_RAD = np.radians(30.0)


def learn_prepared(
    prepared: Sequence[Prepared], settings: LearningSettings, limits: CellLimits | None
) -> LearnedPrimitive:
    """The primitive for all of the motion in prepared demonstrations, with their warnings."""
    fit, trials = _steady_fit(prepared, settings)
    turns = fit.channels[ROTATION].direction is not None
    seeks_axle = settings.assembles and turns and not any(settings.center_in_tool_m)
    axles = axles_m(fit.pool.windows) if seeks_axle else None
    if axles is not None:
        settings = replace(settings, center_in_tool_m=vec3(axles.mean(axis=0)))
        fit, trials = _steady_fit(prepared := held_alike(prepared, axles), settings)
    (translation, rotation), asymmetry = symmetric_channels(fit, settings)
    if axles is not None:
        translation = yielding_across(translation, axles)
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
    felt = all(each.wrench.shows_contact for each in prepared)
    warnings += asymmetry + fit_warnings(fit, primitive, settings, felt) + doubts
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
