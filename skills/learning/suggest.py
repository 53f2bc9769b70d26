"""Speed, caps, rocking and stop conditions, taken from the demonstrations. No JAX."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.cell import CellLimits
from skills.conditions import Condition, RotationCondition, StillCondition, TravelCondition
from skills.demonstration import Demonstration
from skills.learning.averaging import lengths
from skills.learning.settings import LearningSettings
from skills.learning.windows import ROTATION, TRANSLATION, Windows
from skills.primitive import Primitive, Rocking

_SHARE_OF_LIMIT = 0.4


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
    loads = np.concatenate([lengths(each.load) for each in windows], axis=1).max(axis=1)
    force_cap_n = min(max(float(loads[TRANSLATION]), 5.0), _SHARE_OF_LIMIT * limits.max_force_n)
    torque_cap_nm = min(max(float(loads[ROTATION]), 0.3), _SHARE_OF_LIMIT * limits.max_torque_nm)
    primitive = replace(
        shape, force_cap_n=force_cap_n, torque_cap_nm=torque_cap_nm, uncapped=settings.uncapped
    )
    pushes = shape.translation.direction is not None
    direction = shape.translation.direction or shape.rotation.direction
    if direction is None:
        return primitive

    channel = TRANSLATION if pushes else ROTATION
    progress = np.array([each.motion[channel].sum(axis=0) @ direction for each in windows])
    moving_s = np.mean([each.moving[channel].sum() for each in windows]) * settings.window_s
    top = np.array([limits.max_speed_m_per_s, limits.max_speed_rad_per_s]) * _SHARE_OF_LIMIT
    if shape.pitch_m_per_rad is not None:
        top[TRANSLATION] = min(top[TRANSLATION], top[ROTATION] * shape.pitch_m_per_rad)
    speed = min(max(float(progress.mean() / moving_s), 1e-3), float(top[channel]))
    least, most = 0.8 * float(progress.min()), abs(float(progress.max()))
    if pushes:
        primitive = replace(primitive, speed_m_per_s=speed)
        far_enough = Condition(travel=TravelCondition(axis=direction, min_m=least))
        backwards = Condition(travel=TravelCondition(axis=direction, max_m=-0.5 * most))
        still = StillCondition(axis=direction, within_m=0.0005, duration_s=0.5)
    else:
        primitive = replace(primitive, speed_rad_per_s=speed)
        far_enough = Condition(rotation=RotationCondition(axis=direction, min_rad=least))
        backwards = Condition(rotation=RotationCondition(axis=direction, max_rad=-0.5 * most))
        still = StillCondition(axis=direction, within_rad=0.01, duration_s=0.5)
    ends_loaded = all(each.loaded[channel, -1] for each in windows)
    rocks = pushes and bool(shape.rotation.compliant_axes) and not settings.no_rocking
    return replace(
        primitive,
        rocking=Rocking(torque_nm=torque_cap_nm) if rocks else None,
        goal=Condition(all_of=(far_enough, Condition(still=still))) if ends_loaded else far_enough,
        jam=Condition(still=replace(still, duration_s=7.0 if rocks else 2.0)),
        abort=backwards,
        timeout_s=min(3.0 * most / speed + 10.0, limits.max_duration_s),
    )
