"""Warnings about a fit: no motion, not one motion, and close decisions."""

import math
from collections.abc import Iterator

import numpy as np

from skills.demonstration import Array
from skills.geometry import cross, dot
from skills.learning.direction.fit import Fit
from skills.learning.features.averaging import lengths, units
from skills.learning.features.windows import CHANNEL_NAMES, ROTATION, TRANSLATION, Mask, Windows
from skills.learning.results import ChannelEvidence, Finding, LearningWarning
from skills.learning.settings import LearningSettings
from skills.primitive import Primitive
from skills.spatial import Frame

_CLOSE_RATIO = 0.05
_CLOSE_BIC = 0.5
MUCH_UNEXPLAINED = 0.25
MOSTLY_UNEXPLAINED = 0.5
_LARGE_MOTION = 5.0  # times the least travel or turn; a hand's wobble stays under it
_STRAIGHT = 0.93  # the length of the mean direction of an arc of 75°
_OBLIQUE_DEG = (15.0, 60.0)
_IN_AIR = 0.1  # of the windows may be loaded
_APART_DEG = 20.0
_WRAPS_RAD = 2.5
_SPLIT_IT = "Split it into steps (cskill segment), or trim it to the part that matters."


def fit_warnings(
    fit: Fit, primitive: Primitive, settings: LearningSettings, felt: bool
) -> list[LearningWarning]:
    """The most serious first."""
    reach = np.array([_reach(each) for each in fit.pool.windows])  # shape (d, 2, 2)
    large = _large(reach, settings)
    moves = primitive.translation.direction is not None or primitive.rotation.direction is not None
    warnings = [] if moves else [_does_not_move(fit, reach, settings)]
    reasons = list(_not_one_motion(fit, reach, large))
    if reasons:
        message = f"This is not one linear motion: {'; '.join(reasons)}. {_SPLIT_IT}"
        warnings.append(LearningWarning("not_one_motion", message))
    for index, evidence in enumerate(fit.channel_evidence):
        if evidence.unexplained_ratio > MUCH_UNEXPLAINED and large[:, index].any():
            message = (
                f"The primitive cannot reproduce {evidence.unexplained_ratio:.0%} of the "
                f"demonstrated {CHANNEL_NAMES[index]}, which runs along stiff axes, backwards, or "
                "sideways with no contact to guide it."
            )
            warnings.append(LearningWarning("unexplained_motion", message))
        elif evidence.finding is Finding.STILL and large[:, index].all():
            message = (
                f"The primitive leaves out {_amount(index, reach[:, 0, index].max())} of "
                f"{CHANNEL_NAMES[index]} that is lost in noise or in a gap. If it is slow, try a "
                "longer window_s."
            )
            warnings.append(LearningWarning("unexplained_motion", message))
    for name, evidence in zip(CHANNEL_NAMES, fit.channel_evidence, strict=True):
        for close in _close_decisions(evidence, settings):
            warnings.append(
                LearningWarning("close_decision", f"A close decision in {name}: {close}.")
            )
    warnings += _oblique_axis(primitive) + _frames_disagree(fit, primitive, felt)
    if fit.pool.count == 1 and fit.pool.moving.any():
        message = (
            "One demonstration can show at most one compliant axis in each channel. Give two or "
            "more, from different sides, to find them all."
        )
        warnings.append(LearningWarning("one_demonstration", message))
    return warnings


def _frames_disagree(fit: Fit, primitive: Primitive, felt: bool) -> list[LearningWarning]:
    """Where nothing is touched, nothing steers the tool, so the demonstrations must go one way."""
    pool = fit.pool
    touches = felt and pool.loaded[TRANSLATION].mean() > _IN_AIR
    if primitive.translation.direction is None or touches:
        return []
    apart_deg = {}
    for frame in Frame:
        ways = units(
            np.array([w.in_frame(frame).motion[TRANSLATION].sum(axis=0) for w in pool.windows])
        )
        apart_deg[frame] = math.degrees(math.acos(np.clip((ways @ ways.T).min(), -1.0, 1.0)))
    (other,) = set(Frame) - {pool.frame}
    if apart_deg[pool.frame] < max(_APART_DEG, 3.0 * apart_deg[other]):
        return []
    message = (
        f"In the {pool.frame.value}'s axes the demonstrations go {apart_deg[pool.frame]:.0f}° "
        f"apart, but in the {other.value}'s they agree. Learn with --frame {other.value}."
    )
    return [LearningWarning("frames_disagree", message)]


def _oblique_axis(primitive: Primitive) -> list[LearningWarning]:
    """An arm's own friction can twist a part in step with its tilt, which tips the stiff axis."""
    push, rotation = primitive.translation.direction, primitive.rotation
    if push is None or rotation.direction is not None or len(rotation.compliant_axes) != 2:
        return []
    off_deg = math.degrees(math.acos(min(abs(dot(push, cross(*rotation.compliant_axes))), 1.0)))
    if not _OBLIQUE_DEG[0] < off_deg < _OBLIQUE_DEG[1]:
        return []
    message = (
        f"The one stiff axis of rotation is {off_deg:.0f}° off the push, so the part cannot tilt "
        "one way without twisting, and may jam when it starts tilted that way."
    )
    return [LearningWarning("oblique_stiff_axis", message)]


def moves_far(fit: Fit, settings: LearningSettings) -> Mask:
    """Shape (2,): whether any demonstration does more in the channel than a hand's wobble."""
    reach = np.array([_reach(each) for each in fit.pool.windows])
    return np.asarray(_large(reach, settings).any(axis=0))


def _large(reach: Array, settings: LearningSettings) -> Mask:
    least = np.array([settings.min_travel_m, settings.min_turn_rad])
    large: Mask = reach[:, 0] > _LARGE_MOTION * least
    return large


def _reach(windows: Windows) -> list[Array]:
    """How far each channel gets from its start, and how far away it ends."""
    away = lengths(np.cumsum(windows.motion, axis=1))
    # Turns about changing axes do not add up, so the true angle is better until it wraps.
    cosine = np.abs(windows.orientation_xyzw @ windows.orientation_xyzw[0])
    if cosine.min() > math.cos(_WRAPS_RAD / 2.0):
        away[ROTATION] = 2.0 * np.arccos(np.minimum(cosine, 1.0))
    return [away.max(axis=1), away[:, -1]]


def _amount(index: int, value: float) -> str:
    return f"{1000.0 * value:.0f} mm" if index == TRANSLATION else f"{math.degrees(value):.0f}°"


def _does_not_move(fit: Fit, reach: Array, settings: LearningSettings) -> LearningWarning:
    if not fit.pool.moving.any():
        travel_m, turn_rad = reach[:, 1].max(axis=0)
        return LearningWarning(
            "does_not_move",
            "There is no direction of travel, so this primitive would not move: the tool only "
            f"wobbles in place, and ends {_amount(TRANSLATION, travel_m)} and "
            f"{_amount(ROTATION, turn_rad)} from its start.",
        )
    path = fit.pool.by_demonstration(lengths(fit.pool.motion) * fit.pool.moving).mean(axis=1)
    reasons = []
    for index, evidence in enumerate(fit.channel_evidence):
        name, net = CHANNEL_NAMES[index], float(reach[:, 1, index].mean())
        if evidence.finding is Finding.STILL:
            reasons.append(f"there is no {name}")
        elif net < 0.2 * path[index]:
            reasons.append(
                f"the {name} goes to and fro ({_amount(index, path[index])} in all, ending "
                f"{_amount(index, net)} from its start)"
            )
        elif evidence.finding is Finding.MOVED_BY_CONTACT:
            reasons.append(f"contact drives the {name}")
        elif fit.refused[index]:
            reasons.append(f"the direction of {name} is uncertain by tens of degrees")
        elif evidence.finding is Finding.NO_DIRECTION:
            reasons.append(
                f"the evidence for a direction of {name} is too weak ({evidence.inlier_ratio:.0%} "
                f"of the vote, and it needs over {settings.inlier_threshold:.0%})"
            )
        else:
            reasons.append(f"the symmetry leaves the {name} to contact")
    return LearningWarning(
        "does_not_move",
        f"This primitive has no direction, so it would not move: {', and '.join(reasons)}.",
    )


def _not_one_motion(fit: Fit, reach: Array, large: Mask) -> Iterator[str]:
    findings = [evidence.finding for evidence in fit.channel_evidence]
    for index in (TRANSLATION, ROTATION):
        furthest, net = reach[:, 0, index], reach[:, 1, index]
        returns = large[:, index] & (net < 0.5 * furthest)
        verb = "travels" if index == TRANSLATION else "turns"
        if returns.mean() >= 0.5:
            yield f"the tool {verb} {_amount(index, furthest[returns].mean())} and comes back"
        elif large[:, index].any() and _wanders(fit, index):
            yield f"the tool {verb} in several directions, and no one direction explains them"
    if findings == [Finding.DIRECTION] * 2 and large.any(axis=0).all() and _takes_turns(fit):
        yield "the tool travels and turns at different times, not together as a screw does"


def _wanders(fit: Fit, index: int) -> bool:
    """Whether the teacher drove this channel, and changed course within the demonstrations."""
    evidence, other = fit.channel_evidence[index], fit.channel_evidence[1 - index]
    # Where contact drives one channel, the other may be all push and little motion.
    if Finding.MOVED_BY_CONTACT in (evidence.finding, other.finding):
        return False
    drives = Finding.DIRECTION in (evidence.finding, other.finding)
    if drives and evidence.unexplained_ratio <= MUCH_UNEXPLAINED:
        return False
    straightness = lengths(np.array(evidence.mean_directions))
    return bool(straightness.any() and straightness[straightness > 0.0].mean() < _STRAIGHT)


def _takes_turns(fit: Fit) -> bool:
    """Whether each channel mostly moves alone, or one does while nothing holds the other back."""
    pool = fit.pool
    path = lengths(pool.motion) * pool.moving
    share = path / path.sum(axis=1, keepdims=True)
    alone = share[::-1] < 0.1 * share
    free = alone & ~pool.loaded[::-1]
    return bool((share * alone).sum(axis=1).min() > 0.6 or ((share * free).sum(axis=1) > 0.6).any())


def _close_decisions(evidence: ChannelEvidence, settings: LearningSettings) -> Iterator[str]:
    if evidence.finding is Finding.STILL:
        return
    if abs(evidence.work_ratio - settings.work_threshold) < _CLOSE_RATIO:
        yield (
            f"contact did {evidence.work_ratio:.0%} of the work, and from "
            f"{settings.work_threshold:.0%} all three axes yield"
        )
    if evidence.finding is Finding.MOVED_BY_CONTACT:
        return
    if abs(evidence.inlier_ratio - settings.inlier_threshold) < _CLOSE_RATIO:
        yield (
            f"the best direction got {evidence.inlier_ratio:.0%} of the vote, and it needs over "
            f"{settings.inlier_threshold:.0%}"
        )
    best, second = np.argsort(evidence.bic)[:2]
    if evidence.bic[second] - evidence.bic[best] < _CLOSE_BIC:
        yield f"the number of compliant axes is {best}, but {second} fits almost as well"
