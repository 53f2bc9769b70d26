"""A round part: what was taught in one plane through its axis holds in all."""

import math

import numpy as np

from skills.demonstration import Array
from skills.geometry import vec3
from skills.learning.direction.axes import axis_penalty
from skills.learning.direction.fit import Fit, with_usual_sign
from skills.learning.features.averaging import crosses, rotated, units
from skills.learning.features.windows import ROTATION, TRANSLATION
from skills.learning.results import LearningWarning
from skills.learning.settings import LearningSettings
from skills.primitive import Channel
from skills.spatial import Frame

_ALONG = math.sqrt(0.5)  # within 45° of the axis


def symmetric_channels(
    fit: Fit, settings: LearningSettings
) -> tuple[tuple[Channel, Channel], list[LearningWarning]]:
    """The fit's channels, made the same in every plane through the settings' axis, if any."""
    if settings.symmetry_axis_in_tool is None:
        return fit.channels, []
    axis = np.array(settings.symmetry_axis_in_tool)
    if fit.pool.frame is Frame.BASE:
        ends = np.array([each.orientation_xyzw[-1] for each in fit.pool.windows])
        axis = units(rotated(ends, axis).sum(axis=0) + 1e-9 * axis)
    push = fit.channels[TRANSLATION].direction
    if push is not None and abs(axis @ push) < _ALONG:
        angle_deg = math.degrees(math.acos(abs(axis @ push)))
        return fit.channels, [
            LearningWarning(
                "not_symmetric",
                f"The push is {angle_deg:.0f}° off the axis of symmetry, so it cannot hold in "
                "every plane, and no symmetry was applied. Check symmetry_axis_in_tool.",
            )
        ]
    return (
        _symmetric(fit, TRANSLATION, axis, settings),
        _symmetric(fit, ROTATION, axis, settings),
    ), []


def _symmetric(fit: Fit, index: int, axis: Array, settings: LearningSettings) -> Channel:
    """A direction along the axis snaps to it. Any motion across it frees the whole plane."""
    channel = fit.channels[index]
    along = 0.0 if channel.direction is None else float(axis @ channel.direction)
    driven = abs(along) >= _ALONG
    means = np.array(fit.channel_evidence[index].mean_directions)
    across = float(np.square(crosses(means, axis)).sum()) / settings.direction_noise**2
    overlaps = np.reshape(channel.compliant_axes, (-1, 3)) @ axis
    yields_across = (
        (channel.direction is not None and not driven)
        or (np.abs(overlaps) < _ALONG).any()
        or across > axis_penalty(np.array(float(len(means))), settings)
    )
    axes = []
    if yields_across:
        first = units(crosses(axis, np.eye(3)[np.abs(axis).argmin()]))
        axes += [crosses(axis, first), first]
    if not driven and overlaps @ overlaps >= _ALONG**2:
        axes.append(axis)
    return Channel(
        direction=vec3(math.copysign(1.0, along) * axis + 0.0) if driven else None,
        compliant_axes=tuple(map(with_usual_sign, axes)),
    )
