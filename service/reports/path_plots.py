"""Demonstrated paths in 3-D, with the learned direction and compliant axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from service.reports.drawing import (
    COMPLIANT,
    DIRECTION,
    INK,
    as_image,
    drawing,
    evenly,
    series_color,
)
from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import rotated, units
from skills.learning.features.windows import TRANSLATION, Windows
from skills.primitive import Channel, Primitive
from skills.spatial import Frame

_MOST_POINTS = 3000  # in one plot
_SIZE_IN = (3.7, 3.5)


def channel_plot(channel: Channel, index: int, windows: Sequence[Windows]) -> str:
    """One channel's motion, summed in the primitive's axes and shifted so that all end together."""
    factor, unit = (1000.0, "mm") if index == TRANSLATION else (math.degrees(1.0), "°")
    paths = []
    for each in windows:
        path = np.cumsum(np.vstack([np.zeros(3), each.motion[index]]), axis=0) * factor
        paths.append(path[evenly(len(path), _MOST_POINTS // len(windows))] - path[-1])
    with drawing(*_SIZE_IN) as figure:
        _draw(figure, paths, channel, unit)
        return as_image(figure)


def recorded_plot(primitive: Primitive, demonstrations: Sequence[Demonstration]) -> str:
    """The paths of the centre of compliance in the base, from where the first one ends."""
    paths = []
    for each in demonstrations:
        kept = evenly(len(each), _MOST_POINTS // len(demonstrations))
        turns = units(each.quaternion_xyzw[kept])
        paths.append(each.position_m[kept] + rotated(turns, np.array(primitive.center_in_tool_m)))
    channel = _in_base(primitive, units(demonstrations[0].quaternion_xyzw[-1]))
    with drawing(*_SIZE_IN) as figure:
        _draw(figure, [(path - paths[0][-1]) * 1000.0 for path in paths], channel, "mm")
        return as_image(figure)


def taught_path_plot(primitive: Primitive) -> str:
    """In the path's own axes, from its start. Empty if the primitive has none."""
    if primitive.path is None:
        return ""
    points = primitive.path.points
    way_mm = 1000.0 * np.array([point.position_m for point in points])
    with drawing(*_SIZE_IN) as figure:
        _draw(figure, [way_mm], Channel(), "mm")
        pressing = [any(point.force_n) or any(point.torque_nm) for point in points]
        figure.axes[0].plot(*way_mm[pressing].T, ".", color=series_color(2), markersize=6)
        figure.axes[0].plot(*way_mm[-1:].T, "s", color=INK, markersize=5)
        return as_image(figure)


def _in_base(primitive: Primitive, orientation_xyzw: Array) -> Channel:
    channel = primitive.translation
    if primitive.frame is Frame.BASE:
        return channel

    def turned(axis: Any) -> Any:
        return axis and tuple(rotated(orientation_xyzw, np.array(axis)).tolist())

    return Channel(
        direction=turned(channel.direction),
        compliant_axes=tuple(map(turned, channel.compliant_axes)),
    )


def _draw(figure: Figure, paths: list[Array], channel: Channel, unit: str) -> None:
    axes: Any = figure.add_axes((0.0, 0.04, 0.94, 0.98), projection="3d", computed_zorder=False)
    points = np.vstack([np.zeros((1, 3)), *paths])
    reach = 0.4 * max(float(np.ptp(points, axis=0).max()), 1.0)
    tips = [sign * reach * np.array(axis) for axis in channel.compliant_axes for sign in (-1, 1)]
    for ends in zip(tips[::2], tips[1::2], strict=True):
        axes.plot(*np.transpose(ends), color=COMPLIANT, linewidth=2.0, linestyle=(0, (2.5, 1.5)))
    for number, path in enumerate(paths):
        axes.plot(*path.T, color=series_color(number), linewidth=1.6)
        axes.plot(*path[:1].T, "o", color=series_color(number), markersize=4.5)
    if channel.direction is not None:
        tips.append(1.2 * reach * np.array(channel.direction))
    axes.view_init(*_viewpoint(channel, points))
    if channel.direction is not None:
        _arrow(axes, tips[-1])
    axes.plot([0.0], [0.0], [0.0], "o", color=INK, markersize=3)

    points = np.vstack([points, *tips])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2.0
    half = 0.52 * max(float(np.ptp(points, axis=0).max()), reach)
    for name, at in zip("xyz", middle, strict=True):
        axis = getattr(axes, f"{name}axis")
        getattr(axes, f"set_{name}lim")(at - half, at + half)
        axis.set_major_locator(MaxNLocator(4))
        axis.set_pane_color("#f8fafc")
        axis.set_label_text(f"{name} [{unit}]" if paths else name)
        axis.labelpad = -4 if paths else -12
        if not paths:
            axis.set_ticklabels([])
    axes.tick_params(pad=-2, labelsize=8)
    axes.set_box_aspect((1, 1, 1), zoom=0.86)


def _viewpoint(channel: Channel, points: Array) -> tuple[float, float]:
    """Elevation and azimuth [°] from which the least of what matters is seen end-on."""
    spread = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    wanted = np.array([spread, *channel.free_axes])
    azimuths = np.radians([-60.0, -30.0, 30.0, 60.0])
    elevation = math.radians(20.0)
    level = math.cos(elevation)
    sights = [(level * math.cos(a), level * math.sin(a), math.sin(elevation)) for a in azimuths]
    end_on = np.abs(np.array(sights) @ wanted.T).max(axis=1)
    return math.degrees(elevation), math.degrees(azimuths[end_on.round(2).argmin()])


def _arrow(axes: Any, tip: Array) -> None:
    """With its head spread across the line of sight, so that it never collapses into the shaft."""
    elevation, azimuth = math.radians(axes.elev), math.radians(axes.azim)
    level = math.cos(elevation)
    sight = (level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation))
    side = 0.1 * np.linalg.norm(tip) * units(np.cross(tip, sight))
    for line in ([np.zeros(3), tip], [0.78 * tip + side, tip, 0.78 * tip - side]):
        axes.plot(*np.transpose(line), color=DIRECTION, linewidth=2.6, solid_capstyle="round")
