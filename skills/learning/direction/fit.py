"""The paper's algorithm: from windows to directions, compliant axes and pitch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.errors import InvalidInputError, TooLargeError
from skills.geometry import Vec3, vec3
from skills.learning.direction.chebyshev import chebyshev_center
from skills.learning.direction.decisions import FINDINGS, Decisions, decide
from skills.learning.direction.votes import Ballot
from skills.learning.features.averaging import dots, lengths, units
from skills.learning.features.pool import Pool
from skills.learning.features.windows import ROTATION, TRANSLATION, Mask, Windows, make_windows
from skills.learning.features.wobble import without_wobble
from skills.learning.results import ChannelEvidence, Evidence, Finding
from skills.learning.settings import (
    DirectionRule,
    FrameChoice,
    LearningSettings,
)
from skills.primitive import Channel
from skills.spatial import Frame

MAX_TOTAL_WINDOWS = 600_000  # 32 hours at the default window
_ALL_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_BASE_MUST_LEAD_BY = 0.05
_MAX_STRAIGHTENING_COSINE = math.cos(math.radians(15.0))  # further off, it is mostly a press
_STEADY = 0.9  # the length of the mean of unit vectors, with none where there is no load
_SLIDING_COSINES = (-0.2, math.cos(math.radians(40.0)))
_FORBIDDEN_SINE = 0.5  # a window is unexplained if it heads over 30° off what the channel allows


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """What the paper learns, in one frame, with what it was learned from.

    Attributes:
        winners: Shape (2, 3): the directions with the most votes.
        directions: Shape (2, 3): the best directions, whether or not they were accepted.
        inliers: Shape (2, n), for the pool's windows.
        slides: Whether the translation is one steady slide.
        refused: By channel: whether its direction was refused, whatever the vote.
    """

    ballot: Ballot
    winners: Array
    directions: Array
    inliers: Mask
    channels: tuple[Channel, Channel]
    slides: bool
    refused: tuple[bool, ...]
    evidence: Evidence

    @property
    def pool(self) -> Pool:
        return self.ballot.pool

    @property
    def channel_evidence(self) -> tuple[ChannelEvidence, ChannelEvidence]:
        return self.evidence.translation, self.evidence.rotation


def fit_demonstrations(demonstrations: Sequence[Demonstration], settings: LearningSettings) -> Fit:
    """Fit in the frame that the settings ask for. Raises if nothing can be learned."""
    windows = _checked_windows(demonstrations, settings)
    frames = list(Frame) if settings.frame is FrameChoice.AUTO else [Frame(settings.frame.value)]
    fits = [fit_windows([each.in_frame(frame) for each in windows], settings) for frame in frames]
    return max(fits, key=_merit)


def fit_windows(
    windows: Sequence[Windows], settings: LearningSettings, refused: Sequence[bool] = (False, False)
) -> Fit:
    """A channel that is `refused` gets no direction, whatever the vote."""
    pool = Pool(without_wobble(windows, settings))
    ballot = Ballot(pool, settings)
    winners = ballot.winners()
    inliers = (_margins(ballot, winners) >= 0.0) & pool.moving
    slides = False
    if settings.direction_rule is DirectionRule.MARGIN:
        directions = units(ballot.deepest(winners, settings.margin_clip_rad))
        if (middle := _middle_of_a_slide(pool)) is not None:
            directions[TRANSLATION], slides = middle, True
    else:
        directions = winners.copy()
        for index in np.flatnonzero(inliers.any(axis=1)).tolist():
            faces = ballot.faces[index, inliers[index]].reshape(-1, 4).astype(np.float64)
            directions[index] = chebyshev_center(faces, winners[index])

    votes = pool.weight * inliers
    agreement = np.minimum(pool.by_demonstration(votes), 1.0)
    inlier_ratio = agreement.mean(axis=1)
    margin_rad = dots(votes, np.arcsin(np.clip(_margins(ballot, directions), -1.0, 1.0)))
    margin_rad /= np.maximum(votes.sum(axis=1), 1e-150)
    everything = np.ones((1, pool.count, pool.stretches))
    counted = np.where(refused, 0.0, inlier_ratio)
    decisions = decide(pool, everything, counted[:, None], directions[:, None], settings)

    channels, evidence = [], []
    for index in (TRANSLATION, ROTATION):
        finding = FINDINGS[decisions.finding[index, 0]]
        channel = _channel(decisions, index, directions[index])
        if settings.direction_rule is DirectionRule.MARGIN:
            channel = _through_the_motion(channel, pool, index, inliers[index])
        by_bic = finding in (Finding.DIRECTION, Finding.NO_DIRECTION)
        channels.append(channel)
        evidence.append(
            ChannelEvidence(
                finding=finding,
                moving_windows=int(pool.moving[index].sum()),
                work_ratio=float(decisions.work_ratio[index, 0]),
                inlier_ratio=float(inlier_ratio[index]),
                best_direction=None if finding is Finding.STILL else vec3(directions[index]),
                margin_rad=float(margin_rad[index]),
                bic=tuple(decisions.bic[index, 0].tolist()) if by_bic else (),
                agreement=tuple(agreement[index].tolist()),
                mean_directions=tuple(map(vec3, decisions.means[index, 0].tolist())),
                unexplained_ratio=_unexplained_ratio(pool, index, channel),
            )
        )
    return Fit(
        ballot=ballot,
        winners=winners,
        directions=directions,
        inliers=inliers,
        channels=(channels[TRANSLATION], channels[ROTATION]),
        slides=slides,
        refused=tuple(refused),
        evidence=Evidence(
            translation=evidence[TRANSLATION],
            rotation=evidence[ROTATION],
            demonstrations=tuple(each.name for each in windows),
        ),
    )


def pitch_m_per_rad(pool: Pool, translation: Channel, rotation: Channel) -> float | None:
    """Travel along the one direction per turn about the other; None unless both exist.

    The paper divides path lengths, which noise and sliding sideways inflate. We fall back on them
    only if the tool made no progress along a direction.
    """
    if translation.direction is None or rotation.direction is None:
        return None
    directions = np.array([translation.direction, rotation.direction])
    progress = dots(pool.motion.sum(axis=1), directions)
    path = (lengths(pool.motion) * pool.moving).sum(axis=1)
    travel_m, turn_rad = np.where(progress > 0.1 * path, progress, path)
    return min(float(travel_m / turn_rad), 1000.0)


def _checked_windows(
    demonstrations: Sequence[Demonstration], settings: LearningSettings
) -> list[Windows]:
    windows: list[Windows] = []
    for demonstration in demonstrations:
        windows.append(make_windows(demonstration, settings))
        if sum(map(len, windows)) > MAX_TOTAL_WINDOWS:
            raise TooLargeError(
                f"together they are longer than {MAX_TOTAL_WINDOWS} windows of "
                f"{settings.window_s:g} s",
                "demonstrations",
            )
    # A tool that only ever wobbles in place has an answer: there is no direction.
    if not all(_wobbles(each, settings) for each in windows):
        for demonstration, each in zip(demonstrations, windows, strict=True):
            if not each.moving.any():
                raise InvalidInputError(
                    f"{each.name}: the tool does not move: from sample 0 to sample "
                    f"{len(demonstration) - 1} it stays within {settings.min_travel_m:g} m and "
                    f"{settings.min_turn_rad:g} rad of its start, or its motion is lost in noise. "
                    "For a small motion lower min_travel_m or min_turn_rad; for a slow one, "
                    "lengthen window_s"
                )
    return windows


def _wobbles(windows: Windows, settings: LearningSettings) -> bool:
    if windows.moving.any():
        return False
    least = np.array([[settings.min_speed_m_per_s], [settings.min_speed_rad_per_s]])
    steps = lengths(windows.motion)
    busy = (steps > 2.0 * least * settings.window_s).mean(axis=1) > 0.5
    return bool((busy & (lengths(windows.motion.sum(axis=1)) < 0.2 * steps.sum(axis=1))).any())


def _middle_of_a_slide(pool: Pool) -> Array | None:
    """Half way from the motion to the reversed load, if all windows show much the same two.

    Every push between the two then has the full margin, so a stray window would decide.
    """
    # Weighed by path, since a window that hardly moves has a heading of mostly noise.
    path = lengths(pool.motion) * pool.moving
    weight = path / np.maximum(pool.by_demonstration(path), 1e-150).take(pool.owner, 1)
    weight = weight[TRANSLATION] * pool.loaded[TRANSLATION] / pool.count
    motion, push = weight @ pool.heading[TRANSLATION], -weight @ units(pool.load[TRANSLATION])
    steady = min(float(lengths(motion)), float(lengths(push))) > _STEADY
    across = _SLIDING_COSINES[0] < units(motion) @ units(push) < _SLIDING_COSINES[1]
    return units(units(motion) + units(push)) if steady and across else None


def _merit(fit: Fit) -> float:
    """How well the demonstrations agree in a frame. A near tie goes to the tool's."""
    voted = [each for each in fit.channel_evidence if each.finding is Finding.DIRECTION]
    merit = sum(each.inlier_ratio + each.margin_rad for each in voted)
    return merit - (_BASE_MUST_LEAD_BY if fit.pool.frame is Frame.BASE else 0.0)


def _margins(ballot: Ballot, directions: Array) -> Array:
    """Shape (2, n): of one direction per channel."""
    points = np.ones((2, 4, 1), np.float32)
    points[:, :3, 0] = directions
    depth = (ballot.faces.reshape(2, -1, 4) @ points)[..., 0]
    least = np.minimum(np.minimum(depth[:, 0::4], depth[:, 1::4]), depth[:, 2::4])
    margins: Array = np.minimum(least, depth[:, 3::4]).astype(np.float64)
    return margins


def _channel(decisions: Decisions, index: int, direction: Array) -> Channel:
    rank = decisions.rank[index, 0]
    if rank == 3:
        return Channel(compliant_axes=_ALL_AXES)
    accepted = FINDINGS[decisions.finding[index, 0]] is Finding.DIRECTION
    return Channel(
        direction=vec3(direction) if accepted else None,
        compliant_axes=tuple(map(with_usual_sign, decisions.axes[index, 0, :rank])),
    )


def _through_the_motion(channel: Channel, pool: Pool, index: int, inliers: Mask) -> Channel:
    """The channel, turned so that its line or plane of free motion holds the motion shown.

    A side load tilts the pyramids, and the direction with them. Toward a compliant axis that is a
    useful preload; toward a stiff one it drives the tool off the path and wedges it.
    """
    if channel.direction is None or len(channel.compliant_axes) == 2:
        return channel
    net = pool.by_demonstration(pool.motion * inliers[:, None])[index]
    shown, axes = units(net).sum(axis=0), np.reshape(channel.compliant_axes, (-1, 3))
    direction = units(shown - (axes @ shown) @ axes)
    if direction @ channel.direction < _MAX_STRAIGHTENING_COSINE:
        return channel
    return Channel(direction=vec3(direction), compliant_axes=channel.compliant_axes)


def with_usual_sign(axis: Array) -> Vec3:
    """An axis has no sign; give it the one that makes its largest component positive."""
    return vec3(axis if axis[np.abs(axis).argmax()] > 0.0 else -axis)


def _unexplained_ratio(pool: Pool, index: int, channel: Channel) -> float:
    heading = pool.heading[index]
    allowed = np.square(heading @ np.reshape(channel.compliant_axes, (-1, 3)).T).sum(axis=1)
    allowed *= pool.loaded.any(axis=0)  # in free space, nothing moves a compliant axis
    if channel.direction is not None:
        allowed += np.maximum(heading @ channel.direction, 0.0) ** 2
    path = lengths(pool.motion[index]) * pool.moving[index]
    forbidden = path * (allowed < 1.0 - _FORBIDDEN_SINE**2)
    whole, part = pool.by_demonstration(np.array([path, forbidden]))
    return float(np.mean(part[whole > 0.0] / whole[whole > 0.0])) if whole.any() else 0.0
