"""The vote among a channel's windows, on a map of all directions."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Circle
from matplotlib.ticker import PercentFormatter

from service.reports.drawing import (
    DIRECTION,
    FAINT,
    INK,
    as_image,
    drawing,
    evenly,
    series_color,
)
from skills.demonstration import Array
from skills.learning.direction.fit import Fit
from skills.learning.direction.pyramids import margins
from skills.learning.features.averaging import lengths, units

_CELLS = 121  # across the map
_MOST_VOTERS = 1500
_MOST_MARKS = 400
_SHADES = LinearSegmentedColormap.from_list("votes", ["#ffffff", "#b9cde3", "#6288b3"])


def vote_plot(fit: Fit, index: int, center: Array, threshold: float, chosen: bool) -> str:
    """An azimuthal map round `center`, on which the distance from the middle is the true angle."""
    first = units(np.cross(center, np.eye(3)[np.abs(center).argmin()]))
    basis = np.array([first, np.cross(center, first), center])
    moving = np.flatnonzero(fit.pool.moving[index])
    shown = moving[evenly(len(moving), _MOST_MARKS)]
    marks = _flattened(fit.pool.heading[index, shown] @ basis.T)
    furthest_deg = lengths(marks).max(initial=0.0) + 10.0
    radius_deg = min(max(15.0 * math.ceil(furthest_deg / 15.0), 60.0), 180.0)

    across = np.linspace(-radius_deg, radius_deg, _CELLS)
    cells = np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2)
    share = vote_shares(fit, index, _on_sphere(cells) @ basis).reshape(_CELLS, _CELLS)

    with drawing(3.7, 3.5) as figure:
        axes: Any = figure.add_axes((0.04, 0.13, 0.92, 0.85), aspect="equal")
        axes.set_axis_off()
        axes.set(xlim=(-1.02 * radius_deg, 1.02 * radius_deg))
        axes.set(ylim=axes.get_xlim())
        rim = Circle((0.0, 0.0), radius_deg, fill=False, color=FAINT, linewidth=0.8)
        axes.add_patch(rim)
        shades = axes.contourf(across, across, share, np.linspace(0.0, 1.0, 11), cmap=_SHADES)
        shades.set_clip_path(rim)
        if share.min() < threshold < share.max():
            axes.contour(across, across, share, [threshold], colors=INK, linewidths=0.9)
        for ring_deg in np.arange(1, 4) * radius_deg / 3.0:
            axes.add_patch(Circle((0.0, 0.0), ring_deg, fill=False, color=FAINT, lw=0.4, ls=":"))
            corner = ring_deg * math.sqrt(0.5)
            axes.text(corner, -corner, f"{ring_deg:g}°", color=FAINT, size=7.5, va="top")
        for sign, prefix in ((1.0, "+"), (-1.0, "−")):
            for name, place in zip("xyz", _flattened(sign * basis.T), strict=True):
                if 0.15 * radius_deg < np.linalg.norm(place) < min(1.01 * radius_deg, 170.0):
                    axes.text(*0.96 * place, prefix + name, weight="bold", ha="center", va="center")

        colors = np.array([series_color(owner) for owner in fit.pool.owner[shown]])
        inlier = fit.inliers[index, shown]
        axes.scatter(*marks[inlier].T, s=14, c=colors[inlier], linewidths=0.3, edgecolors="white")
        axes.scatter(*marks[~inlier].T, s=18, c=colors[~inlier], marker="x", linewidths=1.1)
        face = DIRECTION if chosen else "none"
        axes.plot(0.0, 0.0, "*", markersize=13, color=face, markeredgecolor=DIRECTION)

        bar = figure.colorbar(
            shades, figure.add_axes((0.36, 0.07, 0.54, 0.025)), orientation="horizontal"
        )
        bar.set_ticks([0.0, threshold, 1.0] if 0.15 < threshold < 0.85 else [0.0, 1.0])
        bar.ax.xaxis.set_major_formatter(PercentFormatter(1.0, 0))
        bar.ax.axvline(threshold, color=INK, linewidth=1.2)
        figure.text(0.33, 0.0825, "share of the vote", ha="right", va="center", size=8)
        return as_image(figure)


def vote_shares(fit: Fit, index: int, directions: Array) -> Array:
    """The learner's own vote, from an even sample of each demonstration if they are very long."""
    pool, share = fit.pool, np.zeros(len(directions))
    for owner in range(pool.count):
        voters = np.flatnonzero(pool.moving[index] & (pool.owner == owner))
        voters = voters[evenly(len(voters), _MOST_VOTERS // pool.count)]
        for start in range(0, len(voters), 128):
            faces = fit.ballot.faces[index, voters[start : start + 128]]
            share += (margins(faces, directions) >= 0.0).sum(axis=0) / len(voters)
    return np.minimum(share / pool.count, 1.0)


def _flattened(directions: Array) -> Array:
    """Shape (n, 2) [°], of unit directions (n, 3) whose z is the map's middle."""
    angle_deg = np.degrees(np.arccos(np.clip(directions[:, 2:], -1.0, 1.0)))
    flat: Array = units(directions[:, :2] + [1e-12, 0.0]) * angle_deg
    return flat


def _on_sphere(flat_deg: Array) -> Array:
    angle_rad = np.radians(lengths(flat_deg))[:, None]
    return np.hstack([units(flat_deg) * np.sin(angle_rad), np.cos(angle_rad)])
