"""Speed, caps, rocking and stop conditions, taken from the demonstrations. No JAX."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from skills.cell import CellLimits, Dynamics
from skills.conditions import (
    Condition,
    ForceCondition,
    RotationCondition,
    StillCondition,
    TorqueCondition,
    TravelCondition,
)
from skills.control.behaviours.rocking import ONSET_S, SWINGS_PER_ROUND
from skills.control.checks import lever_m
from skills.demonstration import Demonstration
from skills.geometry import Vec3, scale
from skills.learning.completion.extent import Extent, extent_of, longest_path, strong_loads
from skills.learning.completion.guide import along_the_guide
from skills.learning.features.windows import ROTATION, TRANSLATION, Windows
from skills.learning.settings import DirectionRule, LearningSettings
from skills.primitive import Primitive, Rocking


@dataclass(frozen=True)
class _Scale:
    """The sizes that count as small in one channel, in its own units."""

    slowest: float
    least_cap: float  # an arm's own friction takes some of it
    still: float
    tolerance: float
    backwards: float
    astray: float


_SCALES = {
    TRANSLATION: _Scale(0.002, 8.0, still=0.0005, tolerance=0.002, backwards=0.01, astray=0.03),
    ROTATION: _Scale(0.02, 0.5, still=0.01, tolerance=0.05, backwards=0.2, astray=1.0),
}
_SHARE_OF_LIMIT = 0.4
_HEADROOM = 1.5
_SCREW_PITCH_M_PER_RAD = 0.02  # finer than this, the turn is the job and the travel follows
_TOLERANCE_SHARE = 0.1  # of the distance
_GOAL_LOAD_SHARE = 0.5
_STILL_S = 0.4
_ROCKING_LEVER_M = 0.085  # times the force cap: the harder the push, the firmer a wedge holds
_ROCKING_S = 25.0  # the check at the seat counts too, and an arm's friction slows the ratchet
_ROCKING_HZ = 0.7  # slow enough for an arm, which shows much more inertia than its tool


def complete_primitive(
    shape: Primitive,
    windows: Sequence[Windows],
    demonstrations: Sequence[Demonstration],
    settings: LearningSettings,
    limits: CellLimits,
) -> Primitive:
    """`shape`, which has its frame, channels, pitch, centre and gains, made ready to run.

    Args:
        windows: One per demonstration, in the primitive's frame and about its centre.
    """
    touches = any(each.loaded[TRANSLATION].any() for each in windows)
    exact = settings.symmetry_axis_in_tool or settings.direction_rule is DirectionRule.CHEBYSHEV
    if touches and shape.rocking_axes and not exact:
        shape = along_the_guide(shape, windows)
    directions = {TRANSLATION: shape.translation.direction, ROTATION: shape.rotation.direction}
    extents = {c: extent_of(windows, c, way) for c, way in directions.items() if way is not None}
    levered_n = 0.9 * limits.max_torque_nm / max(lever_m(shape), 1e-6)
    primitive = replace(
        shape,
        force_cap_n=_cap(windows, TRANSLATION, extents, min(limits.max_force_n, levered_n)),
        torque_cap_nm=_cap(windows, ROTATION, extents, limits.max_torque_nm),
        uncapped=settings.uncapped,
    )
    pitch = shape.pitch_m_per_rad
    turns = TRANSLATION not in extents or (pitch is not None and pitch < _SCREW_PITCH_M_PER_RAD)
    channel = ROTATION if turns else TRANSLATION
    direction = directions[channel]
    if direction is None:
        return primitive
    primitive = _with_speed(primitive, channel, extents[channel].speed, limits)
    if touches and not turns and shape.rocking_axes and not settings.no_rocking:
        torque_nm = min(
            _ROCKING_LEVER_M * primitive.force_cap_n,
            0.5 * _SHARE_OF_LIMIT * limits.max_torque_nm,
            20.0,
        )
        primitive = replace(
            primitive,
            rocking=Rocking(
                torque_nm=torque_nm, frequency_hz=_ROCKING_HZ, max_duration_s=_ROCKING_S
            ),
        )
    primitive = _with_endings(primitive, channel, direction, extents[channel], limits)
    return replace(primitive, abort=_abort(windows, channel, direction, extents[channel]))


def _cap(
    windows: Sequence[Windows], channel: int, extents: dict[int, Extent], limit: float
) -> float:
    """Drive as hard as the teacher did. Where there is only a pose to keep, leave headroom."""
    loads = strong_loads(windows, channel)
    if (extent := extents.get(channel)) is None:
        cap = _HEADROOM * max(loads)
    else:
        cap = max(median(loads), _HEADROOM * extent.sliding_load)
    return min(max(cap, _SCALES[channel].least_cap), _SHARE_OF_LIMIT * limit)


def _with_speed(primitive: Primitive, channel: int, speed: float, limits: CellLimits) -> Primitive:
    speed = max(speed, _SCALES[channel].slowest)
    top_m_per_s = _SHARE_OF_LIMIT * limits.max_speed_m_per_s
    top_rad_per_s = _SHARE_OF_LIMIT * limits.max_speed_rad_per_s
    if (pitch := primitive.pitch_m_per_rad) is not None:
        top_m_per_s = min(top_m_per_s, top_rad_per_s * pitch)
        top_rad_per_s = top_m_per_s / pitch
    if channel == TRANSLATION:
        return replace(primitive, speed_m_per_s=min(speed, top_m_per_s))
    return replace(primitive, speed_rad_per_s=min(speed, top_rad_per_s))


def _with_endings(
    primitive: Primitive, channel: int, direction: Vec3, extent: Extent, limits: CellLimits
) -> Primitive:
    """A seat and a jam are both a stall under load. A seat lies where the demonstrations ended,
    and stays a stall through a whole round of rocking."""
    sizes, speed, gains = _SCALES[channel], primitive.speeds[channel], primitive.gains
    if channel == TRANSLATION:
        cap = primitive.force_cap_n
        stiffness = gains.stiffness_n_per_m or Dynamics().stiffness_n_per_m
    else:
        cap = primitive.torque_cap_nm
        stiffness = gains.stiffness_nm_per_rad or Dynamics().stiffness_nm_per_rad
    wind_up_s = min(cap / (stiffness * speed), 120.0)
    still_s, rocking_s = max(_STILL_S, 4.0 * sizes.still / speed), 0.0
    if (rocking := primitive.rocking) is not None:
        still_s = max(still_s, ONSET_S + 0.3 * wind_up_s + SWINGS_PER_ROUND / rocking.frequency_hz)
        rocking_s = rocking.max_duration_s
    shortest, longest = min(extent.distances), max(extent.distances)
    if extent.end_load is None:
        goal = _moved(channel, direction, max(median(extent.distances), sizes.still), None)
    else:
        tolerance = max(_TOLERANCE_SHARE * shortest, 0.5 * (longest - shortest), sizes.tolerance)
        least = max(shortest - tolerance, 0.5 * shortest)
        goal = Condition(
            all_of=(
                _pressed(channel, direction, _GOAL_LOAD_SHARE * min(extent.end_load, cap)),
                _still(channel, direction, still_s),
                _moved(channel, direction, least, longest + 2.0 * tolerance),
            )
        )
    jam_s = still_s + wind_up_s + 1.0
    timeout_s = 2.0 * longest / speed + rocking_s + jam_s + 5.0
    return replace(
        primitive,
        goal=goal,
        jam=_still(channel, direction, jam_s),
        timeout_s=min(timeout_s, limits.max_duration_s),
    )


def _abort(windows: Sequence[Windows], channel: int, direction: Vec3, extent: Extent) -> Condition:
    """Going backwards, or twice as far as any demonstration in either channel."""
    backwards = max(_SCALES[channel].backwards, 0.25 * max(extent.distances))
    astray = (
        _moved(each, None, 2.0 * longest_path(windows, each) + sizes.astray, None)
        for each, sizes in _SCALES.items()
    )
    return Condition(any_of=(_moved(channel, direction, None, -backwards), *astray))


def _moved(channel: int, axis: Vec3 | None, least: float | None, most: float | None) -> Condition:
    if channel == TRANSLATION:
        return Condition(travel=TravelCondition(axis=axis, min_m=least, max_m=most))
    return Condition(rotation=RotationCondition(axis=axis, min_rad=least, max_rad=most))


def _pressed(channel: int, direction: Vec3, least: float) -> Condition:
    against = scale(direction, -1.0)
    if channel == TRANSLATION:
        return Condition(force=ForceCondition(axis=against, min_n=least))
    return Condition(torque=TorqueCondition(axis=against, min_nm=least))


def _still(channel: int, axis: Vec3, duration_s: float) -> Condition:
    within = _SCALES[channel].still
    return Condition(
        still=StillCondition(
            axis=axis,
            forward_only=True,
            duration_s=min(duration_s, 600.0),
            within_m=within if channel == TRANSLATION else None,
            within_rad=within if channel == ROTATION else None,
        )
    )
