"""Speed, caps, rocking and stop conditions, taken from the demonstrations. No JAX."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

from skills.cell import CellLimits, Dynamics
from skills.conditions import (
    Condition,
    ForceCondition,
    RotationCondition,
    StillCondition,
    TorqueCondition,
    TravelCondition,
)
from skills.control.checks import lever_m
from skills.control.plans.rocking import FULL_ROUNDS, ONSET_S, SWINGS_PER_ROUND
from skills.geometry import Vec3, scale
from skills.learning.completion.bounds import sideways_bounds
from skills.learning.completion.extent import Extent, extent_of, longest_path, strong_loads
from skills.learning.completion.guide import about_the_axle, along_the_guide
from skills.learning.completion.unfelt import hides_a_stop, with_assumed_stop
from skills.learning.features.windows import ROTATION, TRANSLATION, Windows
from skills.learning.preparation.values import Prepared
from skills.learning.results import LearningWarning
from skills.learning.settings import DirectionRule, LearningSettings
from skills.primitive import Primitive, Rocking


@dataclass(frozen=True)
class _Scale:
    """The sizes that count as small in one channel, in its own units."""

    slowest: float
    least_cap: float
    friction: float  # of an arm, which takes that much of a cap and which no demonstration shows
    still: float
    tolerance: float
    backwards: float
    astray: float
    past: float  # beyond the furthest demonstration, to look for a stop that is not known


_SCALES = {
    TRANSLATION: _Scale(
        0.002, 8.0, 4.0, still=0.0005, tolerance=0.002, backwards=0.01, astray=0.03, past=0.005
    ),
    ROTATION: _Scale(
        0.02, 0.5, 0.3, still=0.01, tolerance=0.05, backwards=0.2, astray=1.0, past=0.05
    ),
}
_SHARE_OF_LIMIT = 0.4
_CUT_SHARE = 0.85  # of what is asked for, under which a limit is worth a warning
_HEADROOM = 1.5
_LATCH_HEADROOM = 2.0  # a window's mean is below the peak within it, and friction varies
_SCREW_PITCH_M_PER_RAD = 0.02  # finer than this, the turn is the job and the travel follows
_TOLERANCE_SHARE = 0.1  # of the distance
_GOAL_LOAD_SHARE = 0.5
_CERTAIN_LOAD_SHARE = 0.8
_STILL_S = 0.4
_ROCKING_LEVER_M = 0.085  # times the force cap: the harder the push, the firmer a wedge holds
_ROCKING_GROWTH = 2.5  # for a stall that gentle rocking does not free
_ROCKING_S = 25.0  # the check at the seat counts too, and an arm's friction slows the ratchet
_SETTLE_S = 1.5
_ROCKING_HZ = 0.7  # slow enough for an arm, which shows much more inertia than its tool
_STOP_NOT_KNOWN = LearningWarning(
    "stop_not_known",
    "Nothing shows whether the motion ends at a stop. So the goal is a stop near the taught "
    "distance, or going a little past that distance, and it cannot tell that a part is missing.",
)


def complete_primitive(
    shape: Primitive,
    windows: Sequence[Windows],
    prepared: Sequence[Prepared],
    settings: LearningSettings,
    limits: CellLimits,
) -> tuple[Primitive, list[LearningWarning]]:
    """`shape`, which has its frame, channels, pitch, centre and gains, made ready to run.

    Args:
        windows: One for each of `prepared`, in the primitive's frame and about its centre.
    """
    pitch = shape.pitch_m_per_rad
    turns = shape.translation.direction is None or (pitch or 1.0) < _SCREW_PITCH_M_PER_RAD
    channel, stop_known = ROTATION if turns else TRANSLATION, True
    for index, way in enumerate((shape.translation.direction, shape.rotation.direction)):
        if way is not None and hides_a_stop(prepared, index):
            windows, known = with_assumed_stop(windows, prepared, index, way)
            stop_known = known if index == channel else stop_known
    touches = any(each.loaded[TRANSLATION].any() for each in windows)
    exact = settings.symmetry_axis_in_tool or settings.direction_rule is DirectionRule.CHEBYSHEV
    if touches and shape.rocking_axes and not exact:
        shape = along_the_guide(shape, windows, not hides_a_stop(prepared, TRANSLATION))
    if touches and turns and not exact:
        shape = about_the_axle(shape, windows)
    directions = {TRANSLATION: shape.translation.direction, ROTATION: shape.rotation.direction}
    extents = {c: extent_of(windows, c, way) for c, way in directions.items() if way is not None}
    levered_n = 0.9 * limits.max_torque_nm / max(lever_m(shape), 1e-6)
    most_nm = _SHARE_OF_LIMIT * limits.max_torque_nm
    most_n = _SHARE_OF_LIMIT * min(limits.max_force_n, levered_n)
    # Rocking frees what stalls a push. Without it, the cap alone must get past a latch.
    alone = settings.assembles and (turns or not shape.rocking_axes)
    force = _Asked("force cap", "N", _cap(windows, TRANSLATION, extents, alone), most_n)
    torque = _Asked("torque cap", "Nm", _cap(windows, ROTATION, extents, alone), most_nm)
    asked = [force, torque]
    primitive = replace(
        shape, force_cap_n=force.given, torque_cap_nm=torque.given, uncapped=settings.uncapped
    )
    direction = directions[channel]
    if direction is None:
        return primitive, []
    extent = extents[channel]
    primitive = _with_speed(primitive, channel, extent.speed, limits)
    if touches and not turns and shape.rocking_axes and not settings.no_rocking:
        wanted_nm = min(_ROCKING_LEVER_M * primitive.force_cap_n, 20.0)
        asked.append(_Asked("rocking torque", "Nm", wanted_nm, 0.5 * most_nm))
        full_nm = min(_ROCKING_GROWTH * wanted_nm, 0.5 * most_nm, 20.0)
        rocking = Rocking(
            torque_nm=full_nm,
            frequency_hz=_ROCKING_HZ,
            max_duration_s=_ROCKING_S,
            start_share=asked[-1].given / full_nm if asked[-1].given < full_nm else None,
            settle_s=_SETTLE_S,
        )
        primitive = replace(primitive, rocking=rocking)
    primitive = _with_endings(primitive, channel, direction, extent, limits)
    astray = _abort(windows, channel, direction, extent).any_of
    if primitive.rocking is not None:
        astray += tuple(sideways_bounds(primitive, windows, direction))
    primitive = replace(primitive, abort=Condition(any_of=astray))
    warnings = _limited(asked)
    if not stop_known and primitive.goal is not None:
        past = _moved(channel, direction, max(extent.distances) + _SCALES[channel].past, None)
        primitive = replace(primitive, goal=Condition(any_of=(primitive.goal, past)))
        warnings.append(_STOP_NOT_KNOWN)
    return primitive, warnings


class _Asked(NamedTuple):
    """A load that the demonstrations ask for, and the most that the cell's limits allow."""

    name: str
    unit: str
    wanted: float
    most: float

    @property
    def given(self) -> float:
        return min(self.wanted, self.most)


def _limited(asked: Sequence[_Asked]) -> list[LearningWarning]:
    cuts = [
        f"the {each.name} from {each.wanted:.3g} to {each.given:.3g} {each.unit}"
        for each in asked
        if each.given < _CUT_SHARE * each.wanted
    ]
    message = (
        f"The cell's limits cut {' and '.join(cuts)}. That is less than the demonstrations ask "
        "for, so the part may jam or stop short."
    )
    return [LearningWarning("limited_by_cell", message)] if cuts else []


def _cap(
    windows: Sequence[Windows], channel: int, extents: dict[int, Extent], alone: bool
) -> float:
    """Drive as hard as the teacher did. Where there is only a pose to keep, leave headroom."""
    loads = strong_loads(windows, channel)
    if (extent := extents.get(channel)) is None:
        cap = _HEADROOM * max(loads)
    else:
        cap = max(median(loads), _HEADROOM * extent.sliding_load)
        if alone:
            needed = _LATCH_HEADROOM * extent.hardest_load
            if extent.end_load is not None:  # which the whole cap comes to bear on
                needed = max(extent.hardest_load, _CERTAIN_LOAD_SHARE * extent.end_load)
            cap = max(cap, needed + _SCALES[channel].friction)
    return max(cap, _SCALES[channel].least_cap)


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
    still_s, rocking_s, harder_s = max(_STILL_S, 4.0 * sizes.still / speed), 0.0, 0.0
    if (rocking := primitive.rocking) is not None:
        round_s = SWINGS_PER_ROUND / rocking.frequency_hz
        still_s = max(still_s, ONSET_S + 0.3 * wind_up_s + round_s)
        rocking_s = rocking.max_duration_s
        harder_s = FULL_ROUNDS * round_s if rocking.start_share else 0.0
    shortest, longest = min(extent.distances), max(extent.distances)
    if extent.end_load is None:
        goal = _moved(channel, direction, max(median(extent.distances), sizes.still), None)
    else:
        tolerance = max(_TOLERANCE_SHARE * shortest, 0.5 * (longest - shortest), sizes.tolerance)
        short_by = tolerance
        if channel == ROTATION:
            # Starts that were turned apart have shown the range, so less margin is needed.
            short_by = max(tolerance - 0.3 * (longest - shortest), sizes.tolerance)
            short_by = min(short_by, max(_TOLERANCE_SHARE * shortest, sizes.tolerance))
        load = min(extent.end_load, cap)
        stands = _still(channel, direction, still_s)
        if primitive.rocking is not None and longest - shortest < sizes.tolerance:
            # As deep as it ever went, and as firmly pressed, a part needs no rocking. Where the
            # starts differed, the next may be further off still, and a wedge lie at that travel.
            certain = (
                _pressed(channel, direction, _CERTAIN_LOAD_SHARE * load),
                _still(channel, direction, _STILL_S),
                _moved(channel, direction, longest - sizes.still, None),
            )
            stands = Condition(any_of=(Condition(all_of=certain), stands))
        least = max(shortest - short_by, 0.5 * shortest)
        goal = Condition(
            all_of=(
                _pressed(channel, direction, _GOAL_LOAD_SHARE * load),
                stands,
                _moved(channel, direction, least, longest + 2.0 * tolerance),
            )
        )
    jam_s = still_s + harder_s + wind_up_s + 1.0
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
