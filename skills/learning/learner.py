"""Learn one primitive from demonstrations. Safe to call from several threads at once."""

from collections.abc import Sequence

import numpy as np

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.completion.complete import complete_primitive
from skills.learning.diagnostics.advice import advise
from skills.learning.diagnostics.fit_warnings import fit_warnings
from skills.learning.diagnostics.plausibility import check_windows
from skills.learning.direction.fit import fit_demonstrations, pitch_m_per_rad
from skills.learning.direction.symmetry import symmetric_channels
from skills.learning.results import LearnedPrimitive
from skills.learning.settings import FrameChoice, LearningSettings
from skills.learning.summary import summarize
from skills.primitive import Primitive


def learn_primitive(
    demonstrations: Sequence[Demonstration],
    settings: LearningSettings = LearningSettings(),
    limits: CellLimits | None = None,
) -> LearnedPrimitive:
    """The primitive that reproduces the demonstrations, with evidence, warnings and advice.

    Args:
        demonstrations: 1 to 32 recordings of one motion.
        limits: The suggested speed and caps stay under these. None: the default cell's.

    Raises:
        InvalidInputError: There are none, or one is too short or does not move.
        TooLargeError: There are too many, or they are too long.
    """
    fit = fit_demonstrations(demonstrations, settings)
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
    primitive = complete_primitive(shape, windows, demonstrations, settings, limits or CellLimits())
    warnings = [warning for each in windows for warning in check_windows(each)]
    warnings += asymmetry + fit_warnings(fit, primitive, settings)
    advice, more_warnings = advise(fit, warnings, settings)
    return LearnedPrimitive(
        primitive=primitive,
        evidence=fit.evidence,
        warnings=(*warnings, *more_warnings),
        summary=summarize(primitive, fit.evidence, advice),
        advice=advice,
    )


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
