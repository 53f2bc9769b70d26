"""How good the demonstrations are, and what to show next."""

import math
from collections.abc import Sequence

import numpy as np

from skills.learning.diagnostics.fit_warnings import MOSTLY_UNEXPLAINED, moves_far
from skills.learning.diagnostics.stability import Trials
from skills.learning.direction.fit import Fit
from skills.learning.features.windows import CHANNEL_NAMES, ROTATION, TRANSLATION
from skills.learning.results import (
    NOTES,
    SERIOUS,
    Advice,
    Confidence,
    Finding,
    LearningWarning,
)
from skills.learning.settings import LearningSettings
from skills.learning.summary import name_direction

_DISAGREES = 0.35  # of a demonstration's windows
_UNSTABLE_SHIFT_RAD = math.radians(15.0)
_UNSTABLE_SAME_RATIO = 0.6
_REMEDIES = {
    "flipped_sign": "Check the wrench's sign: pressing the tool along +z must read along -z.",
    "wrong_frame": "Correct the wrench's frame or the sensor's mounting, and learn again.",
    "weight_not_removed": "Remove the tool's weight from the wrench, and learn again.",
    "not_one_motion": "Show one motion in each recording, or learn a sequence from these.",
    "does_not_move": "Show the motion again, pushing or turning steadily one way while contact "
    "guides the tool.",
    "wrong_lever_arm": "Check the torque's unit, and the point that it is taken about.",
    "possible_offset": "Tare the sensor, or start each recording with a short move in the air.",
    "stop_not_known": "If the motion ends at a stop, press against it for a second as you teach.",
    "limited_by_cell": "Raise the cell's limits if that is safe, or teach more lightly.",
    "unexplained_motion": "Trim the recordings to the one motion, or try the other frame.",
    "oblique_stiff_axis": "If the part is round, set symmetry_axis_in_tool. If not, show the "
    "motion again without twisting it.",
    "one_demonstration": "Add a demonstration that starts from the other side.",
    "close_decision": "Settle the close decision with a demonstration from a larger start error.",
    "unstable": "Add a slower, steadier demonstration.",
}


def advise(
    fit: Fit, trials: Trials, warnings: Sequence[LearningWarning], settings: LearningSettings
) -> tuple[Advice, list[LearningWarning]]:
    """The advice, given the warnings so far, and the warnings that it adds."""
    added, steps = [], []
    odd = _odd_demonstration(fit, trials, settings)
    if odd is not None:
        warning, step = _about_odd(fit, trials, *odd)
        added.append(warning)
        steps.append(step)
    added += _unstable(fit, trials)
    side = None if odd else _only_side(fit, settings)
    codes = {warning.code for warning in (*warnings, *added)} - NOTES
    serious = codes & SERIOUS
    if side is not None and not serious:
        steps.append(side)
    remedies = [remedy for code, remedy in _REMEDIES.items() if code in (serious or codes)]
    misfit = "unexplained_motion" in codes and any(
        each.unexplained_ratio > MOSTLY_UNEXPLAINED for each in fit.channel_evidence
    )
    if serious or misfit or (odd is not None and odd[0] == TRANSLATION):
        confidence = Confidence.LOW
    else:
        confidence = Confidence.MEDIUM if codes or side else Confidence.HIGH
    advice = Advice(
        confidence=confidence,
        translation=trials.stability[TRANSLATION],
        rotation=trials.stability[ROTATION],
        odd_demonstration=None if odd is None else odd[1],
        one_sided=side is not None,
        next_steps=tuple(remedies[:1] + steps if serious else steps + remedies),
    )
    return advice, added


def _odd_demonstration(
    fit: Fit, trials: Trials, settings: LearningSettings
) -> tuple[int, int] | None:
    """The channel and the index of the one demonstration that the others outvote."""
    count = fit.pool.count
    if count < 3:
        return None
    findings = [evidence.finding for evidence in fit.channel_evidence]
    for index in (TRANSLATION, ROTATION):
        # Where the other channel drives, this one may well go a different way each time.
        if findings[1 - index] is Finding.DIRECTION and findings[index] is not Finding.DIRECTION:
            continue
        agreement = trials.agreement_without[index]
        others = (agreement + 2.0 * np.eye(count)).min(axis=1)
        odd = np.flatnonzero(
            (agreement.diagonal() < _DISAGREES) & (others > settings.inlier_threshold)
        )
        if len(odd) != 1 or findings[index] is Finding.MOVED_BY_CONTACT:
            continue
        if findings[1 - index] is not Finding.DIRECTION or moves_far(fit, settings)[index]:
            return index, int(odd[0])
    return None


def _about_odd(fit: Fit, trials: Trials, channel: int, odd: int) -> tuple[LearningWarning, str]:
    names = fit.evidence.demonstrations
    name = names[odd] if names.count(names[odd]) == 1 else f"{names[odd]} (index {odd})"
    message = (
        f"{name} disagrees with the others: only {trials.agreement_without[channel, odd, odd]:.0%} "
        f"of it fits the direction of {CHANNEL_NAMES[channel]} that they share."
    )
    step = f"Leave out {name}, or record it again."
    if channel == ROTATION and fit.channels[TRANSLATION].direction is not None:
        step = (
            f"If {name} starts from another side on purpose, add one more like it, so that the "
            "turn is left to contact. If not, leave it out."
        )
    return LearningWarning("odd_demonstration", message), step


def _unstable(fit: Fit, trials: Trials) -> list[LearningWarning]:
    warnings = []
    for name, stability in zip(CHANNEL_NAMES, trials.stability, strict=True):
        if stability.resampled_shift_rad > _UNSTABLE_SHIFT_RAD:
            change = (
                f"moves its direction by up to {math.degrees(stability.resampled_shift_rad):.0f}°"
            )
        elif stability.resampled_same_ratio < _UNSTABLE_SAME_RATIO:
            change = f"changes it {1.0 - stability.resampled_same_ratio:.0%} of the time"
        else:
            continue
        message = f"The answer for {name} is not steady: resampling the windows {change}."
        warnings.append(LearningWarning("unstable", message))
    return warnings


def _only_side(fit: Fit, settings: LearningSettings) -> str | None:
    """What to add, if contact led every demonstration the same way along a compliant axis."""
    if fit.pool.count < 2 or settings.symmetry_axis_in_tool is not None:
        return None
    if all(channel.direction is None for channel in fit.channels):
        return None
    guided = [
        (np.array(evidence.mean_directions) @ channel.compliant_axes[0], index)
        for index, (channel, evidence) in enumerate(
            zip(fit.channels, fit.channel_evidence, strict=True)
        )
        if channel.compliant_axes and evidence.finding is not Finding.MOVED_BY_CONTACT
    ]
    if not guided:
        return None
    # The strongest axis decides, since a weak one takes either sign by chance.
    along, index = max(guided, key=lambda each: each[0] @ each[0])
    sign = math.copysign(1.0, along.sum())
    if (sign * along).min() < -0.25 * (sign * along).max():
        return None
    way = name_direction(sign * np.array(fit.channels[index].compliant_axes[0]))
    motion = "slide along" if index == TRANSLATION else "turn about"
    every = "Both" if fit.pool.count == 2 else f"All {fit.pool.count}"
    return (
        f"{every} demonstrations start on the same side: they {motion} {way}. If the job can start "
        "on the other side, add one from there."
    )
